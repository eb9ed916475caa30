// Times the matcher on one workload, in a process of its own as Flink is, and prints the best pass as JSON.
// To profile: node --cpu-prof scripts/run.mjs bench/matcher-speed.ts takeover
import { createMatcher } from "lambda-cep";
import { cpuSeconds } from "./programs";
import { type Activity, KEY_AND_TIME, parsedEventsOf, PASSES, rowsOf, type Speed, workloadNamed } from "./workloads";

/** A pass of a short workload ends before V8 has compiled the code, where Flink's pass takes 20 seconds or more. */
const WARM_UP_SECONDS = 3;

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
const passes: Speed[] = [];
const warmAt = cpuSeconds() + WARM_UP_SECONDS;
while (passes.length < PASSES || cpuSeconds() < warmAt) passes.push(pass(events));
console.log(JSON.stringify(passes.sort((a, b) => a.seconds - b.seconds)[0]));
