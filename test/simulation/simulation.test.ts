import { runBundled } from "../support/bundled";
import { FAULTS } from "./scenario";
import { simulate } from "./simulation";

const RARE_PATHS = [
  ...["conflict", "entry in parts", "checkpoint", "alerts carried forward", "split", "batch across shards"],
  ...["key flushed or ended", "alert delivered again", "dead letter", "oversized alert"],
  ...["late notice", "rejected notice", "overflow notice", "comparison with the matcher"],
  ...["new version", "scheduled version", "invalid version", "edit in place", "switch off", "rollback"],
  ...["match with having", "immediate release", "alert after suppressed ones", "shadow alert"],
  ...["alert with aggregates", "alert over alerts", "alert by a list", "new description"],
  ...["furthest timeout", "alert of a draining version"],
  ...["stop", "lost entries", "alert after a loss", "events waiting in format 1", "old function fenced"],
  ...["hot partition key", "further timers worker"],
];

test("300 seeds break no promise, and meet every fault and rule option", () => {
  const stdout = runBundled("test/simulation/main.ts", ["300"]);
  expect(stdout).toContain("300 seeds from 1: no violation");
  expect([...FAULTS, ...RARE_PATHS].filter((what) => !stdout.includes(`  ${what}\n`))).toEqual([]);
}, 300_000);

test("a seed replays call for call", async () => {
  const trace = async (seed) => {
    const lines = [];
    await simulate(seed, (line) => lines.push(line));
    return lines;
  };
  const first = await trace(7);
  expect(await trace(8)).not.toEqual(first);
  expect(await trace(7)).toEqual(first);
});
