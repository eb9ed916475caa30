import { shardOf } from "../../lib/runtime/commit/shards";
import { fireTimers } from "../../lib/runtime/fire-timers";
import { readStatus } from "../../lib/runtime/status";
import { aThenB, aWithoutB, begin, ENTRY, Rig, row } from "./rig";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const USERS = [..."abcdefghijklmnopqrstuvwx"];
const each = (k) => USERS.map((user) => ({ k, user }));
const reasons = (rig) => rig.sent.notices.map(({ reason }) => reason);
const alerted = (rig) => rig.sent.alerts.map(({ key }) => key[0]).sort();

describe("a lost race", () => {
  test("over other keys costs no second computation", async () => {
    const calls = [];
    const registry = { expressionFunctions: { seen: (n) => calls.push(n) > 0 } };
    const rig = await Rig.with(begin("a").where("seen(n)").followedBy("b").where("k == 'b'"), {
      partitions: 2,
      registry,
    });
    await rig.feed([{ k: "a", n: 0 }]);
    const usual = calls.splice(0).length;
    rig.before(`write ${ENTRY}`, () => rig.feed([{ k: "a", user: "v", n: 2 }], { partition: 1 }));
    expect(await rig.feed([{ k: "a", n: 1 }])).toMatchObject({ conflicts: 1 });
    expect(calls.filter((n) => n === 1)).toHaveLength(usual);
  });

  test("over a key that was read, and not changed, is computed again", async () => {
    const rig = await Rig.with(aThenB(), { partitions: 2 });
    rig.before(`write ${ENTRY}`, () => rig.feed("a", { partition: 1 }));
    await rig.feed("b");
    expect(rig.alerts).toEqual(["ab"]);
  });
});

test.each(["write", "reply"])("a commit that fails at its %s leaves the cache as the table is", async (moment) => {
  const rig = await Rig.with(begin("a", "SKIP_PAST_LAST_EVENT").times(3).within("10s"));
  await rig.feed([{ k: "a", n: 1 }]);
  const batch = rig.write([{ k: "a", n: 2 }]);
  rig.failAt(`${moment} ${ENTRY}`);
  await expect(rig.process(batch)).rejects.toThrow("failed to");
  await rig.process(batch);
  await rig.feed([{ k: "a", n: 3 }]);
  expect(rig.alerts).toEqual(["123"]);
});

