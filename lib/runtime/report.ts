import type { Rule } from "../rule/model/rule";
import type { Journal } from "./commit/journal";
import type { Route } from "./delivery/message";

export interface RuleCounts {
  /** Events that had the rule's key fields. */
  events: number;
  matches: number;
  timeouts: number;
  conditionErrors: number;
  /** Runs and matches that a limit dropped. */
  overflows: number;
  /** Alerts that the rule's warm-up held back. */
  heldBack: number;
  /** Comparisons that put two numbers in alphabetical order, because both were text, and the last of them. */
  textComparisons: number;
  lastTextComparison?: string;
  lastError?: string;
}

/** What one call did. */
export interface Report {
  /** Of the rules that it ended with; 0 before the first snapshot. */
  generation: number;
  /** `undefined` until there has been evidence for one. */
  watermark?: number;
  /** The number of shards that the table has. */
  shards: number;
  /** Keys that the journal lacked, and whose items were read. */
  keysRead: number;
  /** Keys whose new state was committed. */
  keysWritten: number;
  /** Keys that a flush wrote to their items. */
  keysFlushed: number;
  /** Journal entries written. */
  commits: number;
  /** Offers of an entry that another invocation got ahead of. */
  conflicts: number;
  /** Messages in the shards that it used that are not known to be delivered, and when the oldest was committed. */
  unsent: number;
  unsentSince?: number;
  /** The destinations that failed. Their messages wait in the journal. */
  readonly deliveryErrors: Map<Route, unknown>;
  /** Alerts that their destination took. */
  alerts: number;
  /** Messages that were refused for good. */
  deadLetters: number;
  /** Notices sent, by kind. */
  readonly notices: { late: number; rejected: number; overflow: number };
  /** Only rules that have something to count. */
  readonly rules: Map<Rule, RuleCounts>;
}

export interface BatchReport extends Report {
  readonly records: number;
  /** Records that were finished before this call. */
  duplicates: number;
  /** Records that this call finished. */
  finished: number;
  tombstones: number;
  /** Records that were decoded and had a time. */
  events: number;
  /** Events that lack the key fields of at least one rule. */
  withoutKey: number;
  /** Those that lack the key fields of every rule. */
  withoutAnyKey: number;
  /** The field that the first of them lacked, and a rule that needs it. */
  missingKey?: string;
  /** How long ago the oldest unfinished record was stamped, in milliseconds. */
  lag: number;
}

export interface SweepReport extends Report {
  /** Keys whose timer was due. */
  due: number;
  /** The wall-clock time before which all records are known to be finished. */
  readUpTo?: number;
  /** Why the probe gave no evidence. Timers that were already due have still fired. */
  probeError?: unknown;
  /** What failed, and will be tried again. */
  readonly failures: { readonly pk: string; readonly error: unknown }[];
  /** False if time ran out, or too many alerts were unsent, while keys were still due. */
  complete: boolean;
}

export function emptyReport(): Report {
  const notices = { late: 0, rejected: 0, overflow: 0 };
  return {
    generation: 0,
    keysRead: 0,
    shards: 1,
    keysWritten: 0,
    keysFlushed: 0,
    commits: 0,
    unsent: 0,
    deliveryErrors: new Map(),
    conflicts: 0,
    alerts: 0,
    deadLetters: 0,
    notices,
    rules: new Map(),
  };
}

export function emptyBatchReport(records: number): BatchReport {
  return {
    ...emptyReport(),
    records,
    duplicates: 0,
    finished: 0,
    tombstones: 0,
    events: 0,
    withoutKey: 0,
    withoutAnyKey: 0,
    lag: 0,
  };
}

export function emptySweepReport(): SweepReport {
  return { ...emptyReport(), due: 0, failures: [], complete: true };
}

export function countUnsent(report: Report, journals: Iterable<Journal>): void {
  const outboxes = [...journals].flatMap(({ view }) => [...view.unsent.values()].flatMap((some) => [...some.values()]));
  report.unsent = outboxes.reduce((sum, { count }) => sum + count, 0);
  if (outboxes.length > 0) report.unsentSince = outboxes.reduce((first, { at }) => Math.min(first, at), Infinity);
}

export function countsOf(rules: Map<Rule, RuleCounts>, rule: Rule): RuleCounts {
  let counts = rules.get(rule);
  if (!counts)
    rules.set(
      rule,
      (counts = {
        events: 0,
        matches: 0,
        timeouts: 0,
        conditionErrors: 0,
        overflows: 0,
        heldBack: 0,
        textComparisons: 0,
      }),
    );
  return counts;
}

export function addCounts(total: Map<Rule, RuleCounts>, more: ReadonlyMap<Rule, RuleCounts>): void {
  for (const [rule, counts] of more) {
    const sum = countsOf(total, rule);
    sum.matches += counts.matches;
    sum.timeouts += counts.timeouts;
    sum.conditionErrors += counts.conditionErrors;
    sum.overflows += counts.overflows;
    sum.textComparisons += counts.textComparisons;
    sum.lastTextComparison ??= counts.lastTextComparison;
    sum.heldBack += counts.heldBack;
    if (counts.lastError !== undefined) sum.lastError = counts.lastError;
  }
}
