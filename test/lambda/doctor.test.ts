import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { environmentOf } from "../../lib/lambda/settings";
import { destinationsTo } from "../../lib/local/destinations";
import { LocalHandlers } from "../../lib/local/handlers";
import { startStack } from "../../lib/local/stack";
import { runCli } from "../support/cli";
import { startAws } from "./aws-stand-in";

const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-doctor-"));
const database = join(cwd, "rules.db");
const RULE = "within: 1h\naggregates: { n: { count: '*', window: 1d } }\nsteps: [{ a: k == 1 }, { b: k == 2 }]";
const MAPPING = { UUID: "m1", Topics: ["logins"], State: "Enabled", LastProcessingResult: "OK" };
let aws, table, handlers, mapping;
const sent = [];

beforeAll(async () => {
  aws = await startAws();
  table = openSqliteTable(database, { create: true });
  await table.publish({ id: "pair", pattern: RULE }, 0);
  const settings = { stateTable: "state", key: "user", topic: "logins", database };
  const destinations = destinationsTo((messages) => sent.push(...messages.map(({ body }) => JSON.parse(body))));
  const probe = async () => ({ time: Date.now(), partitions: [{ topic: "logins", partition: 0, offset: 0 }] });
  handlers = new LocalHandlers({}, settings, { dynamo: aws.dynamo, source: table, destinations, probe });
  await handlers.refresh();

  const sinks = { alerts: `${aws.url}/hook`, webhookSecret: "key", notices: `sqs:${aws.url}/000000000000/notices` };
  const Variables = environmentOf({ ...settings, ...sinks, shadow: "eventbridge:shadow" });
  Object.assign(aws.replies, {
    "lambda:configuration": () => ({ Environment: { Variables } }),
    "lambda:event-source-mappings?FunctionName=cep-prod-match": () => ({ EventSourceMappings: [mapping] }),
    "lambda:invocations": probe,
    "sqs:GetQueueAttributes": () => ({ Attributes: { ApproximateNumberOfMessages: "3" } }),
    "webhook:hook": () => "",
  });
});
afterAll(async () => {
  await Promise.all([aws.stop(), table.close()]);
  rmSync(cwd, { recursive: true });
});

const onStack = (args, input = "") => runCli([...args, "--stack", "cep-prod", "--json"], { cwd, input });
const sends = () => aws.calls.map(({ name }) => name).filter((name) => /Send|Put|Update|Delete|webhook/.test(name));

async function doctor(run) {
  aws.calls.length = 0;
  const { code, stdout } = await run();
  const { findings } = JSON.parse(stdout);
  for (const { status, fix } of findings) expect(Boolean(fix)).toBe(status !== "ok");
  return { code, of: (status) => findings.filter((finding) => finding.status === status) };
}

test("a command does not upgrade a table on which this release has not run", async () => {
  expect((await onStack(["erase", "user=ann", "--yes"])).stderr).toContain("no function of this release has run");
  await handlers.sweep();
});

test("doctor finds no fault in a sound stack, and sends only when it is asked to", async () => {
  mapping = MAPPING;
  const { code, of } = await doctor(() => onStack(["doctor"]));
  expect([code, of("fault"), sends()]).toEqual([0, [], []]);
  expect(of("unchecked")).toMatchObject([{ subject: "source logins" }]);
  expect(of("ok").map(({ subject }) => subject)).toEqual(
    expect.arrayContaining(["mapping of logins", "probe", "rule table", "list tables", "destination alerts"]),
  );
  await doctor(() => onStack(["doctor", "--send-test"]));
  expect(sends().sort()).toEqual(["events:PutEvents", "sqs:SendMessageBatch", "webhook:hook"]);
});

test("backfill, tail, replay and erase reach a stack", async () => {
  const past = [1, 2, 1].map((k) => `${JSON.stringify({ user: "ann", k, at: Date.now() - 3_600_000 })}\n`).join("");
  const file = ["--events", "-", "--time-field", "at"];
  expect(JSON.parse((await onStack(["backfill", ...file], past)).stdout)).toMatchObject({ keysChanged: 1 });
  const place = { topic: "logins", partition: 0, timestamp: Date.now(), key: null, headers: [] };
  await handlers.match([1, 2].map((k) => ({ ...place, offset: k, value: Buffer.from(`{"user":"ann","k":${k}}`) })));
  expect(sent).toMatchObject([{ values: { n: 5 } }]);
  expect(JSON.parse((await onStack(["tail", "--since", "1m", "--no-follow"])).stdout)).toEqual(sent[0]);

  aws.calls.length = 0;
  await onStack(["replay", "--rule", "pair", "--send", "alerts", ...file], past);
  expect(sends()).toEqual(["webhook:hook"]);
  expect(aws.calls.find(({ name }) => name === "webhook:hook").input).toMatchObject({ ruleId: "pair", replayed: true });
  const erased = JSON.parse((await onStack(["erase", "user=ann", "--yes"])).stdout);
  expect(erased).toMatchObject({ keys: 1, journalExpiresAt: expect.any(Number) });
});

test("doctor names the fix for each fault, and tells a check that it may not make from a fault", async () => {
  mapping = { ...MAPPING, LastProcessingResult: "PROBLEM: Connection error. Your VPC must be able to connect" };
  const refusal = (type) => (_input, response) => ((response.statusCode = 400), { __type: type, message: type });
  aws.replies["lambda:invocations"] = () => ({ errorMessage: "UNKNOWN_TOPIC_OR_PARTITION" });
  aws.replies["sqs:GetQueueAttributes"] = refusal("QueueDoesNotExist");
  aws.replies["events:DescribeEventBus"] = refusal("AccessDeniedException");
  await table.publish({ id: "broken", pattern: "when: k ==" }, 0);
  await handlers.refresh();
  const { code, of } = await doctor(() => onStack(["doctor"]));
  expect([code, of("fault").map(({ subject, fix }) => `${subject}: ${fix}`)]).toEqual([
    1,
    [
      expect.stringMatching(/^mapping of logins: .*NAT gateway/),
      expect.stringMatching(/^probe: create the topic/),
      expect.stringMatching(/^rule broken: publish a corrected version/),
      expect.stringMatching(/^destination notices: create the queue/),
    ],
  ]);
  expect(of("unchecked").at(-1).fix).toContain("events:DescribeEventBus");
});

test.each([
  ['{"name":"ann","t":1740000000000}', "has the key user; the last has name, t"],
  ['{"user":"ann","t":1740000000}', "older than their records"],
  ['{"user":"ann"}', "1 of its last 1 record cannot be read"],
])("doctor sees what is wrong with the record %s", async (record, words) => {
  const folder = mkdtempSync(join(cwd, "folder-"));
  const stack = await startStack({
    folder,
    settings: { key: ["user"], timeField: "t" },
    destinations: destinationsTo(() => {}),
    initialRows: [{ id: "pair", version: 1, pattern: RULE }],
  });
  await stack.handlers.refresh();
  stack.topic.append([record]);
  await stack.close();
  const { of } = await doctor(() => runCli(["doctor", "--data", folder, "--json"], { cwd }));
  expect(of("fault")).toMatchObject([{ subject: "source events", message: expect.stringContaining(words) }]);
});
