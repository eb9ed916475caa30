import { readStatuses } from "../../lib/catalog/snapshot";
import { unpack } from "../../lib/runtime/commit/envelope";
import { Erasure } from "../../lib/runtime/maintenance/erase";
import { ErasedValue } from "../../lib/runtime/maintenance/erased-value";
import { START } from "./rig";
import { at, StoredTable } from "./stored-table";

let table;
beforeEach(async () => void (table = await StoredTable.open()));
afterEach(() => table.close());

test.each([1, 2])("state and a snapshot in format %i open, and go on to the right alerts", async (format) => {
  const { rig } = table;
  await table.load(`snapshot-${format}.jsonl`);
  await table.load(`state-${format}.jsonl`);
  const statuses = await readStatuses(rig.snapshots);
  expect([statuses.generation, statuses.rules.length]).toEqual([2, format === 1 ? 6 : 8]);

  // The topic as it was: the last record is applied to its key, and its alert is not sent.
  rig.write(Array(format === 1 ? 8 : 11).fill(null));
  rig.now = START + 10_000;
  const retried = rig.write([at("eve", "a", 10), at("eve", "b", 10.5), at("fay", "o", 3)], { partition: 1 });
  expect(await rig.process(retried)).toMatchObject({ duplicates: format === 1 ? 2 : 3, watermark: START + 3_000 });
  rig.now = START + 20_000;
  await rig.feed([
    at("ann", "b", 20),
    at("bob", "pay", 20, { v: 1 }),
    at("cy", "s", 20),
    at("gil", "z", 20),
    at("hal", "p", 20),
  ]);
  await rig.sweep(50_000);
  await rig.feed([at("cy", "s", 70)]);
  await rig.sweep(600_000);

  const told = rig.sent.alerts.map(({ key, ruleId, ruleVersion, time, events, suppressed }) => {
    const taken = Object.values(events)
      .flat()
      .map(({ k, v = "" }) => k + v);
    return `${key}: ${ruleId} v${ruleVersion} at ${(time - START) / 1000} of ${taken}${suppressed ? `, after ${suppressed}` : ""}`;
  });
  expect(told.sort()).toEqual([
    "ann: sequence v1 at 20 of a,b",
    "bob: sum v1 at 20 of pay4,pay5,pay1",
    "cy: suppressed v1 at 70 of s, after 2",
    "dee: held v1 at 0 of h2,i2",
    "eve: sequence v2 at 10.5 of a,b",
    "fay: unsent v1 at 3 of o",
    ...(format === 1 ? [] : ["gil: figures v1 at 20 of z", "hal: any-order v1 at 20 of q,p"]),
    "north: absence v1 at 600 of a",
  ]);
  expect(rig.sent.alerts.flatMap(({ values }) => values ?? [])).toEqual(
    format === 1 ? [] : [{ count: 3, total: 6.5, most: 4, spread: expect.closeTo(1.06066), shops: 2 }],
  );
  expect(rig.sent.notices).toEqual([]);
  // Receivers deduplicate by id, so a release must not change how one is made.
  expect(rig.sent.alerts.find(({ key }) => key[0] === "ann").id).toBe(
    format === 1 ? "3daf0b8ca9da91bf5d15af87bc50bfd6" : "cee3b2ca4dc8d27bac12294eb0d320e5",
  );
});

test("erasing empties an item of format 1, and its unsent alert still goes out", async () => {
  const { rig } = table;
  await table.load("snapshot-1.jsonl");
  await table.load("state-1.jsonl");
  async function holding(user) {
    const found = [];
    for await (const items of rig.store.scan("key#"))
      found.push(...items.filter(({ body }) => unpack(body).includes(`"${user}"`)));
    return found.length;
  }
  for (const [user, unsent] of Object.entries({ ann: 0, fay: 1 })) {
    expect(await holding(user)).toBeGreaterThan(0);
    const erasure = new Erasure(await rig.runtime("command"), new ErasedValue(["user"], user));
    await erasure.search();
    expect(await erasure.apply()).toMatchObject({ keys: 1, unsent });
    expect(await holding(user)).toBe(0);
  }
  rig.write(Array(8).fill(null));
  rig.now = START + 60_000;
  await rig.feed([at("ann", "b", 20), at("bob", "pay", 20, { v: 1 })]);
  await rig.wait(20_000);
  const keys = rig.sent.alerts.map(({ key }) => key[0]);
  expect(["ann", "bob", "fay"].filter((user) => keys.includes(user))).toEqual(["bob", "fay"]);
});
