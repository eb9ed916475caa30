import { SimpleConsumer } from "rocketmq-client-nodejs";
import { openSink } from "../../lib/connectors/sinks/open";
import { rocketmq } from "../../rules/sinks/rocketmq";
import { message, messages } from "../connectors/sinks/messages";
import { startRocketMq } from "./support/rocketmq";
import { until } from "./support/server-process";

let server;
const cleanUps = [];

beforeAll(async () => (server = await startRocketMq("alerts")));
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));
afterAll(() => server?.stop());

async function open(topic) {
  const sink = await openSink(`rocketmq:${server.endpoint}/${topic}`, { sinks: { rocketmq } });
  cleanUps.push(() => sink.close());
  return sink;
}

test("delivers each message with its id and kind, and refuses only one that is too large", async () => {
  const consumer = new SimpleConsumer({
    endpoints: server.endpoint,
    namespace: "",
    consumerGroup: "readers",
    subscriptions: new Map([["alerts", "*"]]),
    awaitDuration: 5000,
    logger: { info() {}, warn() {}, error() {} },
  });
  await consumer.startup();
  cleanUps.push(() => consumer.shutdown());

  const sink = await open("alerts");
  const sent = [...messages(40), message("largest", { bytes: sink.maxBytes, kind: "timeout" })];
  const refusals = await sink.send([message("huge", { bytes: 5_000_000 }), ...sent]);
  expect(refusals.map(({ id }) => id)).toEqual(["huge"]);

  const received = new Map();
  await until(
    "every message",
    async () => {
      for (const { keys, tag, body } of await consumer.receive(1, 60_000)) received.set(keys[0], [tag, String(body)]);
      return received.size === sent.length;
    },
    60_000,
  );
  expect(received).toEqual(new Map(sent.map(({ id, kind, body }) => [id, [kind, body]])));
});

test("a missing topic is a temporary failure", async () => {
  await expect((await open("missing")).send([message("a")])).rejects.toThrow(/route/i);
});
