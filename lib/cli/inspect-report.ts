import { labelOf } from "../catalog/candidate";
import { formatDuration } from "../core/duration";
import type { AggregateView, RuleView, RunView, TakenView } from "../engine/state/inspect";
import { stringifyJson } from "../core/json";
import { printable } from "../rule/model/fault";
import type { FoundKey } from "./inspect-key";

export function formatKeys(keys: readonly FoundKey[]): string {
  return keys.map((view) => keyLines(view).map(printable).join("\n")).join("\n\n");
}

function keyLines({ fields, key, rules, waiting = [], hasOutbox, bytes }: FoundKey): string[] {
  const name = fields.map((field, i) => `${field} = ${stringifyJson(key[i])}`).join(", ") || "The one key";
  if (bytes === undefined) return [`${name}: nothing is stored`];
  const runs = rules.reduce((count, rule) => count + rule.runs.length, 0);
  return [
    `${name}: ${runs} ${runs === 1 ? "run" : "runs"} in ${bytes} bytes`,
    ...indent([
      ...rules.flatMap(ruleLines),
      ...(waiting.length > 0 ? ["Events that wait for the watermark"] : []),
      ...indent(waiting.map(({ time, event }) => `${timeOf(time)}  ${stringifyJson(event)}`)),
      ...(hasOutbox ? ["Alerts are committed, and not yet known to be sent"] : []),
    ]),
  ];
}

function ruleLines({ tenant, ruleId, ruleVersion, runs, held, suppressed, aggregates = [] }: RuleView): string[] {
  return [
    `Rule ${labelOf({ tenant, id: ruleId })}, version ${ruleVersion}`,
    ...indent([
      ...aggregates.map(aggregateLine),
      ...runs.flatMap((run) => [runLine(run), ...eventLines(run.events)]),
      ...held.flatMap(({ time, events }) => [
        `A match of ${timeOf(time)} waits for an earlier run`,
        ...eventLines(events),
      ]),
      ...suppressed.map(
        ({ kind, until, leftOut }) => `Each ${kind} is suppressed until ${timeOf(until)} (${leftOut} so far)`,
      ),
    ]),
  ];
}

function aggregateLine({ name, function: kind, window, value, time }: AggregateView): string {
  const shown = value === null ? "unknown" : stringifyJson(value);
  const figure = kind === "seenBefore" ? `remembers ${shown} ${value === 1 ? "value" : "values"}` : `= ${shown}`;
  return `${name} ${figure} (${kind} over the ${formatDuration(window)} up to ${timeOf(time)})`;
}

function runLine({ waitsFor, lacks, guards, deadline }: RunView): string {
  const goal = waitsFor === undefined ? "" : `for ${lacks ? `${lacks.join(" or ")} of ` : ""}${waitsFor} `;
  const unless = guards.length > 0 ? `, unless ${guards.join(" or ")} comes first` : "";
  return `A run waits ${goal}until ${timeOf(deadline)}${unless}`;
}

function eventLines(events: readonly TakenView[]): string[] {
  return indent(events.map(({ step, time, event }) => `${step}  ${timeOf(time)}  ${stringifyJson(event)}`));
}

function timeOf(time: number): string {
  return new Date(time).toJSON() ?? String(time);
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
