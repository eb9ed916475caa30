import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { createClient, withCluster } from "../../lib/connectors/kafka/client";
import { startConsumer } from "../../lib/connectors/kafka/consumer";
import { openGroupOffsets } from "../../lib/connectors/kafka/group-offsets";
import { createKafkaProbe } from "../../lib/connectors/kafka/probe";
import { readTimeSpan } from "../../lib/connectors/kafka/time-span";
import { describeTopic } from "../../lib/connectors/kafka/topic";
import { destinationsTo } from "../../lib/local/destinations";
import { startStack } from "../../lib/local/stack";
import serialized from "../data/serialized.json";
import { CLI, runCli } from "../support/cli";
import { anyKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { startSchemaRegistry } from "./support/schema-registry";
import { startProcess, until } from "./support/server-process";

let kafka, driver, brokers, registry;
const cleanUps = [];
const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-sources-"));

beforeAll(async () => {
  [kafka, registry] = await Promise.all([anyKafka(), startSchemaRegistry()]);
  brokers = kafka.brokers;
  driver = startKafkaDriver(brokers);
});
afterEach(async () => {
  while (cleanUps.length > 0) await cleanUps.pop()();
});
afterAll(() => Promise.all([driver?.stop(), kafka?.stop(), registry?.stop(), rmSync(cwd, { recursive: true })]));

function probeOf(settings) {
  const probe = createKafkaProbe({ brokers, ...settings });
  cleanUps.push(probe.close);
  return probe;
}

/** The Java serializer's payment by ann, under the id that this registry gives its schema. */
async function avroPayment() {
  const value = Buffer.from(serialized.records["confluent-avro"].value, "base64");
  const { schema } = JSON.parse(serialized.confluent[`schemas/ids/${value.readUInt32BE(1)}`].body);
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ schema }) };
  value.writeUInt32BE((await (await fetch(`${registry.url}/subjects/payments/versions`, request)).json()).id, 1);
  return value;
}

const PAID_AT = Date.parse("2025-03-01T09:00:00.123Z");
const RULES = {
  takeover: `by: user
within: 1h
aggregates: { failures: { count: "*", from: logins, where: "!ok", window: 1h } }
steps:
  - change: { from: profile, where: "_op == 'update' && failures >= 2" }
  - payment: { from: payments, where: amount > 1000 }`,
  unconfirmed: `by: user
within: 10s
steps:
  - login: { from: logins, where: ok }
  - confirmation: { from: profile, without: "true" }`,
};

test("three topics in three formats, one of them stalled, give the alerts of a back-test on their capture", async () => {
  const [logins, payments, profile] = [
    await driver.createTopic(2),
    await driver.createTopic(),
    await driver.createTopic(),
  ];
  const sources = {
    logins: { topic: logins, compression: "gzip", timeField: "ts", fields: { user: "user_id" } },
    payments: {
      topic: payments,
      format: "avro",
      schemaRegistry: registry.url,
      timeField: "created",
      fields: { user: "payer.id" },
    },
    profile: { topic: profile, envelope: "debezium", timeField: "_time", fields: { user: "customer" } },
  };
  const login = (user_id, ok, second, partition) => ({
    partition,
    value: gzipSync(JSON.stringify({ user_id, ok, ts: PAID_AT + second * 1000 })),
  });
  const change = (customer, second) =>
    JSON.stringify({ op: "u", after: { customer }, source: { ts_ms: PAID_AT + second * 1000 } });
  await driver.send(logins, [
    login("ann", false, -60, 0),
    login("ann", false, -50, 1),
    login("bob", true, -40, 0),
    login("eve", true, -39, 1),
    login("x", false, 60, 0),
    login("x", false, 60, 1),
  ]);
  await driver.send(payments, [{ value: await avroPayment() }, { value: Buffer.from([0, 0, 0, 3, 231, 0]) }]);
  await driver.send(profile, [change("bob", -35), change("ann", -30), change("x", 60)]);

  const found = [];
  const stack = await startStack({
    settings: { sources: JSON.stringify(sources) },
    destinations: destinationsTo((messages) => found.push(...messages.map(({ body }) => JSON.parse(body)))),
    initialRows: Object.entries(RULES).map(([id, pattern]) => ({ id, version: 1, pattern })),
    probe: probeOf({ topics: [logins, payments, profile].map((topic) => ({ topic, group: topic })) }),
  });
  cleanUps.push(stack.close);
  await stack.handlers.refresh();
  async function consume(topic, count) {
    let records = 0;
    const onBatch = (batch) => stack.handlers.match(batch).then(() => (records += batch.length));
    const consumer = await startConsumer({ brokers, topic, group: topic, onBatch });
    await until(`the records of ${topic}`, () => records >= count, 30_000).finally(consumer.stop);
  }
  const told = (items) =>
    items
      .map(({ kind, ruleId, key, reason }) => (ruleId ? `${ruleId} ${key}` : `${kind}: ${/no schema.*/.exec(reason)}`))
      .sort();
  const rejection = "rejected: no schema with the id 999";

  // Without the stalled topic's changes, bob would seem unconfirmed and ann's payment would pass unseen.
  await consume(logins, 6);
  await consume(payments, 2);
  for (let sweeps = 0; sweeps < 8; sweeps++) await Promise.all([stack.handlers.sweep(), sleep(500)]);
  expect(told(found)).toEqual([rejection]);

  await consume(profile, 3);
  await until("the alerts", async () => (await stack.handlers.sweep()) && found.length >= 3, 30_000);
  expect(told(found)).toEqual([rejection, "takeover ann", "unconfirmed eve"]);

  writeFileSync(join(cwd, "sources.json"), JSON.stringify(sources));
  writeFileSync(
    join(cwd, "rules.json"),
    JSON.stringify(Object.entries(RULES).map(([id, pattern]) => ({ id, version: 1, pattern }))),
  );
  const cli = (command) => runCli(command.split(" "), { cwd });
  expect(await cli(`capture --brokers ${brokers} --sources sources.json --from 1h --out all.gz`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("11 records"),
  });
  const { stdout } = await cli("run --rules rules.json --sources sources.json --events all.gz --sort");
  expect(
    told(
      stdout
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ),
  ).toEqual(told(found));
});

