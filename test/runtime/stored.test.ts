import { readStatuses } from "../../lib/catalog/snapshot";
import { START } from "./rig";
import { at, StoredTable } from "./stored-table";

let table;
beforeAll(async () => void (table = await StoredTable.open()));
afterAll(() => table.close());

test("state and a snapshot in format 1 open, and go on to the right alerts", async () => {
  const { rig } = table;
  await table.load("snapshot-1.jsonl");
  await table.load("state-1.jsonl");
  const statuses = await readStatuses(rig.snapshots);
  expect([statuses.generation, statuses.rules.length]).toEqual([2, 6]);

  // The topic as it was: the last record is applied to its key, and not finished.
  rig.write(Array(8).fill(null));
  rig.now = START + 10_000;
  const retried = rig.write([at("eve", "a", 10), at("eve", "b", 10.5), at("fay", "o", 3)], { partition: 1 });
  expect(await rig.process(retried)).toMatchObject({ duplicates: 2, watermark: START + 3_000 });
  rig.now = START + 20_000;
  await rig.feed([at("ann", "b", 20), at("bob", "pay", 20, { v: 1 }), at("cy", "s", 20)]);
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
    "north: absence v1 at 600 of a",
  ]);
  expect(rig.sent.notices).toEqual([]);
  // Receivers deduplicate by id, so a release must not change how one is made.
  expect(rig.sent.alerts.find(({ key }) => key[0] === "ann").id).toBe("3daf0b8ca9da91bf5d15af87bc50bfd6");
});
