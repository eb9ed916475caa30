import { flinkSpeed } from "./flink";
import { resultOf } from "./programs";
import { atLeast, exactly, printTable, requireSame } from "./report";
import type { Speed, Workload } from "./workloads";

/** Makes garbage collection rare, as the large heap in `flink.ts` does for Flink. */
const LARGE_YOUNG_HEAP = ["--min-semi-space-size=128", "--max-semi-space-size=128"];

/** `createMatcher` beside Flink CEP. */
export function engine(workloads: readonly Workload[]): void {
  const rows = workloads.map((workload) => {
    const { name, events, timesFlink } = workload;
    const flink = flinkSpeed(workload);
    const ours = resultOf<Speed>("matcher-speed.ts", [name], LARGE_YOUNG_HEAP);
    const byDefault = resultOf<Speed>("matcher-speed.ts", [name]);
    requireSame(`the matches of lambda-cep and Flink in ${name}`, ours.matches, flink.matches);
    const times = atLeast(flink.seconds / ours.seconds, timesFlink);
    const speeds = [events / flink.seconds, events / ours.seconds];
    return [name, exactly(ours.matches), ...speeds, times, timesFlink, flink.seconds / byDefault.seconds];
  });
  const heads = ["Flink, events a CPU second", "lambda-cep", "Times Flink", "Target", "With Node's default heap"];
  printTable(["Workload", "Matches", ...heads], rows);
}
