import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Database from "libsql";
import { closeDestinations, openDestinations, openSink } from "../../../lib/connectors/sinks/open";
import { parseSinkSpec } from "../../../lib/connectors/sinks/spec";
import { usesOwnHost } from "../../../lib/connectors/sinks/sqs";
import { message, messages } from "./messages";

const QUEUE = { kind: "sqs", region: "eu-west-1", arn: "arn:aws:sqs:eu-west-1:123456789012:q.fifo" };

test.each([
  [" LOG ", { kind: "log" }],
  [QUEUE.arn, { ...QUEUE, url: "https://sqs.eu-west-1.amazonaws.com/123456789012/q.fifo" }],
  ["https://sqs.eu-west-1.amazonaws.com/123456789012/q.fifo/", { ...QUEUE, url: expect.stringMatching(/\.fifo$/) }],
  ["https://eu-west-1.queue.amazonaws.com/123456789012/q.fifo", QUEUE],
  ["https://sqs.cn-north-1.amazonaws.com.cn/123456789012/q", { arn: "arn:aws-cn:sqs:cn-north-1:123456789012:q" }],
  ["sqs:http://localhost:4566/000000000000/q", { kind: "sqs", url: "http://localhost:4566/000000000000/q" }],
  ["arn:aws:sns:eu-west-1:123456789012:t.fifo", { kind: "sns", region: "eu-west-1" }],
  ["arn:aws:events:eu-west-1:123456789012:event-bus/b", { kind: "eventbridge", region: "eu-west-1" }],
  ["eventbridge:default", { kind: "eventbridge", bus: "default" }],
  ["kafka:fraud.alerts", { kind: "kafka", topic: "fraud.alerts" }],
  ["sql:cep.alerts", { kind: "sql", table: "cep.alerts" }],
  ["https://sqs.eu-west-1.amazonaws.com.example/1/q", { kind: "webhook" }],
  ["rocketmq:proxy:8081/alerts", { kind: "registered", name: "rocketmq", argument: "proxy:8081/alerts" }],
])("reads the destination %s", (text, spec) => expect(parseSinkSpec(text)).toMatchObject(spec));

test.each([
  ["", "not a destination"],
  ["http://hooks.example/hush", "must use https"],
  ["https://me:hush@hooks.example/", "holds a login"],
  ["https://sqs.eu-west-1.amazonaws.com/hush", "must end in /ACCOUNT/NAME"],
  ["arn:aws:s3:::bucket", "is not the ARN of an SQS queue"],
  ["kafka://me:hush@broker/topic", "a URL is not the name of a Kafka topic"],
  ["kafka:", "is not the name of a Kafka topic"],
  ["kafka:alerts", "needs the cluster's brokers"],
  ["sql:alerts", "needs a database"],
  ["https://hooks.example/hush", "needs a key to sign"],
  ["constructor", 'no sink is registered as "constructor" (registered: odd)'],
  ["odd", "must have a send function and a positive maxBytes"],
])("refuses the destination %j, and repeats no secret", async (text, cause) => {
  const { message: said } = await openSink(text, { sinks: { odd: () => ({ send() {} }) } }).catch((error) => error);
  expect(said).toContain(cause);
  expect(said).not.toContain("hush");
});

test.each([
  ["https://sqs.eu-west-1.amazonaws.com", false, false],
  ["https://sqs-fips.us-east-1.amazonaws.com", true, false],
  ["https://vpce-1a.sqs.eu-west-1.vpce.amazonaws.com", true, false],
  ["https://queue.amazonaws.com", true, false],
  ["http://localhost:4566", true, true],
])("a queue at %s is reached by that host: %s; with an endpoint set: %s", (origin, plain, withEndpoint) => {
  const { url, region } = parseSinkSpec(`sqs:${origin}/123456789012/q`);
  const environments = [{}, { AWS_ENDPOINT_URL: "set" }, { AWS_ENDPOINT_URL_SQS: "set" }];
  expect(environments.map((env) => usesOwnHost(url, region, env))).toEqual([plain, withEndpoint, withEndpoint]);
});

test("destinations with one spec share a sink, which is closed once, also when another fails to open", async () => {
  const close = jest.fn();
  const own = jest.fn(() => ({ maxBytes: 10, send: async () => [], close }));
  const destinations = await openDestinations({ alerts: "own:x", named: { fraud: "own:x" } }, { sinks: { own } });
  expect(destinations.named.get("fraud")).toBe(destinations.alerts);
  await closeDestinations(destinations);
  expect([own.mock.calls, close.mock.calls.length]).toEqual([[["x"]], 1]);

  await expect(openDestinations({ alerts: "own", shadow: "sql:t" }, { sinks: { own } })).rejects.toThrow(
    "destination of shadow alerts: an SQL destination needs a database",
  );
  expect(close).toHaveBeenCalledTimes(2);
});

test("the log gets one line for each message", async () => {
  const log = jest.fn();
  expect(await (await openSink("log", { log })).send(messages(2))).toEqual([]);
  expect(log.mock.calls).toEqual(messages(2).map(({ body }) => [body]));
});

test("an SQLite table gets one row for each id, and a missing table is a temporary failure", async () => {
  const folder = mkdtempSync(join(tmpdir(), "sql-sink-"));
  const reader = new Database(join(folder, "alerts.db"));
  const sink = await openSink('sql:my "alerts"', { database: { database: join(folder, "alerts.db") } });
  try {
    await expect(sink.send([message("a")])).rejects.toThrow("no such table");
    reader.exec(`CREATE TABLE 'my "alerts"' (id TEXT PRIMARY KEY, kind TEXT, rule_id TEXT, body TEXT)`);
    await sink.send(messages(150));
    await sink.send([...messages(250), message("m0")]);
    expect(reader.prepare(`SELECT body FROM 'my "alerts"' ORDER BY rowid`).pluck().all()).toEqual(
      messages(250).map(({ body }) => body),
    );
  } finally {
    await sink.close();
    reader.close();
    rmSync(folder, { recursive: true });
  }
});
