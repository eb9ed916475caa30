import type { EvaluationContext, Event, FieldPath } from "../../core/event";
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
  readonly aggregates: readonly Aggregate[];
  readonly alert?: AlertSpec;
  /** The names of the lists that it reads. */
  readonly lists: readonly string[];
  /** Each name that a `from` gives, `alerts` included. */
  readonly sources: readonly string[];
}

/** The source whose events are the matches of other rules. */
export const ALERTS_SOURCE = "alerts";

/** Which events a step or an aggregate sees. The defaults of its groups and its rule are already filled in. */
export interface EventScope {
  /** Unset takes the events of every source but `alerts`. */
  readonly from?: string;
  /** Unset follows the matcher's or the deployment's key. */
  readonly keyBy?: readonly FieldPath[];
}

export const AGGREGATE_FUNCTIONS = [
  "count",
  "sum",
  "countDistinct",
  "avg",
  "min",
  "max",
  "first",
  "last",
  "stddev",
  "seenBefore",
] as const;
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

/** A figure over a key's recent events. Its `value` and `where` may read lists, but no history and no aggregate. */
export interface Aggregate extends EventScope {
  readonly name: string;
  /** A hash of the tenant and of everything here but the name. Aggregates that agree in it share their state. */
  readonly definition: string;
  readonly function: AggregateFunction;
  /** None for `count: "*"`. An event for which it is unknown or null is left out. */
  readonly value?: ValueExpression;
  readonly where?: Condition;
  readonly window: number;
  readonly excludeCurrent: boolean;
  /** How many values `countDistinct` and `seenBefore` remember. */
  readonly maxValues: number;
}

/** An expression that gives a value, where a condition gives true or false. Both methods throw if it fails. */
export interface ValueExpression {
  readonly text: string;
  /** `null` where they cannot be known. */
  readonly fields: readonly FieldPath[] | null;
  /** As the expression languages compute with it; `undefined` if it is unknown. */
  compute(event: Event, context: EvaluationContext): unknown;
  /** As JSON; `undefined` if it is unknown. */
  value(event: Event, context: EvaluationContext): unknown;
}

export const SEVERITIES = ["info", "low", "medium", "high", "critical"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** What a rule says about its alerts. `alertDetails` works it out for one alert. */
export interface AlertSpec {
  readonly severity?: Severity;
  readonly owner?: string;
  readonly tags?: readonly string[];
  /** The message's fixed texts and its `{…}` expressions, in order. */
  readonly message?: readonly (string | ValueExpression)[];
  readonly values: readonly { readonly name: string; readonly expression: ValueExpression }[];
  /** All that the message and the values read; `null` where that cannot be known. */
  readonly fields: readonly FieldPath[] | null;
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

export interface Step extends Repeatable, EventScope {
  readonly kind: "step";
  /** None accepts every event. */
  readonly condition?: Condition;
  readonly greedy: boolean;
}

export interface Group extends Repeatable {
  readonly kind: "group";
  readonly chain: readonly Link[];
  /** With `ANY`, the chain holds only single, required steps, whose edges mean nothing. */
  readonly order?: "ANY";
  /** How many steps complete the group. Set exactly when `order` is. */
  readonly atLeast?: number;
}

/** The target of a NOT edge, which takes no events. */
export interface Guard extends EventScope {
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
  /** Alerts are held back until each of the rule's aggregates has this much history. */
  readonly warmUp?: number;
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