describe("a flush", () => {
  test("writes the keys that are still alive, and they go on from their items", async () => {
    const rig = new Rig();
    await rig.deploy(
      row(aThenB("1d")),
      row(begin("c").followedBy("d").where("k == 'd'").within("1s"), { id: "short" }),
    );
    await rig.feed(["a", { k: "c", user: "v" }]);
    expect(await rig.sweep(7 * HOUR)).toMatchObject({ keysFlushed: 1 });
    expect(await rig.feed("b", { environment: "cold" })).toMatchObject({ keysRead: 1, alerts: 1 });
  });

  test("keeps a key's timer in the index until it has fired", async () => {
    const rig = await Rig.with(aWithoutB("1d"));
    await rig.feed("a");
    await rig.sweep(7 * HOUR);
    expect(rig.keys).toMatchObject([{ due: { at: rig.now + 17 * HOUR } }]);
    await rig.sweep(18 * HOUR);
    expect([rig.alerts, rig.keys[0].due]).toEqual([["a"], undefined]);
    expect(await rig.sweep(2_000)).toMatchObject({ due: 0 });
  });

  test("ends the item of a key that has ended", async () => {
    const rig = await Rig.with(aThenB("10d"));
    await rig.feed("a");
    await rig.sweep(7 * HOUR);
    await rig.feed("b");
    await rig.sweep(7 * HOUR);
    await rig.feed("b");
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("that is slow does not put back a state which has ended since, though the key had no item", async () => {
    const rig = await Rig.with(aThenB("10d"));
    await rig.feed(["a", { k: "a", user: "v" }]);
    rig.before("write key#", async () => {
      await rig.feed("b");
      await rig.sweep(7 * HOUR);
    });
    await rig.sweep(7 * HOUR);
    await rig.feed("b");
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("is made by the batches themselves when the timers fall behind", async () => {
    const rig = await Rig.with(aThenB("1d"), { limits: { entries: 10 } });
    for (const event of [...each("a"), ...each("b")]) {
      await rig.feed([event]);
      expect((await readStatus(rig.store)).shards[0].entries).toBeLessThanOrEqual(11);
    }
    expect(alerted(rig)).toEqual(USERS);
  });

  test("carries forward the offsets of a quiet partition", async () => {
    const rig = await Rig.with(begin("a"));
    await rig.feed("a");
    await rig.sweep(7 * HOUR);
    expect(await rig.process(rig.logs[0], "cold")).toMatchObject({ duplicates: 1, alerts: 0 });
  });
});

describe("entries that are gone", () => {
  test("after their flush are not written again by a stale cache", async () => {
    const rig = await Rig.with(aThenB("100d"));
    await rig.feed("x", { environment: "stale" });
    await rig.feed("a");
    for (let day = 0; day < 20; day++) await rig.sweep(DAY);
    rig.store.expire(rig.now);
    await rig.feed("b", { environment: "stale" });
    expect([rig.alerts, reasons(rig)]).toEqual([["ab"], []]);
  });

  test("because the stack was stopped too long are said aloud, and flushed keys go on", async () => {
    const rig = await Rig.with(aThenB("100d"));
    await rig.feed("a");
    await rig.sweep(7 * HOUR);
    await rig.feed([{ k: "a", user: "v" }]);
    const used = rig.entries.map(({ pk }) => pk);
    rig.store.expire((rig.now += 15 * DAY));
    await rig.feed(["b", { k: "b", user: "v" }], { environment: "cold" });
    await rig.feed("x");
    expect(alerted(rig)).toEqual(["u"]);
    expect(reasons(rig)).toEqual([expect.stringMatching(/^entries from \d+ on of journal 1.0 are missing/)]);
    expect(rig.entries.filter(({ pk }) => used.includes(pk))).toEqual([]);
  });

  test.each([
    ["a long gap is not taken for the end", [3, 4, 5, 6, 7, 8], "ah", [expect.stringMatching(/^entries 3 to 8 of/)]],
    ["nothing is reported while none is deleted", [], "abcdefgh", []],
  ])("expire in any order: %s", async (_, deleted, users, notices) => {
    const rig = await Rig.with(aThenB("100d"));
    for (const user of "abcdefgh") await rig.feed([{ k: "a", user }]);
    rig.now += 15 * DAY;
    for (const number of deleted) rig.store.items.delete(ENTRY + number);
    await rig.feed(each("b"), { environment: "cold" });
    expect([alerted(rig).join(""), reasons(rig)]).toEqual([users, notices]);
  });

  test.each([
    ["deleted", 3, (rig, pk) => rig.store.items.delete(pk)],
    ["deleted at the end", 4, (rig, pk) => rig.store.items.delete(pk)],
    ["damaged", 3, (rig, pk) => rig.store.items.set(pk, { ...rig.store.items.get(pk), body: Buffer.from("?") })],
  ])("one that is %s costs only its own keys", async (_, number, spoil) => {
    const rig = await Rig.with(aThenB("1h"));
    for (const user of "234") await rig.feed([{ k: "a", user }]);
    await rig.sweep();
    spoil(rig, ENTRY + number);
    await rig.feed(
      [..."234"].map((user) => ({ k: "b", user })),
      { environment: "cold" },
    );
    expect(alerted(rig)).toEqual([..."234"].filter((user) => user !== `${number}`));
    expect(reasons(rig).at(-1)).toMatch(new RegExp(`^entries (from )?${number} .* missing or damaged`));
  });
});

describe("shards", () => {
  test("follow Kafka's own partitioner", () => {
    // Kafka's murmur2 of these texts, from the tests of its Java client.
    const hashes = { 21: -973932308, foobar: -790332482, "a-little-bit-long-string": -985981536, abc: 479470107 };
    for (const [text, hash] of Object.entries(hashes)) expect(shardOf(text, 61)).toBe((hash & 0x7fffffff) % 61);
  });

  test("a batch that dies between two shards gives each record once, however its retry is cut", async () => {
    const rig = await Rig.with(begin("a", "SKIP_PAST_LAST_EVENT").times(2).within("10s"), { shards: 3 });
    const batch = rig.write(each("a"));
    rig.failAt("write journal#3.2#");
    await expect(rig.process(batch)).rejects.toThrow("failed to");
    await rig.process(batch.slice(0, 10));
    await rig.process(batch.slice(10));
    expect(rig.alerts).toEqual([]);
    await rig.feed(each("a"));
    expect(alerted(rig)).toEqual(USERS);
  });

  test("a slice that is cut in one shard does not give another its records again", async () => {
    const rig = await Rig.with(begin("a", "SKIP_PAST_LAST_EVENT").times(2).within("10s"), {
      shards: 2,
      partitions: 2,
      limits: { commitCharacters: 300 },
    });
    const [many, [one]] = [0, 1].map((shard) => each("a").filter(({ user }) => shardOf(user, 2) === shard));
    const { commits } = await rig.process([...rig.write(many), ...rig.write([one], { partition: 1 })]);
    expect([commits > 2, rig.alerts]).toEqual([true, []]);
  });

  test("can be raised on a running stack, while an environment with the old setting goes on", async () => {
    const rig = await Rig.with(aWithoutB("1d"), { partitions: 2 });
    await rig.feed(each("a").slice(0, 8));
    await rig.sweep(7 * HOUR);
    await rig.feed(each("a").slice(8), { partition: 1 });
    for (const shards of [2, 6]) {
      const { dependencies } = await rig.runtime(`new ${shards}`);
      dependencies.settings = { ...rig.settings, shards };
      expect(await rig.process(rig.logs[1], `new ${shards}`)).toMatchObject({ shards, duplicates: 16 });
    }
    expect(await rig.feed(each("b").slice(4, 20))).toMatchObject({ shards: 6 });
    await rig.sweep(DAY + 5_000);
    expect([alerted(rig), reasons(rig)]).toEqual([[..."abcduvwx"], []]);
  });

  test("are divided among several timers functions", async () => {
    const rig = await Rig.with(aWithoutB(), { shards: 4 });
    await rig.feed(each("a"));
    rig.now += 60_000;
    for (const index of [0, 1]) {
      const { alerts } = await fireTimers(await rig.runtime(`timers ${index}`), {
        probe: rig.probe,
        worker: { index, count: 2 },
      });
      expect(alerts).toBe(USERS.filter((user) => shardOf(user, 4) % 2 === index).length);
    }
  });
});

describe("a partition that lags, in processing time", () => {
  async function withBacklog(pattern) {
    const rig = await Rig.with(pattern, { partitions: 2 });
    await rig.sweep();
    const old = rig.write("a");
    await rig.sweep(DAY);
    return { rig, old };
  }

  test("does not make events a day apart simultaneous", async () => {
    const { rig, old } = await withBacklog(begin("a").times(2).within("10s"));
    await rig.feed("a", { partition: 1 });
    await rig.process(old);
    await rig.wait(10_000);
    expect([rig.alerts, reasons(rig)]).toEqual([[], []]);
  });

  test("is seen to lag though one of its records was stamped far in the future", async () => {
    const rig = await Rig.with(begin("a").times(2).within("10s"), { partitions: 2 });
    await rig.feed("x", { timestamp: rig.now + 1_000 * DAY });
    await rig.sweep();
    const old = rig.write("a");
    await rig.sweep(DAY);
    await rig.feed("a", { partition: 1 });
    await rig.process(old);
    await rig.wait(10_000);
    expect([rig.alerts, reasons(rig)]).toEqual([[], []]);
  });

  test("still has its events taken in their order", async () => {
    const { rig, old } = await withBacklog(aThenB("2d"));
    await rig.feed("b", { partition: 1 });
    await rig.process(old);
    await rig.wait(10_000);
    expect(rig.alerts).toEqual(["ab"]);
    // With the backlog read, a match is again sent by the batch that completes it.
    expect(await rig.feed("ab", { partition: 1 })).toMatchObject({ alerts: 1 });
  });

  test("gives a late notice, and no false match, if no probe had shown the lag", async () => {
    const rig = await Rig.with(begin("a").times(2).within("10s"), { partitions: 2 });
    const old = rig.write("a");
    rig.now += DAY;
    await rig.feed("a", { partition: 1 });
    await rig.process(old);
    expect([rig.alerts, rig.sent.notices]).toMatchObject([[], [{ kind: "late", record: { position: "events-0@0" } }]]);
  });
});

test("records that retention removed unread get one notice", async () => {
  const rig = await Rig.with(aThenB());
  await rig.feed("a");
  rig.write("xyz");
  rig.probe = async () => ({
    time: rig.now,
    partitions: [{ topic: "events", partition: 0, offset: 4, start: 3, drained: false }],
  });
  await rig.wait(60_000);
  expect(rig.sent.notices).toMatchObject([
    { count: 2, reason: "retention removed offsets 1 to 2 of events-0 before they were read" },
  ]);
});

test("a stack that waits weeks for its first rule loses no entries", async () => {
  const rig = new Rig();
  for (let day = 0; day < 20; day++) {
    await rig.sweep(DAY);
    rig.store.expire(rig.now);
  }
  await rig.deploy(row(aThenB()));
  await rig.feed("ab");
  expect([rig.alerts, reasons(rig)]).toEqual([["ab"], []]);
});
