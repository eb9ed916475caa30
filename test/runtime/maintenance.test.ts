import { inflateRawSync } from "node:zlib";
import { decodeEntry, statesIn } from "../../lib/runtime/commit/entry";
import { pack, unpack, unpackDamaged } from "../../lib/runtime/commit/envelope";
import { keyPk } from "../../lib/runtime/commit/key-item";
import { backfill } from "../../lib/runtime/maintenance/backfill";
import { Erasure } from "../../lib/runtime/maintenance/erase";
import { scrubJournals } from "../../lib/runtime/maintenance/scrub";
import { ErasedValue } from "../../lib/runtime/maintenance/erased-value";
import { Runtime } from "../../lib/runtime/runtime";
import { DiskBuckets } from "../../lib/connectors/files/disk-buckets";
import { ENTRY, EVENT_TIME, Rig, START } from "./rig";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

describe("backfill", () => {
  const totals = (more = {}) => ({
    aggregates: {
      n: { count: "*", window: "30d" },
      spent: { sum: "amount", window: "30d" },
      most: { max: "amount", window: "30d" },
      kinds: { countDistinct: "amount", window: "30d" },
    },
    when: "k == 'ask'",
    ...more,
  });
  const paid = (days, amount = 1, user = "u") => ({ user, amount, t: START + days * DAY });

  async function fill(rig, events) {
    const runtime = new Runtime({ ...(await rig.runtime("command")).dependencies, aggregateStarts: undefined });
    const history = (async function* () {
      yield events.map((event) => ({ event, time: event.t }));
    })();
    const buckets = new DiskBuckets(500);
    return backfill(runtime, { history, buckets }).finally(() => buckets.close());
  }

  async function live(rig, events) {
    await rig.feed(events);
    await rig.wait(8_000);
  }

  async function ask(rig, user = "u") {
    const count = rig.sent.alerts.length;
    await live(rig, [{ k: "ask", user, amount: 0, t: rig.now }]);
    return rig.sent.alerts[count]?.values;
  }

  test("adds what came before the first live event, once, and sends nothing", async () => {
    const rig = await Rig.with(totals(), EVENT_TIME);
    await live(rig, [paid(0, 5)]);
    const history = [paid(-1, 7), paid(-40, 100), paid(-2, 7), paid(-2, 7), { ...paid(-3, 9), k: "ask" }, paid(0, 5)];
    expect(await fill(rig, history)).toMatchObject({ events: 6, tooNew: 1, keysChanged: 1 });
    const entries = rig.entries.length;
    expect(await fill(rig, history)).toMatchObject({ keysChanged: 0 });
    expect([rig.entries.length, rig.sent.alerts, rig.sent.notices]).toEqual([entries, [], []]);
    expect(await ask(rig)).toEqual({ n: 6, spent: 35, most: 9, kinds: 4 });
  });

  test("takes overlapping parts in any order", async () => {
    const rig = await Rig.with(totals(), EVENT_TIME);
    const history = [-9, -8, -7, -6, -5, -4].map((days) => paid(days, -days));
    for (const part of [history.slice(0, 2), history.slice(4), history.slice(1, 5)]) await fill(rig, part);
    expect(await ask(rig)).toEqual({ n: 7, spent: 39, most: 9, kinds: 7 });
  });

  test("leaves to live traffic an event that is still to come, though its key has had none", async () => {
    const rig = await Rig.with(totals(), EVENT_TIME);
    await live(rig, [paid(0, 1, "v")]);
    const unread = { user: "u", amount: 50, t: rig.now };
    for (let run = 0; run < 2; run++) await fill(rig, [paid(-1, 2), unread]);
    await live(rig, [unread]);
    await fill(rig, [paid(-1, 2), unread]);
    expect([await ask(rig), rig.sent.notices]).toMatchObject([{ n: 3, spent: 52 }, []]);
  });

  test("does not bring back what has left its window", async () => {
    const rig = await Rig.with(totals(), EVENT_TIME);
    await fill(rig, [paid(-1, 2)]);
    rig.now += 31 * DAY;
    await live(rig, [paid(31, 1, "v")]);
    await rig.sweep(7 * HOUR);
    expect(await fill(rig, [paid(-1, 2)])).toMatchObject({ keysChanged: 0 });
    expect(await ask(rig)).toMatchObject({ n: 1, spent: 0 });
  });

  test("counts once in a key whose old entries are merged, and in keys that were flushed", async () => {
    const rig = await Rig.with(totals(), { ...EVENT_TIME, shards: 2 });
    const history = Array.from({ length: 5_200 }, (_, n) => ({
      user: n < 4_000 ? "u" : `u${n % 600}`,
      amount: 1,
      t: START - DAY - (n >> 1) * 60_000,
    }));
    expect(await fill(rig, history)).toMatchObject({ keysChanged: 601 });
    await rig.sweep(7 * HOUR);
    expect(await fill(rig, history)).toMatchObject({ keysChanged: 0 });
    expect([await ask(rig), await ask(rig, "u7")]).toMatchObject([{ n: 4_001, spent: 4_000 }, { spent: 2 }]);
  });

  test("keeps a live event that is committed under it", async () => {
    const rig = await Rig.with(totals());
    await rig.feed([{ amount: 10 }]);
    rig.before(`write ${ENTRY}`, () => rig.feed([{ amount: 20 }]));
    await fill(rig, [paid(-1, 3)]);
    expect(await ask(rig)).toMatchObject({ n: 4, spent: 33 });
  });

  test("ends a warm-up that it covers, in a warm function too, but only once it is complete", async () => {
    const rig = await Rig.with(totals({ warmUp: "7d" }));
    await rig.feed([{ user: null }]);
    rig.failAt(`reply ${ENTRY}`);
    await expect(fill(rig, [paid(-8)])).rejects.toThrow("failed to");
    expect(rig.store.items.has("aggregates")).toBe(false);
    await fill(rig, [paid(-8)]);
    expect(await ask(rig)).toMatchObject({ n: 2 });
  });

  test("goes by the stored time at which an aggregate went live", async () => {
    const rig = await Rig.with(totals());
    await fill(rig, [paid(-9)]);
    const stored = rig.store.items.get("backfills");
    const tags = Object.keys(JSON.parse(unpack(stored.body)));
    const marks = tags.map((tag) => `"${tag}":{"liveFrom":${START - 2 * DAY},"idleAt":null}`);
    rig.store.items.set("backfills", { ...stored, format: 2, body: pack(`{${marks}}`) });
    expect(await fill(rig, [paid(-3), paid(-1)])).toMatchObject({ tooNew: 1, keysChanged: 1 });
  });

  test("leaves a warm-up that it does not cover", async () => {
    const rig = await Rig.with(totals({ warmUp: "7d" }));
    await fill(rig, [paid(-6)]);
    expect(await ask(rig)).toBeUndefined();
  });
});

