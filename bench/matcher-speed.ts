// Times the matcher on one workload, in a process of its own as Flink is, and prints the best pass as JSON.
// To profile: node --cpu-prof scripts/run.mjs bench/matcher-speed.ts takeover
import { createMatcher } from "lambda-cep";
import { cpuSeconds } from "./programs";
import { type Activity, KEY_AND_TIME, parsedEventsOf, PASSES, rowsOf, type Speed, workloadNamed } from "./workloads";

const workload = workloadNamed(process.argv[2]);
const rules = rowsOf(workload.patterns());

function pass(events: readonly Activity[]): Speed {
  const matcher = createMatcher<Activity>({ rules, ...KEY_AND_TIME });
  const start = cpuSeconds();
  let matches = 0;
  for (const event of events) for (const { kind } of matcher.push(event)) if (kind === "match") matches++;
  for (const { kind } of matcher.finish()) if (kind === "match") matches++;
  return { matches, seconds: cpuSeconds() - start };
}

const events = parsedEventsOf(workload);
const passes = Array.from({ length: PASSES }, () => pass(events));
console.log(JSON.stringify(passes.sort((a, b) => a.seconds - b.seconds)[0]));
