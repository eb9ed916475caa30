// Times the match and timers functions on one workload, in a process of their own, and prints the best pass as JSON.
// To profile: node --cpu-prof scripts/run.mjs bench/handler-speed.ts takeover
import type { MskEvent } from "../lib/formats/msk";
import { cpuSeconds } from "./programs";
import { batchesOf, IN_EVENT_TIME, Stack } from "./stack";
import { eventsOf, PASSES, rowsOf, type Speed, workloadNamed } from "./workloads";

/** `seconds` are the match function's. */
export interface HandlerSpeed extends Speed {
  readonly timerSeconds: number;
}

const BATCH_SIZE = 1_000;
const HOUR = 3_600_000;

const workload = workloadNamed(process.argv[2]);
const traffic = { ...workload, events: Number(process.argv[3] ?? workload.events) };
// Lambda's runtime parses each invocation just before it calls the handler, so only one is ever held as objects.
const invocations = Array.from(batchesOf(eventsOf(traffic), BATCH_SIZE), ({ event, time }) => ({
  bytes: Buffer.from(JSON.stringify(event)),
  time,
}));

async function cpuOf(work: () => Promise<void>): Promise<number> {
  const start = cpuSeconds();
  await work();
  return cpuSeconds() - start;
}

async function pass(): Promise<HandlerSpeed> {
  const stack = await Stack.deploy(rowsOf(workload.patterns()), IN_EVENT_TIME);
  let [seconds, timerSeconds] = [0, 0];
  for (const { bytes, time } of invocations) {
    const event = JSON.parse(bytes.toString()) as MskEvent;
    seconds += await cpuOf(() => stack.match({ event, time }));
    timerSeconds += await cpuOf(() => stack.sweep(time));
  }
  timerSeconds += await cpuOf(() => stack.sweep(invocations.at(-1)!.time + HOUR));
  return { matches: stack.matches, seconds, timerSeconds };
}

async function main(): Promise<void> {
  const passes: HandlerSpeed[] = [];
  while (passes.length < PASSES) passes.push(await pass());
  console.log(JSON.stringify(passes.sort((a, b) => a.seconds - b.seconds)[0]));
}

void main();