describe("erase", () => {
  const RULE = {
    within: "20d",
    aggregates: { payees: { countDistinct: "payee", window: "20d" }, latest: { last: "payee", window: "20d" } },
    steps: [{ a: "k == 'a'" }, { b: "k == 'b'" }],
  };

  async function erase(rig, field, value) {
    const erasure = new Erasure(await rig.runtime("command"), new ErasedValue([field], value));
    const found = await erasure.search();
    expect(await erasure.apply()).toEqual(found);
    return found;
  }

  function textOf({ pk, body }) {
    if (!pk.startsWith(ENTRY)) return String(unpackDamaged(body));
    const { keys, blocks, outboxes } = decodeEntry(body.subarray(1));
    return [
      keys.map(({ text }) => text),
      blocks.map(statesIn),
      outboxes.map(({ bytes }) => inflateRawSync(bytes)),
    ].join();
  }
  const holding = (items, value) => [...items].filter((item) => textOf(item).includes(value)).map(({ pk }) => pk);

  test("removes a key from the journal and from its item, and spares the others", async () => {
    const rig = await Rig.with(RULE);
    await rig.feed(["ann", "anna"].map((user) => ({ k: "a", user })));
    await rig.sweep(7 * HOUR);
    await rig.feed([{ k: "a", user: "ann" }]);
    expect(await erase(rig, "user", "ann")).toMatchObject({ keys: 1, otherKeys: 0 });
    expect(holding(rig.keys, '"ann"')).toEqual([]);
    expect(await erase(rig, "user", "ann")).toMatchObject({ keys: 0 });
    await rig.sweep(7 * HOUR);
    await rig.feed(["ann", "anna"].map((user) => ({ k: "b", user })));
    expect(rig.sent.alerts.map(({ key }) => key)).toEqual([["anna"]]);
  });

  test("removes runs and aggregate values under other keys, whose other state survives a flush", async () => {
    const rig = await Rig.with(RULE);
    await rig.feed([
      { k: "a", n: 1, payee: "bob" },
      { k: "a", n: 2, payee: "mallory" },
    ]);
    await rig.sweep(7 * HOUR);
    expect(await erase(rig, "payee", "mallory")).toMatchObject({ keys: 0, otherKeys: 1, runs: 1, aggregateValues: 2 });
    expect(holding(rig.keys, "mallory")).toEqual([]);
    await rig.sweep(7 * HOUR);
    await rig.feed([{ k: "b", n: 3 }], { environment: "cold" });
    expect([rig.alerts, rig.sent.alerts[0].values.payees]).toEqual([["13"], 1]);
  });

  test("empties an item that holds the value when the key's newer state does not", async () => {
    const rig = await Rig.with({ ...RULE, aggregates: undefined });
    await rig.feed([{ k: "a", payee: "mallory" }]);
    await rig.sweep(7 * HOUR);
    await rig.feed([{ k: "b" }, { k: "a", n: 1 }]);
    expect(holding(rig.keys, "mallory")).toHaveLength(1);
    await erase(rig, "payee", "mallory");
    expect(holding(rig.keys, "mallory")).toEqual([]);
    await rig.feed([{ k: "b", n: 2 }]);
    expect(rig.alerts).toEqual(["ab", "12"]);
  });

  test("removes waiting events, beside a batch that commits to the same key", async () => {
    const rig = await Rig.with(RULE, { ...EVENT_TIME, maxOutOfOrder: 1_000 });
    await rig.feed([{ k: "a", n: 1, payee: "mallory", t: START }]);
    rig.before(`write ${ENTRY}`, () => rig.feed([{ k: "a", n: 2, t: START }]));
    expect(await erase(rig, "payee", "mallory")).toMatchObject({ otherKeys: 1, waitingEvents: 1 });
    await rig.feed([{ k: "b", n: 3, t: START }]);
    await rig.wait(20_000);
    expect(rig.alerts).toEqual(["23"]);
  });

  test("removes the quarantined copies that hold the value or cannot be searched", async () => {
    const rig = await Rig.with(RULE);
    const { rules } = await (await rig.runtime("match")).dependencies.rules.current();
    const copies = {
      [`${keyPk(rules.groups[0].id, "ann")}#1`]: Buffer.from("garbage"),
      "key#g#2#2": pack(`${"x ".repeat(900)}{"user":"ann"}`),
      "journal#1.0#7#3": Buffer.from("garbage"),
      "key#g#4#4": pack('{"user":"anna"}'),
    };
    for (const [pk, body] of Object.entries(copies)) await rig.store.write({ pk: `aside#${pk}`, format: 2, body });
    expect(await erase(rig, "user", "ann")).toMatchObject({ quarantined: 3 });
    expect([...rig.store.items.keys()].filter((pk) => pk.startsWith("aside#"))).toEqual(["aside#key#g#4#4"]);
  });

  test("counts an unsent alert, which is still delivered", async () => {
    const rig = await Rig.with(RULE);
    rig.failAt("send alerts");
    await rig.feed([..."ab"].map((k) => ({ k, user: "ann" })));
    expect(await erase(rig, "user", "ann")).toMatchObject({ unsent: 1 });
    await rig.sweep(60_000);
    expect(rig.alerts).toEqual(["ab"]);
  });

  test("scrubbing leaves no copy in any entry, and a function with an old view goes on", async () => {
    const rig = await Rig.with(RULE);
    await rig.feed([...[..."aba"].map((k) => ({ k, user: "mallory" })), { k: "a" }]);
    await erase(rig, "user", "mallory");
    expect(holding(rig.entries, "mallory")).not.toEqual([]);
    await scrubJournals(await rig.runtime("command"), new ErasedValue(["user"], "mallory"));
    expect(holding(rig.store.items.values(), "mallory")).toEqual([]);
    await rig.feed([{ k: "b", user: "mallory" }, "b"]);
    expect(rig.sent.alerts.map(({ key }) => key[0])).toEqual(["mallory", "u"]);
  });
});
