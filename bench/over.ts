import { eventFileOf } from "./event-file";
import { runFlink } from "./flink";
import type { OverSpeed } from "./over-speed";
import { resultOf } from "./programs";
import { atLeast, exactly, printTable, requireSame } from "./report";
import { HOURLY, PASSES } from "./workloads";

const TIMES_FLINK = 2;

/** A count and a sum over an hour, in `createMatcher` and in Flink SQL. */
export function over(): void {
  const flink = runFlink<OverSpeed>("OverWindow", eventFileOf(HOURLY), String(PASSES));
  const ours = resultOf<OverSpeed>("over-speed.ts");
  requireSame("the matches of lambda-cep and Flink SQL", ours.matches, flink.matches);
  requireSame("the counts and sums of lambda-cep and Flink SQL", ours.checksum, flink.checksum);
  const { name, events } = HOURLY;
  const times = atLeast(flink.seconds / ours.seconds, TIMES_FLINK);
  printTable(
    ["Workload", "Matches", "Flink SQL, events a CPU second", "lambda-cep", `Times Flink (target ${TIMES_FLINK})`],
    [[name, exactly(ours.matches), events / flink.seconds, events / ours.seconds, times]],
  );
}
