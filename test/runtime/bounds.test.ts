// No input, however it is spread over keys and records, may make one step of the runtime too large to finish.
import { randomBytes } from "node:crypto";
import { decodeEntry } from "../../lib/runtime/commit/entry";
import { createRecordReader } from "../../lib/formats/source";
import { fireTimers } from "../../lib/runtime/fire-timers";
import { aThenB, aWithoutB, begin, ENTRY, Rig } from "./rig";

const HOUR = 3_600_000;
const entriesOf = (rig, prefix = ENTRY) =>
  [...rig.store.items.values()]
    .filter(({ pk }) => pk.startsWith(prefix))
    .map(({ body }) => decodeEntry(body.subarray(1)));
const largestOutbox = (rig) =>
  Math.max(...entriesOf(rig).flatMap(({ outboxes }) => outboxes.map(({ count }) => count)));
const listOf = (items) => Buffer.from(JSON.stringify({ items }));
const readsLists = () => createRecordReader([{ name: "events", topic: "events", each: "items" }]);

test("a batch is cut into slices also when one key gives all its alerts", async () => {
  const rig = await Rig.with(begin("a"), { limits: { commitCharacters: 2_000 } });
  await rig.feed("a".repeat(200));
  expect(new Set(rig.sent.alerts.map(({ id }) => id)).size).toBe(200);
  expect(largestOutbox(rig)).toBeLessThan(20);
});

test("and when its records give only notices", async () => {
  const rig = await Rig.with(begin("a"), { limits: { commitCharacters: 2_000 }, reader: readsLists() });
  await rig.feed(Array(50).fill(listOf([1, 2, 3, 4])));
  expect(new Set(rig.sent.notices.map(({ id }) => id)).size).toBe(200);
  expect(largestOutbox(rig)).toBeLessThan(20);
});

test("a record with many bad items is quoted once", async () => {
  const rig = await Rig.with(begin("a"), { reader: readsLists() });
  await rig.feed([listOf([1, 2, { user: "u", k: "a" }]), listOf([3])]);
  expect(rig.sent.notices.map(({ record }) => [record.position, "bytes" in record])).toEqual([
    ["events-0@0.0", true],
    ["events-0@0.1", false],
    ["events-0@1.0", true],
  ]);
  expect(rig.alerts).toEqual(["a"]);
});

test("a split gives each new journal entries that a flush can take one at a time, and survives a crash", async () => {
  const rig = await Rig.with(aThenB("1d"));
  const events = (k) => Array.from({ length: 5_000 }, (_, user) => ({ k, user }));
  await rig.feed(events("a"));
  rig.settings.shards = 2;
  rig.failAt("write journal#2.1#", 1);
  await expect(rig.process([], "new")).rejects.toThrow("failed to");
  await rig.process([], "new");
  const sizes = entriesOf(rig, "journal#2.1#").map(({ keys }) => keys.length);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(1_000);
  expect((await rig.sweep(7 * HOUR)).keysFlushed).toBeLessThan(5_000);
  expect(await rig.feed(events("b"), { environment: "cold" })).toMatchObject({ alerts: 5_000 });
});

test("a flush that loses a race does not write a large backlog of alerts again", async () => {
  const rig = await Rig.with(begin("a"), { limits: { partBytes: 10_000 } });
  rig.refusal = (sink) => {
    if (sink === "alerts") throw new Error("the receiver is down");
  };
  await rig.feed([{ k: "a", text: randomBytes(50_000).toString("hex") }]);
  const parts = rig.count("write journal#part");
  rig.before("reply journal#part", () => rig.feed("x"));
  expect(await rig.sweep(7 * HOUR)).toMatchObject({ conflicts: 1 });
  expect(rig.count("write journal#part")).toBe(2 * parts);
  rig.refusal = () => undefined;
  rig.isCold = true;
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual(["a"]);
});

test("a key that batches keep changing does not keep the timers from firing the others", async () => {
  const rig = await Rig.with(aWithoutB());
  await rig.feed(["u", "v", "w"].map((user) => ({ k: "a", user })));
  // An entry that has to be computed again is slow, so here a batch gets ahead of every one that holds the busy key.
  const { store } = (await rig.runtime("timers")).dependencies;
  const { write } = store;
  store.write = async (item, condition) => {
    const keys = item.pk.startsWith(ENTRY) ? decodeEntry(item.body.subarray(1)).keys : [];
    if (keys.some(({ text }) => text === "u")) await rig.feed("a");
    return write(item, condition);
  };
  const { conflicts, failures } = await rig.sweep(60_000);
  expect([conflicts < 10, failures]).toEqual([true, []]);
  expect(rig.sent.alerts.map(({ key }) => key[0]).sort()).toEqual(["u", "v", "w"]);
});

test("a sweep that runs out of time in the journal still fires some flushed keys", async () => {
  const rig = await Rig.with(aWithoutB("1d"));
  await rig.feed("a");
  await rig.sweep(7 * HOUR);
  await rig.feed([{ k: "a", user: "v" }]);
  rig.now += 25 * HOUR;
  const report = await fireTimers(await rig.runtime("timers"), { probe: rig.probe, stopAt: rig.now });
  expect(report).toMatchObject({ complete: false, alerts: 2 });
});
