import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CLI, runCli } from "../support/cli";
import { anyKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { startProcess, until } from "./support/server-process";

let kafka, driver, dev;
const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-history-"));
const HOUR = 3_600_000;

beforeAll(async () => {
  kafka = await anyKafka();
  driver = startKafkaDriver(kafka.brokers);
});
afterAll(async () => {
  await dev?.stop();
  await Promise.all([driver?.stop(), kafka?.stop()]);
  rmSync(cwd, { recursive: true });
});

async function cli(...args) {
  const result = await runCli(args, { cwd });
  expect(result).toMatchObject({ code: 0 });
  return result.stdout;
}
const linesOf = (text) => text.match(/^\{.*$/gm)?.map((line) => JSON.parse(line)) ?? [];

test("backfill, replay, diff, explain and doctor read the topics beside a consumer", async () => {
  const [payments, audit] = [await driver.createTopic(2), await driver.createTopic()];
  const now = Date.now();
  const paid = (card, amount, t, partition = 0) => ({ partition, value: JSON.stringify({ card, amount, t }) });
  await driver.send(payments, [
    paid("c1", 900, now - 50 * HOUR),
    paid("c1", 10, now - 20 * HOUR, 1),
    paid("c2", 99, now - 10 * HOUR),
    paid("c1", 20, now - 5 * HOUR),
    { partition: 1, value: "not JSON" },
  ]);
  mkdirSync(join(cwd, "rules"));
  writeFileSync(join(cwd, "sources.yaml"), `payments: { topic: ${payments}, timeField: t }`);
  writeFileSync(
    join(cwd, "rules/spender.yaml"),
    "by: card\nwarmUp: 1d\naggregates: { spent: { sum: amount, window: 1d } }\nwhen: spent > 50",
  );
  await cli("rules", "sync", "rules");
  const brokers = kafka.brokers.join();
  const args = [CLI, "dev", "--brokers", brokers, "--sources", "sources.yaml"];
  dev = await startProcess(process.execPath, args, (output) => output.includes("Ready"), { cwd });
  const status = async () => JSON.parse(await cli("status", "--json"));
  await until("the topic is known to be read", async () => (await status()).readUpTo > now);

  const filled = JSON.parse(await cli("backfill", "--from", "3d", "--json"));
  expect(filled).toMatchObject({ events: 4, rejected: 1, rules: [{ id: "spender", warmUp: { ended: true } }] });
  await driver.send(payments, [paid("c1", 30, Date.now()), paid("c3", 1, Date.now(), 1)]);
  await until("the alert", () => linesOf(dev.output()).length > 0);
  const live = linesOf(dev.output());
  expect(live).toMatchObject([{ key: ["c1"], values: { spent: 60 } }]);
  expect(JSON.parse(await cli("backfill", "--from", "3d", "--json"))).toMatchObject({ keysChanged: 0 });

  const before = (await status()).partitions;
  const replayed = linesOf(await cli("replay", "--rule", "spender", "--from", "1h", "--send", `kafka:${audit}`));
  expect(replayed).toEqual([{ ...live[0], replayed: true }]);
  expect((await status()).partitions).toEqual(before);
  const captured = await cli("capture", "--brokers", brokers, "--topic", audit);
  expect(captured.trim().split("\n")).toHaveLength(2);

  const direct = ["--brokers", brokers, "--topic", payments, "--time-field", "t", "--from", "12h", "--json"];
  writeFileSync(join(cwd, "large.yaml"), "by: card\nwhen: amount > 25");
  expect(JSON.parse(await cli("diff", "--after", "large.yaml", "--no-cost", ...direct))).toMatchObject({
    after: { events: 4, alerts: 2 },
  });
  expect(await cli("explain", "--rules", "large.yaml", "--for", "c2", ...direct)).toContain('"amount":99');
  expect(JSON.parse(await cli("doctor", "--json")).findings).toContainEqual(
    expect.objectContaining({ status: "warning", message: expect.stringContaining("1 of its last 7 records") }),
  );
});
