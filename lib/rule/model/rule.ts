import type { Event, FieldPath } from "../../core/event";
import type { Predicate } from "../../expression/predicate";

/** A rule in its one form: valid, free of dialects, with its conditions compiled. Times are milliseconds. */
export interface Rule {
  readonly id: string;
  readonly version: number;
  readonly tenant?: string;
  /** In the order of the edges. */
  readonly chain: readonly Link[];
  readonly window?: { readonly type: "FIRST_AND_LAST" | "PREVIOUS_AND_CURRENT"; readonly size: number };
  readonly skip: Skip;
  readonly options: RuleOptions;
  readonly process?: ProcessFunction;
}

export type Mode = "STRICT" | "SKIP_TILL_NEXT" | "SKIP_TILL_ANY";
export type EdgeType = Mode | "NOT_FOLLOW" | "NOT_NEXT";

export interface Condition extends Predicate {
  /** As its author wrote it: the expression, or the class name with its arguments. */
  readonly text: string;
  /** For a description, where there is something plainer than `text`. */
  inWords?(): string;
}

export type Link = Step | Group | Guard;

interface Repeatable {
  readonly name: string;
  /** The edge into it. The first of a chain has none, and this is then ignored. */
  readonly edge: Mode;
  /** At least 1: `from: 0` is `optional`. */
  readonly min: number;
  /** `Infinity` for LOOPING. */
  readonly max: number;
  readonly optional: boolean;
  /** The mode in which a run waits to repeat it. */
  readonly repeat: Mode;
  /** `times.windowTime`. */
  readonly gap?: number;
  readonly until?: Condition;
}

export interface Step extends Repeatable {
  readonly kind: "step";
  /** None accepts every event. */
  readonly condition?: Condition;
  readonly greedy: boolean;
}

export interface Group extends Repeatable {
  readonly kind: "group";
  readonly chain: readonly Link[];
}

/** The target of a NOT edge, which takes no events. */
export interface Guard {
  readonly kind: "guard";
  readonly name: string;
  readonly edge: "NOT_FOLLOW" | "NOT_NEXT";
  readonly condition?: Condition;
}

export type Skip =
  | { readonly type: "NO_SKIP" | "SKIP_TO_NEXT" | "SKIP_PAST_LAST_EVENT" }
  | { readonly type: "SKIP_TO_FIRST" | "SKIP_TO_LAST"; readonly step: string };

export interface RuleOptions {
  readonly keyBy?: readonly FieldPath[];
  /** Unset follows the matcher's or the deployment's setting. */
  readonly timeouts?: boolean | "furthest";
  readonly having?: Condition;
  readonly release: "ordered" | "immediate";
  readonly destination?: string;
  readonly suppress?: number;
  readonly shadow: boolean;
  readonly onUpdate: "restart" | "drain";
  readonly keep?: readonly FieldPath[];
  readonly maxRuns: number;
}

/** A match or a timeout, as a process function sees it. */
export interface Outcome<E = Event> {
  readonly kind: "match" | "timeout";
  readonly ruleId: string;
  readonly ruleVersion: number;
  readonly tenant?: string;
  readonly key: readonly unknown[];
  readonly time: number;
  readonly events: Readonly<Record<string, readonly E[]>>;
}

/** Returns the alert's `output` (a list, for several), or `WITHHOLD` to send no alert. */
export type ProcessFunction<E = Event> = (outcome: Outcome<E>) => unknown;

export const WITHHOLD: unique symbol = Symbol.for("lambda-cep.withhold");
