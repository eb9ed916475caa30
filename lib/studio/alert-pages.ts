// The alerts of the latest trials stay on the server, which hands them out a page at a time, or whole as CSV.
import type { Sample } from "../analysis/backtest/rule-tally";
import { ranges } from "../analysis/wording";
import { stringifyJson } from "../core/json";
import { type StudioContext, perStudio } from "./context";
import { RequestError } from "./request-error";

export const ALERT_LISTS = ["all", "gained", "lost"] as const;
export type AlertList = (typeof ALERT_LISTS)[number];

export interface TrialAlerts extends Record<AlertList, readonly Sample[]> {
  readonly hasTimes: boolean;
}

export const PAGE_SIZE = 100;
/** Of each list. */
export const MOST_ALERTS = 20_000;
/** One for each of a few open tabs. */
const TRIALS_KEPT = 4;

const trialsOf = perStudio(() => new Map<string, TrialAlerts>());

/** Gives the name under which the page can ask for them. */
export function keepAlerts(context: StudioContext, alerts: TrialAlerts): string {
  const [trials, name] = [trialsOf(context), crypto.randomUUID()];
  trials.set(name, alerts);
  if (trials.size > TRIALS_KEPT) trials.delete(trials.keys().next().value!);
  return name;
}

export function pageOfAlerts(context: StudioContext, trial: string, list: AlertList, page: number): readonly Sample[] {
  return alertsOf(context, trial)[list].slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
}

export function alertsAsCsv(context: StudioContext, trial: string, list: AlertList): string {
  const { hasTimes, [list]: samples } = alertsOf(context, trial);
  const header = ["key", "time", "kind", "version", "severity", "message", "values", "output", "lines", "events"];
  const rows = samples.map(({ alert, lines }) => [
    alert.key.length === 1 ? alert.key[0] : alert.key,
    hasTimes ? new Date(alert.time).toISOString() : undefined,
    alert.kind,
    alert.ruleVersion,
    alert.severity,
    alert.message,
    alert.values,
    alert.error ?? alert.output,
    // Without the word, a spreadsheet would read 1-3 as a date.
    lines.length > 0 ? `lines ${ranges(lines.toSorted((a, b) => a - b))}` : undefined,
    alert.events,
  ]);
  return [header, ...rows].map((row) => `${row.map(cellOf).join(",")}\r\n`).join("");
}

/** A spreadsheet runs text that starts with =, +, - or @ as a formula, unless an apostrophe comes first. */
function cellOf(value: unknown): string {
  if (value === undefined) return "";
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  const text = typeof value === "string" ? value : stringifyJson(value);
  return `"${(/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(text) ? `'${text}` : text).replaceAll('"', '""')}"`;
}

function alertsOf(context: StudioContext, trial: string): TrialAlerts {
  const alerts = trialsOf(context).get(trial);
  if (!alerts)
    throw new RequestError(410, "the studio no longer holds this trial's alerts: reload the page to try it again");
  return alerts;
}
