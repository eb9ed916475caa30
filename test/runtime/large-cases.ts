// Prints what becomes of large inputs, for large.test.ts.
import { readStatus } from "../../lib/runtime/status";
import { aThenB, begin, Rig } from "./rig";

async function runawayKey() {
  const rig = await Rig.with(begin("a").oneOrMore().allowCombinations().followedBy("b").where("k == 'b'").within("1h"));
  await rig.feed([..."a".repeat(2_000), { k: "a", user: "v" }, { k: "b", user: "v" }]);
  return { ...rig.sent, megabytes: process.resourceUsage().maxRSS / 1024 };
}

async function manyKeys() {
  const rig = await Rig.with(aThenB());
  const keys = async () => (await readStatus(rig.store)).shards[0].keys + rig.keys.length;
  await rig.feed(Array.from({ length: 10_000 }, (_, user) => ({ k: "a", user })));
  const before = await keys();
  await rig.sweep(7 * 3_600_000);
  return { before, after: await keys() };
}

async function manyRules() {
  const rig = new Rig();
  const pattern = JSON.stringify(aThenB());
  const rowOf = (_, id) => ({ id: `${id}`, version: 1, pattern: pattern.replace("k == 'a'", `k == 'a${id}'`) });
  const { rules, refused } = await rig.deploy(...Array.from({ length: 10_000 }, rowOf));
  await rig.feed(["a9999", "b"]);
  return { rules, refused, alerts: rig.sent.alerts };
}

/** Each of 1,000 small keys is stored in one block with 90 kB of another's. A new environment decodes the small ones. */
async function keysOfManyBlocks() {
  const rig = await Rig.with(aThenB());
  const small = Array.from({ length: 1_000 }, (_, user) => ({ k: "a", user }));
  for (const event of small) await rig.feed([event, { k: "a", user: `large${event.user}`, pad: "x".repeat(90_000) }]);
  const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed / 2 ** 20);
  const before = heap();
  const { keysWritten } = await rig.feed(small, { environment: "cold" });
  return { megabytes: heap() - before, keysWritten, entries: rig.entries.length };
}

async function main() {
  const [runaway, keys, rules] = [await runawayKey(), await manyKeys(), await manyRules()];
  console.log(JSON.stringify({ runaway, keys, rules, blocks: await keysOfManyBlocks() }));
}

main();
