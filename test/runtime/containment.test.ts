import { createHash } from "node:crypto";
import { recordsOf } from "../../lib/formats/msk";
import { Pattern } from "../../lib/rule/builder/pattern";
import { aThenB, aWithoutB, begin, ENTRY, EVENT_TIME, Rig, row, START } from "./rig";

/** Text that compresses only to three quarters. */
const noise = (length, seed) =>
  createHash("shake256", { outputLength: length }).update(`${seed}`).digest("base64").slice(0, length);
const asideOf = (rig) => [...rig.store.items.values()].filter(({ pk }) => pk.startsWith("aside#"));
const reasons = (rig) => rig.sent.notices.map(({ reason }) => reason);

describe("a bad record", () => {
  test.each([
    ["broken JSON", Buffer.from('{"k":'), /JSON/],
    ["bytes that are no text", Buffer.from([0xff, 0]), /not valid UTF-8/],
    ["no object", Buffer.from("[]"), /object/],
    [
      "an event that is too large",
      { k: "a", text: "x".repeat(262_144) },
      /^event too large: 262,174 bytes \(limit 262,144\)/,
    ],
    ["deep nesting", Buffer.from(`${'{"a":'.repeat(5_000)}1${"}".repeat(5_000)}`), /nested too deeply.*limit 200/],
    ["a long key", { k: "a", user: "é".repeat(951) }, /^key too long: 1,902 bytes \(limit 1,900\)/],
  ])("%s becomes a notice with its position and bytes, and the partition goes on", async (_, bad, reason) => {
    const rig = await Rig.with(aThenB());
    await rig.feed(["a", bad, "b"]);
    const bytes = rig.logs[0][1].value.subarray(0, 48 * 1024).toString("base64");
    expect(rig.alerts).toEqual(["ab"]);
    expect(rig.sent.notices).toMatchObject([
      { kind: "rejected", reason: expect.stringMatching(reason), record: { position: "events-0@1", bytes } },
    ]);
  });

  test("an event and a key at their limits are taken, and can wait", async () => {
    const rig = await Rig.with(begin("a"), EVENT_TIME);
    const event = { user: "é".repeat(950), k: "a", t: START, text: "" };
    event.text = noise(262_144 - Buffer.byteLength(JSON.stringify(event)), 1);
    await rig.feed([event]);
    await rig.sweep();
    expect([rig.alerts, reasons(rig)]).toEqual([["a"], []]);
  });

  test("a null value and no value at all are tombstones", async () => {
    const rig = await Rig.with(aThenB());
    const value = (k) => ({ value: Buffer.from(JSON.stringify({ user: "u", k })).toString("base64") });
    const records = [value("a"), { value: null }, {}, value("b")].map((own, offset) => ({
      topic: "events",
      partition: 0,
      offset,
      timestamp: START,
      ...own,
    }));
    expect(await rig.process(recordsOf({ records: { "events-0": records } }))).toMatchObject({
      tombstones: 2,
      events: 2,
    });
    expect([rig.alerts, reasons(rig)]).toEqual([["ab"], []]);
  });

  test("a notice that is refused does not block the partition", async () => {
    const rig = await Rig.with(aThenB());
    rig.refusal = (sink) => sink === "notices" && "not wanted";
    await rig.feed(["a", Buffer.from("{"), "b"]);
    expect(rig.sent).toMatchObject({ alerts: [{}], deadLetters: [{ kind: "rejected" }] });
  });
});

test("a condition or a function that throws harms only its own rule", async () => {
  const broken = () => {
    throw new Error("broken");
  };
  const rig = new Rig({ registry: { functions: { broken } } });
  await rig.deploy(
    row(Pattern.begin("a").where("k / 2 > 1"), { id: "condition" }),
    row(begin("a"), { id: "function", function: "broken" }),
    row(begin("a"), { id: "sound" }),
  );
  const { rules } = await rig.feed("a");
  expect(rig.sent.alerts.map(({ ruleId, error }) => [ruleId, error])).toEqual([
    ["function", "broken"],
    ["sound", undefined],
  ]);
  expect([...rules].find(([{ id }]) => id === "condition")[1]).toMatchObject({ conditionErrors: 1, matches: 0 });
});

