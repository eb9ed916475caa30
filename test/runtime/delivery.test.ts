import { processBatch } from "../../lib/runtime/process-batch";
import { sendInBatches } from "../../lib/connectors/sinks/batches";
import { aWithoutB, begin, Rig } from "./rig";

const users = (count) => Array.from({ length: count }, (_, user) => ({ k: "a", user }));
const unsent = (rig) => rig.keys.filter(({ outbox }) => outbox).length;

/** Runs a batch with a sink that takes one message a call, as a webhook does. */
function processWith(rig, records, takes) {
  const service = {
    name: "the receiver",
    maxCount: 1,
    maxBytes: 1_000,
    ordered: false,
    sizeOf: () => 1,
    call: async ([message]) => (takes(JSON.parse(message.body)) ? [] : [{ message, reason: "busy", forGood: false }]),
  };
  const parts = rig.parts();
  const alerts = { maxBytes: 1_000, send: (messages) => sendInBatches(service, messages) };
  return processBatch(records, { ...parts, destinations: { ...parts.destinations, alerts } });
}

test("a sink that takes only some alerts at each try gets them all, and each once", async () => {
  const rig = await Rig.with(begin("a"));
  const records = rig.write(users(150));
  const taken = [];
  const tryWithRoomFor = (room) => processWith(rig, records, ({ key }) => room-- > 0 && taken.push(key[0]));
  await expect(tryWithRoomFor(60)).rejects.toThrow("busy");
  await expect(tryWithRoomFor(60)).rejects.toThrow("busy");
  expect(unsent(rig)).toBe(30);
  await tryWithRoomFor(60);
  expect(taken.sort((a, b) => a - b)).toEqual(users(150).map(({ user }) => user));
});

test("a key keeps its outbox until every alert in it is out", async () => {
  const rig = await Rig.with(begin("a"));
  const records = rig.write([...users(3), { k: "a", user: 1, n: "second" }]);
  await expect(processWith(rig, records, ({ events }) => !events.a[0].n)).rejects.toThrow("busy");
  await rig.process(records);
  expect(rig.sent.alerts.map(({ key }) => key[0])).toEqual([1, 1]);
});

test("outboxes are cleared as sending goes on, so an invocation that is cut off leaves less for the next", async () => {
  const rig = await Rig.with(begin("a"));
  const left = [];
  rig.before("send alerts", () => left.push(unsent(rig)), 2);
  await rig.feed(users(250));
  expect(left).toEqual([50]);
});

test("a sink that is down is tried once in a slice", async () => {
  const rig = await Rig.with(begin("a"));
  rig.failAt("send alerts");
  await expect(rig.feed(users(250))).rejects.toThrow("failed to");
  expect([rig.count("send alerts"), unsent(rig)]).toEqual([1, 250]);
});

test("the timers hold few keys at once, however many are due", async () => {
  const rig = await Rig.with(aWithoutB());
  await rig.feed(users(400));
  const read = jest.spyOn(rig.store, "read");
  await rig.sweep(60_000);
  expect(rig.sent.alerts).toHaveLength(400);
  expect(Math.max(...read.mock.calls.map(([pks]) => pks.length))).toBe(50);
});
