// Prints what becomes of three large inputs, for large.test.ts.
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

async function main() {
  console.log(JSON.stringify({ runaway: await runawayKey(), keys: await manyKeys(), rules: await manyRules() }));
}

main();
