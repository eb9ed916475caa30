import { startConsumer } from "../../lib/connectors/kafka/consumer";
import { createKafkaProbe } from "../../lib/connectors/kafka/probe";
import { createKafkaSink } from "../../lib/connectors/sinks/kafka";
import { openSink } from "../../lib/connectors/sinks/open";
import { message } from "../connectors/sinks/messages";
import { SCRAM_LOGIN, startKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { until } from "./support/server-process";

let kafka, topic;

beforeAll(async () => {
  kafka = await startKafka();
  const driver = startKafkaDriver(kafka.brokers);
  topic = await driver.createTopic(2).finally(driver.stop);
});
const probes = [];
afterAll(() => Promise.all([kafka?.stop(), ...probes.map(({ close }) => close())]));

const scram = (login) => ({
  brokers: kafka.scramBrokers,
  tls: { ca: kafka.ca },
  auth: { mechanism: "scram-sha-512", login },
});
const iam = (region) => ({ brokers: kafka.iamBrokers, tls: { ca: kafka.ca }, auth: { mechanism: "iam", region } });
const probe = (settings) => probes[probes.push(createKafkaProbe({ ...settings, topic })) - 1];

test.each(["plain", "scram-sha-256"])("logs in with %s", async (mechanism) => {
  const withPassword = (password) =>
    probe({ ...scram(), auth: { mechanism, login: () => ({ ...SCRAM_LOGIN, password }) } })([]);
  expect((await withPassword(SCRAM_LOGIN.password)).partitions).toHaveLength(2);
  await expect(withPassword("wrong")).rejects.toThrow("SASL_AUTHENTICATION_FAILED");
});

test("the probe and the sink keep their connections, and renew them before an IAM session would end", async () => {
  let [now, logins] = [0, 0];
  const settings = scram(() => (logins++, SCRAM_LOGIN));
  const driver = startKafkaDriver(kafka.brokers);
  const sink = createKafkaSink(await driver.createTopic().finally(driver.stop), settings, () => now);
  const kept = probe({ ...settings, now: () => now });
  for (const call of [() => kept([]), () => sink.send([message("a")])]) {
    const minutes = [];
    for (now = 0; now < 15 * 60_000; now += 30_000) {
      const before = logins;
      await call();
      if (logins > before) minutes.push(now / 60_000);
    }
    expect(minutes).toEqual([0, 10]);
  }
  await sink.close();
});

test("a refused SCRAM login is named without its password, and is read afresh for the next connection", async () => {
  let cached = { ...SCRAM_LOGIN, password: "outdated" };
  const rotating = probe(scram((fresh) => (fresh ? (cached = SCRAM_LOGIN) : cached)));
  const error = await rotating([]).catch((error) => error);
  expect(error.message).toMatch(/cannot connect to 127.0.0.1:\d+ \(SASL_AUTHENTICATION_FAILED/);
  expect(error.message).not.toContain("outdated");
  expect((await rotating([])).partitions).toHaveLength(2);
});

test("TLS is the default with a login, and the broker's certificate is checked", async () => {
  await expect(probe({ ...scram(() => SCRAM_LOGIN), tls: undefined })([])).rejects.toThrow(/self.signed certificate/);
});

test("IAM presents a token for the region", async () => {
  expect((await probe(iam("eu-west-1"))([])).partitions).toHaveLength(2);
  await expect(probe(iam("us-east-2"))([])).rejects.toThrow("SASL_AUTHENTICATION_FAILED");
});

test("the consumer, the sink and the probe fail while the broker is down, and carry on when it is back", async () => {
  const settings = scram(() => SCRAM_LOGIN);
  const seen = new Set();
  const errors = [];
  const consumer = await startConsumer({
    ...settings,
    topic,
    group: "restart",
    onBatch: async (records) => records.forEach(({ value }) => seen.add(JSON.parse(String(value)).id)),
    onError: (error) => errors.push(error.message),
  });
  const sink = await openSink(`kafka:${topic}`, { kafka: settings });
  try {
    await sink.send([message("before")]);
    await until("the first record", () => seen.has("before"));
    await kafka.restart(async () => {
      await expect(sink.send([message("during")])).rejects.toThrow("ECONNREFUSED");
      await expect(probe(settings)([])).rejects.toThrow("ECONNREFUSED");
      await until("the consumer to notice", () => errors.some((text) => text.includes("ECONNREFUSED")));
    });
    await until("the sink to recover", () => sink.send([message("after")]));
    await until("the second record", () => seen.has("after"));
    expect([...seen]).toEqual(["before", "after"]);
  } finally {
    await Promise.all([consumer.stop(), sink.close()]);
  }
});
