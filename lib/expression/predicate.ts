import type { Event, FieldPath, EvaluationContext } from "../core/event";

/** A test of one event, with the facts that let the engine avoid running it. */
export interface Predicate {
  /** Whether the event fits. Unknown does not fit. Throws where the test fails on this event, as on a wrong type. */
  readonly test: (event: Event, context: EvaluationContext) => boolean;
  /** If false, `test` gives every run the same answer, and is asked once for them all. */
  readonly readsHistory: boolean;
  /** Whether it reads an aggregate, and so needs the key's context even where it reads no history. */
  readonly readsAggregates?: boolean;
  /** Whether it reads a list, and so needs a context with the lists and the event's time. */
  readonly readsLists?: boolean;
  /** False if it calls a user's code or reads a list, so that its answer may depend on when it is asked. */
  readonly isPure: boolean;
  /** False only if `test` would return false, without throwing, in every context. Never throws. */
  readonly mayFit: (event: Event) => boolean;
  /** Each holds whenever the event fits. */
  readonly equalities: readonly Equality[];
  /** Each holds whenever the event fits. Few rules are ever asked, so they are worked out on demand. */
  ranges?(): readonly FieldRange[];
  /** Whether its one equality is all that it asks. */
  readonly isEquality?: boolean;
  /** The fields that it reads, of this event or of earlier ones; `null` where they cannot be known. */
  readonly fields: readonly FieldPath[] | null;
  /** Why the event fits or does not, down to the deciding part: "`amount > 500` was false: amount is 480". */
  explain(event: Event, context: EvaluationContext): string;
  /** How near the event comes to fitting, from 0 to 1, where that can be told. Never throws. */
  nearness?(event: Event, context: EvaluationContext): number;
}

/**
 * If the field is absent, or holds a value of the same `typeof` as `values` that is not among them, the event does not
 * fit. A value of another type proves nothing, since the languages convert.
 */
export interface Equality {
  readonly path: FieldPath;
  readonly values: readonly string[] | readonly number[] | readonly boolean[];
}

/**
 * If the field is absent, or holds a value of the same `typeof` as the ends that lies outside them, the event does not
 * fit. The ends themselves count as inside. Texts are in the order of JavaScript's `<`.
 */
export interface FieldRange {
  readonly path: FieldPath;
  readonly low: number | string;
  readonly high: number | string;
}

/** V8 makes a test of `typeof` cheap only where it is compared with a literal. */
export function isSameType(value: unknown, sample: Equality["values"][number]): boolean {
  if (typeof sample === "string") return typeof value === "string";
  return typeof sample === "number" ? typeof value === "number" : typeof value === "boolean";
}

/** Whether the event alone does not settle the test. */
export function needsContext({ readsHistory, readsAggregates, readsLists }: Predicate): boolean {
  return readsHistory || readsAggregates === true || readsLists === true;
}
