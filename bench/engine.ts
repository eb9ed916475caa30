import { flinkSpeed } from "./flink";
import { resultOf } from "./programs";
import { atLeast, exactly, printTable, requireSame } from "./report";
import type { Speed, Workload } from "./workloads";

/** `createMatcher` beside Flink CEP. */
export function engine(workloads: readonly Workload[]): void {
  const rows = workloads.map((workload) => {
    const { name, events, timesFlink } = workload;
    const flink = flinkSpeed(workload);
    const ours = resultOf<Speed>("matcher-speed.ts", name);
    requireSame(`the matches of lambda-cep and Flink in ${name}`, ours.matches, flink.matches);
    const times = atLeast(flink.seconds / ours.seconds, timesFlink);
    return [name, exactly(ours.matches), events / flink.seconds, events / ours.seconds, times, timesFlink];
  });
  printTable(["Workload", "Matches", "Flink, events a CPU second", "lambda-cep", "Times Flink", "Target"], rows);
}
