import { brief, counted, indented, instant, keyInWords, page, ranges, table } from "../wording";
import type { ExplainedEvent, ExplainedRun, Explanation } from "./explanation";

const LONGEST_EVENT_LIST = 40;

/** As `lambda-cep explain` prints it. */
export function formatExplanation(explanation: Explanation): string {
  return page(explanationLines(explanation, instant));
}

export function explanationLines(explanation: Explanation, timeInWords: (time: number) => string): string[] {
  const { ruleId, key, totals, runs, events, warnings } = explanation;
  const counts = [counted(totals.events, "event"), counted(totals.runs, "run"), counted(totals.alerts, "alert")];
  const shown = shownEvents(explanation);
  const hasVersions = new Set(runs.map(({ ruleVersion }) => ruleVersion)).size > 1;
  return [
    ...nearestMissLines(explanation),
    `Rule ${ruleId}, key ${keyInWords(key)}: ${counts.join(", ")}`,
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...section(
      "Runs",
      runs.length,
      totals.runs,
      runs.flatMap((run) => runLines(run, hasVersions)),
    ),
    ...section(
      "Events",
      shown.length,
      totals.events,
      eventLines(
        shown,
        events.some(({ line, number, isAlert }) => !isAlert && line !== number),
        timeInWords,
      ),
    ),
  ];
}

function nearestMissLines({ nearestMiss, runs }: Explanation): string[] {
  if (!nearestMiss) return [];
  const { run, event, reason } = nearestMiss;
  if (run === undefined) return [`Nearest miss: no run started; event ${event} came closest`, `  It ${reason}`, ""];
  return [
    `Nearest miss: run ${run} took ${takenInWords(runs[run - 1])}`,
    ...indented(`It ${reason}`.split(/; (?=event \d+ did not fit)/)),
    "",
  ];
}

function section(title: string, shown: number, total: number, lines: readonly string[]): string[] {
  return shown === 0
    ? []
    : ["", shown < total ? `${title} (${shown} of ${total.toLocaleString("en-US")})` : title, ...indented(lines)];
}

function runLines(run: ExplainedRun, withVersion: boolean): string[] {
  const version = withVersion ? ` (version ${run.ruleVersion})` : "";
  return [`${run.number}. took ${takenInWords(run)}${version}`, ...run.ends.map(({ reason }) => `   ${reason}`)];
}

/** `events 1-3 as probe, event 7 as drain`. */
function takenInWords({ taken, length }: ExplainedRun): string {
  const stretches: { step: string; events: number[] }[] = [];
  for (const { step, event } of taken) {
    if (stretches.at(-1)?.step === step) stretches.at(-1)!.events.push(event);
    else stretches.push({ step, events: [event] });
  }
  const words = stretches
    .map(({ step, events }) => `${events.length === 1 ? "event" : "events"} ${ranges(events)} as ${step}`)
    .join(", ");
  return length > taken.length ? `${words}, and ${length - taken.length} more in between` : words;
}

/** Where they do not all fit, those that the nearest miss and the runs' ends name come first. */
function shownEvents({ events, runs, nearestMiss }: Explanation): readonly ExplainedEvent[] {
  const miss = runs.find(({ number }) => number === nearestMiss?.run);
  const named = ({ ends }: ExplainedRun): (number | undefined)[] =>
    ends.flatMap(({ event, passed }) => [event, passed]);
  const wanted = [
    nearestMiss?.event,
    ...(miss ? [...named(miss), ...miss.taken.map(({ event }) => event)] : []),
    ...runs.flatMap(named),
    ...events.map(({ number }) => number),
  ];
  const shown = new Set([...new Set(wanted.filter((number) => number !== undefined))].slice(0, LONGEST_EVENT_LIST));
  return events.filter(({ number }) => shown.has(number));
}

function eventLines(
  events: readonly ExplainedEvent[],
  withLines: boolean,
  timeInWords: (time: number) => string,
): string[] {
  const rows = events.map(({ number, line, time, steps, event, aggregates, isAlert }) => [
    `${number}.`,
    timeInWords(time) + (withLines && !isAlert ? `  line ${line}` : ""),
    steps.join(", ") || "-",
    ...Object.entries(aggregates ?? {}).map(([name, value]) => `${name}=${value === null ? "unknown" : brief(value)}`),
    isAlert ? `an alert of ${String(event.ruleId)}${event.values ? ` with ${brief(event.values)}` : ""}` : brief(event),
  ]);
  return table(rows, [0]);
}
