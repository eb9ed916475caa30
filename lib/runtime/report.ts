import type { Rule } from "../rule/model/rule";

export interface RuleCounts {
  /** Events that had the rule's key fields. */
  events: number;
  matches: number;
  timeouts: number;
  conditionErrors: number;
  /** Runs and matches that a limit dropped. */
  overflows: number;
  lastError?: string;
}

/** What one call did. */
export interface Report {
  /** Of the rules that it ended with; 0 before the first snapshot. */
  generation: number;
  /** `undefined` until there has been evidence for one. */
  watermark?: number;
  keysRead: number;
  /** Writes of keys, those that clear an outbox included. */
  keysWritten: number;
  /** Writes that another invocation got ahead of. */
  conflicts: number;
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
  tombstones: number;
  /** Records that were decoded and had a time. */
  events: number;
  /** Events that lack the key fields of at least one rule. */
  withoutKey: number;
  /** Those that lack the key fields of every rule. */
  withoutAnyKey: number;
  /** How long ago the oldest unfinished record was stamped, in milliseconds. */
  lag: number;
}

export interface SweepReport extends Report {
  /** Entries of the due index that were looked at. */
  due: number;
  /** The wall-clock time before which all records are known to be finished. */
  readUpTo?: number;
  /** Why the probe gave no evidence. Timers that were already due have still fired. */
  probeError?: unknown;
  /** Items that failed, and will be tried again. */
  readonly failures: { readonly pk: string; readonly error: unknown }[];
  /** False if time ran out while items were still due. */
  complete: boolean;
}

export function emptyReport(): Report {
  const notices = { late: 0, rejected: 0, overflow: 0 };
  return {
    generation: 0,
    keysRead: 0,
    keysWritten: 0,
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
    tombstones: 0,
    events: 0,
    withoutKey: 0,
    withoutAnyKey: 0,
    lag: 0,
  };
}

export function countsOf(rules: Map<Rule, RuleCounts>, rule: Rule): RuleCounts {
  let counts = rules.get(rule);
  if (!counts) rules.set(rule, (counts = { events: 0, matches: 0, timeouts: 0, conditionErrors: 0, overflows: 0 }));
  return counts;
}

export function addCounts(total: Map<Rule, RuleCounts>, more: ReadonlyMap<Rule, RuleCounts>): void {
  for (const [rule, counts] of more) {
    const sum = countsOf(total, rule);
    sum.matches += counts.matches;
    sum.timeouts += counts.timeouts;
    sum.conditionErrors += counts.conditionErrors;
    sum.overflows += counts.overflows;
    if (counts.lastError !== undefined) sum.lastError = counts.lastError;
  }
}