test("three carts and no payment match when the time is up", async () => {
  const pattern = begin("coupon").optional().followedBy("cart").where("k == 'cart'").timesOrMore(3);
  const rig = await Rig.with(pattern.notFollowedBy("pay").where("k == 'pay'").within("10m"));
  await rig.feed(["cart", "cart", "cart"]);
  await rig.sweep(600_000);
  expect(rig.alerts).toEqual([]);
  await rig.sweep(2_000);
  expect(rig.sent.alerts).toMatchObject([{ kind: "match", time: START + 600_000 }]);
});

describe("state is bounded", () => {
  test("a run with no window ends at `maxRunAge`, with a notice", async () => {
    const rig = await Rig.with(begin("a").followedBy("b").where("k == 'b'"), { maxRunAge: 60_000 });
    await rig.feed("a");
    await rig.sweep(62_000);
    expect(rig.sent.notices).toMatchObject([{ kind: "overflow", count: 1 }]);
    expect((await rig.inspect()).state.hasRuns).toBe(false);
  });

  test("a key past 350 KB drops its oldest runs, with a notice", async () => {
    const rig = await Rig.with(aThenB());
    await rig.feed([1, 2, 3, 4, 5, 6].map((n) => ({ k: "a", n, text: noise(100_000, n) })));
    expect(reasons(rig)[0]).toMatch(/^state too large: [\d,]+ bytes \(limit 358,400\)/);
    await rig.feed("b");
    expect(rig.alerts).toEqual(["3b", "4b", "5b", "6b"]);
  });

  test("a key that is full of waiting events releases the oldest, with a notice", async () => {
    const rig = await Rig.with(begin("a"), EVENT_TIME);
    await rig.feed([1, 2, 3, 4, 5, 6].map((n) => ({ k: "a", n, t: START - 9 + n, text: noise(100_000, n) })));
    expect(reasons(rig)[0]).toMatch(/^too many waiting events: \d+ fill the key \(limit 307,200 bytes\)/);
    await rig.sweep();
    expect(rig.alerts).toEqual([..."123456"]);
  });
});

describe("a stored item that cannot be read", () => {
  function damage(rig, prefix, change) {
    const item = [...rig.store.items.values()].find(({ pk }) => pk.startsWith(prefix));
    rig.store.items.set(item.pk, { ...item, ...change(item) });
    return rig.store.items.get(item.pk);
  }
  const flipped = (bytes) => Buffer.from(bytes).map((byte, index) => (index === bytes.length - 3 ? byte ^ 1 : byte));

  const HOURS = 3_600_000;

  test.each([
    ["a batch", (rig) => rig.feed("x")],
    ["the timers", (rig) => rig.sweep(24 * HOURS)],
  ])("a key's item is reported and quarantined by %s, and the key goes on", async (_, meet) => {
    const rig = await Rig.with(begin("a").notFollowedBy("x").where("k == 'x'").within("1d"));
    await rig.feed("a");
    await rig.sweep(7 * HOURS);
    const { body } = damage(rig, "key#", ({ body }) => ({ body: flipped(body) }));
    await meet(rig);
    const [aside] = asideOf(rig);
    expect([...aside.body]).toEqual([...body]);
    expect(reasons(rig)).toEqual([expect.stringContaining(`it is kept as ${aside.pk}`)]);
    await rig.feed("a");
    await rig.sweep(25 * HOURS);
    expect([rig.alerts, new Set(reasons(rig)).size]).toEqual([["a"], 1]);
  });

  test.each(["watermark", "layout", "journal#1.0"])(
    "the item %s is reported and rebuilt, and nothing is lost",
    async (pk) => {
      const rig = await Rig.with(aThenB());
      await rig.feed("a");
      await rig.sweep();
      const item = rig.store.items.get(pk);
      rig.store.items.set(pk, { ...item, body: flipped(item.body) });
      await rig.process([...rig.logs[0], ...rig.write("b")], "cold");
      expect([rig.alerts, asideOf(rig).length]).toEqual([["ab"], 1]);
      expect(reasons(rig)[0]).toContain(`the stored item ${pk} cannot be read`);
    },
  );

  test.each([`${ENTRY}2`, "watermark"])("%s in a newer format fails the batch, and is left as it is", async (pk) => {
    const rig = await Rig.with(aWithoutB());
    await rig.feed("a");
    await rig.sweep();
    const newer = damage(rig, pk, () => ({ format: 3 }));
    await expect(rig.feed("b", { environment: "cold" })).rejects.toThrow(
      "stored in format 3, and this release reads up to 2",
    );
    expect(rig.store.items.get(newer.pk)).toBe(newer);
  });
});
