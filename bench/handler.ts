import { flinkSpeed } from "./flink";
import type { HandlerSpeed } from "./handler-speed";
import { resultOf } from "./programs";
import { atLeast, exactly, printTable, requireSame } from "./report";
import type { Workload } from "./workloads";

const WORKLOADS = ["takeover", "absence"];
const TIMES_FLINK = 1;
/** Lambda's Node runtime sets this to a twentieth of the function's memory, which is 1,024 MB by default. */
const AS_IN_LAMBDA = ["--max-semi-space-size=51"];

/** The whole match function, from base64 to the committed entry and the alerts' text, beside Flink's bare automaton. */
export function handler(workloads: readonly Workload[]): void {
  const rows = workloads
    .filter(({ name }) => workloads.length === 1 || WORKLOADS.includes(name))
    .map((workload) => {
      const { name, events } = workload;
      const flink = flinkSpeed(workload);
      const { matches, seconds, timerSeconds } = resultOf<HandlerSpeed>("handler-speed.ts", [name], AS_IN_LAMBDA);
      requireSame(`the matches of the handlers and Flink in ${name}`, matches, flink.matches);
      const times = atLeast(flink.seconds / seconds, TIMES_FLINK);
      const withTimers = flink.seconds / (seconds + timerSeconds);
      return [name, exactly(matches), events / flink.seconds, events / seconds, times, withTimers];
    });
  const heads = ["Flink, events a CPU second", "The match function", `Times Flink (target ${TIMES_FLINK})`];
  printTable(["Workload", "Matches", ...heads, "With the timers function"], rows);
}
