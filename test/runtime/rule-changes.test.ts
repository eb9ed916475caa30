import { shardOf } from "../../lib/runtime/commit/shards";
import { readStatus } from "../../lib/runtime/status";
import { aThenB, aWithoutB, begin, ENTRY, EVENT_TIME, Rig, row, START } from "./rig";

const versions = (rig) => rig.sent.alerts.map(({ ruleVersion }) => ruleVersion);

test("no record is consumed before the first valid rule", async () => {
  const rig = new Rig();
  const batch = rig.write("ab");
  await rig.deploy({ id: "r", version: 1, pattern: "{" });
  await expect(rig.process(batch)).rejects.toThrow("no rules are published yet");
  await rig.deploy(row(aThenB()));
  await rig.process(batch);
  expect(rig.alerts).toEqual(["ab"]);
});

test("a changed rule starts with no runs, and the others keep theirs", async () => {
  const rig = new Rig();
  const other = row(aThenB(), { id: "other" });
  await rig.deploy(row(aThenB()), other);
  await rig.feed("a");
  await rig.deploy(row(aThenB("11s")), other);
  await rig.feed("b");
  expect(rig.sent.alerts).toMatchObject([{ ruleId: "other" }]);
});

test("going back to an earlier version revives no runs", async () => {
  const rig = await Rig.with(aWithoutB());
  await rig.feed("a");
  await rig.deploy(row(aWithoutB()), row(begin("c"), { version: 2 }));
  await rig.feed("b");
  await rig.deploy(row(aWithoutB()));
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual([]);
});

test("the runs of a deleted rule leave the table", async () => {
  const rig = await Rig.with(aWithoutB().options({ keyBy: ["k"] }));
  await rig.feed("a");
  await rig.deploy(row(begin("c"), { id: "other" }));
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual([]);
  await rig.sweep(7 * 3_600_000);
  expect([rig.keys, (await readStatus(rig.store)).shards[0].keys]).toEqual([[], 0]);
});

test("a batch under older rules cannot finish a record that the newer ones need", async () => {
  const rig = await Rig.with(begin("c"));
  await rig.feed("x");
  const batch = rig.write("ab");
  rig.before(`write ${ENTRY}`, async () => {
    await rig.deploy(row(aWithoutB()));
    await rig.process(batch.slice(0, 1));
  });
  expect(await rig.process(batch)).toMatchObject({ generation: 2 });
  await rig.sweep(60_000);
  expect(rig.alerts).toEqual([]);
});

test("a stale batch that learns of newer rules in a flush gives them no record that is finished", async () => {
  const rig = await Rig.with(begin("c"), { shards: 2 });
  await rig.feed("x");
  rig.now += 13 * 3_600_000;
  const batch = rig.write([{ k: "a", user: [..."uvwxyz"].find((user) => shardOf(user, 2) === 1) }]);
  rig.before("read rules", async () => {
    await rig.process(batch, "other");
    await rig.deploy(row(begin("a"), { version: 2 }));
    await rig.feed("x", { environment: "other" });
  });
  expect(await rig.process(batch)).toMatchObject({ duplicates: 1, alerts: 0 });
});

test("a batch that meets newer rules in a key starts again, and drops none of their runs", async () => {
  const rig = await Rig.with(begin("b"), { partitions: 2 });
  rig.before(`write ${ENTRY}`, async () => {
    await rig.deploy(row(aThenB()));
    await rig.feed("a", { partition: 1 });
  });
  await rig.feed("b");
  expect(rig.alerts).toEqual(["ab"]);
});

describe("an event that waits while its rule is replaced", () => {
  async function replacing(first, second, events) {
    const rig = await Rig.with(first, EVENT_TIME);
    await rig.feed(events.map((event) => ({ t: START, ...event })));
    await rig.deploy(row(first), row(second, { version: 2 }));
    await rig.sweep(60_000);
    return rig;
  }

  test("is judged by a new version that needs only one event", async () => {
    expect(versions(await replacing(begin("a"), begin("a"), [{ k: "a" }]))).toEqual([2]);
  });

  test("starts a run of a new version that matches the same things", async () => {
    expect(versions(await replacing(aThenB(), aThenB().options({ suppress: "1s" }), [{ k: "a" }, { k: "b" }]))).toEqual(
      [2],
    );
  });

  test("is judged by the old version alone, if that drains", async () => {
    const drain = { onUpdate: "drain" };
    expect(versions(await replacing(begin("a"), begin("a").options(drain), [{ k: "a" }]))).toEqual([1]);
    expect(versions(await replacing(aWithoutB(), aWithoutB().options(drain), [{ k: "a" }]))).toEqual([1]);
  });

  test("raises no absence of an event that the old version skipped", async () => {
    expect(versions(await replacing(begin("a"), aWithoutB(), [{ k: "a" }, { k: "b" }]))).toEqual([]);
  });

  test("raises no alert for the lack of a field that the old version did not keep", async () => {
    const [first, second] = [begin("a").options({ keep: ["t"] }), begin("a").where("card == nil")];
    expect(versions(await replacing(first, second, [{ k: "a", card: 1 }]))).toEqual([]);
  });
});

test("a draining version finishes its runs, and starts no more", async () => {
  const rig = await Rig.with(aThenB());
  await rig.feed([{ k: "a", n: 1 }]);
  await rig.deploy(row(aThenB()), row(aThenB().options({ onUpdate: "drain" }), { version: 2 }));
  await rig.feed([{ k: "a", n: 2 }, "b"]);
  expect(rig.alerts.map((alert, index) => `${alert} v${versions(rig)[index]}`).sort()).toEqual(["1b v1", "2b v2"]);
});

test("a shadow's alerts go only to the shadow destination", async () => {
  const rig = new Rig();
  await rig.deploy(row(begin("a")), row(begin("a").options({ shadow: true }), { version: 2 }));
  await rig.feed("a");
  expect(rig.sent).toMatchObject({ alerts: [{ ruleVersion: 1 }], shadow: [{ ruleVersion: 2, shadow: true }] });
});

test("an item outlives its suppression", async () => {
  const rig = await Rig.with(begin("a").options({ suppress: "30d" }));
  await rig.feed("a");
  await rig.sweep(7 * 3_600_000);
  expect(rig.keys[0].expiresAt * 1000).toBeGreaterThan(START + 30 * 86_400_000);
  await rig.feed("aa");
  rig.now += 31 * 86_400_000;
  await rig.feed("a");
  expect(rig.sent.alerts.map(({ suppressed }) => suppressed)).toEqual([undefined, 2]);
});
