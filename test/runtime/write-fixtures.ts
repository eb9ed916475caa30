// Run once for each new format, as a released format's files never change:
// node scripts/run.mjs test/runtime/write-fixtures.ts
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { SNAPSHOT_FORMAT } from "../../lib/catalog/snapshot";
import { FORMAT } from "../../lib/runtime/commit/envelope";
import { aThenB, aWithoutB, begin, type Rig, row } from "./rig";
import { at, FIXTURES, StoredTable } from "./stored-table";

const FIGURES = `
aggregates:
  count: { count: "*", window: 1h }
  total: { sum: v, window: 1h }
  most: { max: v, window: 1h }
  spread: { stddev: v, window: 1h }
  shops: { countDistinct: shop, window: 1h }
when: k == 'z' && inList('watched', user)
`;

/** Leaves each kind of thing that is stored. stored.test.ts says what each must go on to. */
async function leaveState(rig: Rig) {
  const sum = begin("pay", "SKIP_PAST_LAST_EVENT").oneOrMore().options({ having: "sumOf('pay', 'v') >= 10" });
  const held = begin("h", "SKIP_PAST_LAST_EVENT").followedBy("i").where("k == 'i' && v == firstOf('h', 'v')");
  const rows = [
    row(aThenB("10m"), { id: "sequence" }),
    row(aWithoutB("10m").options({ keyBy: ["shop"] }), { id: "absence" }),
    row(sum.within("10m"), { id: "sum" }),
    row(begin("s").options({ suppress: "1m" }), { id: "suppressed" }),
    row(held.within("10m"), { id: "held" }),
    row(begin("o"), { id: "unsent" }),
    { id: "figures", version: 1, pattern: FIGURES },
    row(
      { within: "10m", steps: [{ both: { anyOrder: [{ p: "k == 'p'" }, { q: "k == 'q'" }] } }] },
      { id: "any-order" },
    ),
  ];
  rig.lists = { watched: ["gil"] };
  // So short a journal is flushed on the way, which leaves some keys in items and others in entries.
  Object.assign(rig.settings, { shards: 2, limits: { ...rig.settings.limits, age: 2_000, partBytes: 700 } });
  await rig.deploy(...rows);
  await rig.feed([
    at("ann", "a", 0, { shop: "north" }),
    at("bob", "pay", 0, { v: 4, note: "long enough to be compressed ".repeat(50) }),
    at("bob", "pay", 0, { v: 5 }),
    at("cy", "s", 0),
    at("cy", "s", 0),
    at("gil", "m", 0, { v: 2.5, shop: "east" }),
    at("gil", "m", 0, { v: 4, shop: "west" }),
    at("hal", "q", 0),
    at("dee", "h", 0, { v: 1 }),
    at("dee", "h", 0, { v: 2 }),
    at("dee", "i", 0, { v: 2 }),
  ]);
  await rig.wait(10_000);
  await rig.deploy(...rows, row(aThenB("1s").options({ onUpdate: "drain" }), { id: "sequence", version: 2 }));
  await rig.feed([at("eve", "a", 10), at("eve", "b", 10.5)], { partition: 1 });
  rig.failAt("send alerts");
  await rig.feed([at("fay", "o", 3)], { partition: 1 });
}

async function main() {
  const table = await StoredTable.open();
  await leaveState(table.rig);
  const items = await table.items();
  await table.close();
  const isOfSnapshot = ({ pk }) => pk.S.startsWith("rules#");
  const write = (name, own) =>
    writeFileSync(join(FIXTURES, name), own.map((item) => `${JSON.stringify(item)}\n`).join(""));
  write(
    `state-${FORMAT}.jsonl`,
    items.filter((item) => !isOfSnapshot(item)),
  );
  write(`snapshot-${SNAPSHOT_FORMAT}.jsonl`, items.filter(isOfSnapshot));
}

main();
