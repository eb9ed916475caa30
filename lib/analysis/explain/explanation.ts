import type { Event } from "../../core/event";

/** What one rule did with one key's events. Times are epoch milliseconds; events are named by their `number`. */
export interface Explanation {
  readonly ruleId: string;
  readonly key: readonly unknown[];
  /** Of all that there were, listed or not. */
  readonly totals: { readonly events: number; readonly runs: number; readonly alerts: number };
  /** How many events started a run. This is how a funnel counts: the runs that split from one first event are one. */
  readonly runsStarted: number;
  /** What became of the events that the `lines` option names. It names a run, or an event that started none. */
  readonly subject?: {
    readonly events: readonly number[];
    readonly run?: number;
    readonly event?: number;
    readonly reason: string;
  };
  /** What came closest to a match without being part of one. It names a run, or an event that started none. */
  readonly nearestMiss?: { readonly run?: number; readonly event?: number; readonly reason: string };
  /** The nearest misses and the alerts, in the order of their first events. */
  readonly runs: readonly ExplainedRun[];
  /** In time order. Of a long history, only those that the runs name. */
  readonly events: readonly ExplainedEvent[];
  /** What may have kept events from the rule: late and rejected events, failing conditions, limits. */
  readonly warnings: readonly string[];
  /** With the `series` option, each aggregate that gives numbers. */
  readonly series?: readonly AggregateSeries[];
}

/** An aggregate's value at the key's events. Of a long history, the lowest and the highest of each stretch. */
export interface AggregateSeries {
  readonly name: string;
  readonly points: readonly { readonly time: number; readonly value: number }[];
}

export interface ExplainedEvent {
  /** Among the key's events, as they arrived, from 1. */
  readonly number: number;
  /** Its line in a file, or its number in a list. */
  readonly line: number;
  readonly time: number;
  readonly event: Event;
  /** The steps under which runs took it. */
  readonly steps: readonly string[];
  /** Why it started no run, if no run took it. */
  readonly reason?: string;
  /** The value of each of the rule's aggregates, as a condition saw it at this event; null where it was unknown. */
  readonly aggregates?: Readonly<Record<string, unknown>>;
  /** Set for the match of another rule that `from: alerts` read. Such events are numbered last, and have no line. */
  readonly isAlert?: true;
}

/** The runs that took the same events under the same steps. */
export interface ExplainedRun {
  /** Its place in `runs`, from 1. */
  readonly number: number;
  /** The place of its first event among those that started a run, from 1. */
  readonly start: number;
  readonly ruleVersion: number;
  /** Of a long run, the first and the last. */
  readonly taken: readonly { readonly step: string; readonly event: number; readonly time: number }[];
  /** How many events it took. */
  readonly length: number;
  /** One for each thing that it waited for; an alert comes first. */
  readonly ends: readonly RunEnd[];
}

export type EndCause =
  /** An alert went out. */
  | "alerted"
  /** It completed or timed out, but this option, or the rule's function, held the alert back. */
  | "having"
  | "suppressed"
  | "furthest"
  | "withheld"
  | "warmUp"
  /** The rule had raised too many alerts for the key. */
  | "limited"
  /** An event ended it. */
  | "strict"
  | "guard"
  | "until"
  | "greedy"
  | "discarded"
  | "timeout"
  | "overflow"
  | "replaced"
  /** The history ended first. */
  | "waiting";

export interface RunEnd {
  readonly cause: EndCause;
  /** Of the alert that went out or was held back. */
  readonly kind?: "match" | "timeout";
  /** For a run that still waits, when its time will be up. */
  readonly time: number;
  readonly waitedFor?: string;
  /** The event that ended it, or that would have fitted had it come in time. */
  readonly event?: number;
  /** Of the events that it let go by, the one that came nearest to fitting. */
  readonly passed?: number;
  /** All of the above in words. */
  readonly reason: string;
}