test("a span holds the committed records of its time, merged over the partitions", async () => {
  const topic = await driver.createTopic(2, { "retention.ms": -1 });
  const times = [
    [10, 0],
    [20, 1],
    [30, 0],
    [50, 0],
    [35, 0],
    [40, 1],
  ];
  await driver.send(
    topic,
    times.map(([timestamp, partition]) => ({ timestamp, partition, value: "x" })),
  );
  const found = [];
  for await (const records of readTimeSpan({ brokers }, [topic], { from: 20, to: 50 })) found.push(...records);
  expect(found.map(({ timestamp }) => timestamp)).toEqual([20, 30, 35, 40]);

  const failed = await runCli(["capture", "--brokers", `${brokers}`, "--topic", "missing", "--out", "none"], { cwd });
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringContaining("cannot read the topic missing") });
  expect(() => readFileSync(join(cwd, "none"))).toThrow("ENOENT");
});

test("a new source does not wait for its old records, and its consumer starts after them", async () => {
  const topic = await driver.createTopic();
  await driver.send(topic, ["old", "old"]);
  const source = { topic, group: topic, startAt: "latest" };
  // A cluster that has never had a group cannot say at once.
  await until("a coordinator", () =>
    withCluster(createClient({ brokers }), async (cluster) =>
      (await openGroupOffsets(cluster, topic, await describeTopic(cluster, topic))).read(),
    ),
  );
  const probe = probeOf(source);
  expect((await probe([])).partitions).toMatchObject([{ offset: 2, position: 2, drained: true }]);

  const values = [];
  const consume = () =>
    startConsumer({
      brokers,
      ...source,
      onBatch: async (batch) => values.push(...batch.map(({ value }) => String(value))),
    });
  await (await consume()).stop();
  await driver.send(topic, ["new"]);
  expect((await probe([])).partitions).toMatchObject([{ offset: 3, position: 2, drained: false }]);
  cleanUps.push((await consume()).stop);
  expect(await until("a record", () => values.length > 0 && values)).toEqual(["new"]);
});

test("for Lambda, aborted records are waited for a minute, and an oversized record not at all", async () => {
  const topic = await driver.createTopic(1, { "max.message.bytes": 10_000_000 });
  let now = Date.now();
  const probe = probeOf({ topic, isForLambda: true, now: () => now });
  const from = async (offset) => (await probe([{ topic, partition: 0, offset }])).partitions[0];
  const transaction = await driver.begin(topic);
  await transaction.send(["a"]);
  await transaction.abort();
  expect([(await from(1)).drained, (await from(0)).drained]).toEqual([true, false]);
  now += 60_000;
  expect((await from(0)).drained).toBe(true);

  await driver.send(topic, [{ value: Buffer.alloc(7_000_000) }], { "max.request.size": 10_000_000 });
  expect(await from(2)).toMatchObject({ drained: true, oversized: 2 });
  await driver.send(topic, ["b"]);
  expect((await from(2)).drained).toBe(false);
});

test("dev consumes the topic of every source", async () => {
  const [a, b] = [await driver.createTopic(), await driver.createTopic()];
  await driver.send(a, ['{"id":"before it started"}']);
  writeFileSync(join(cwd, "two.json"), JSON.stringify({ a: { topic: a, fields: { user: "id" } }, b: { topic: b } }));
  writeFileSync(join(cwd, "ab.yaml"), "by: user\nsteps:\n  - first: { from: a }\n  - second: { from: b }");
  expect(await runCli(["rules", "publish", "ab.yaml"], { cwd })).toMatchObject({ code: 0 });
  const args = [CLI, "dev", "--sources", "two.json", "--brokers", `${brokers}`];
  const dev = await startProcess(process.execPath, args, (output) => output.includes("Ready."), { cwd });
  cleanUps.push(() => dev.stop("SIGTERM"));
  await driver.send(a, ['{"id":"ann"}']);
  await driver.send(b, ['{"user":"before it started"}', '{"user":"ann"}']);
  await until("a match", () => dev.output().includes('"key":["ann"]'), 30_000);
  expect(dev.output().match(/"kind":"match"/g)).toHaveLength(1);
});
