import type { Event } from "../../core/event";
import type { AlertDetails } from "../../rule/model/alert-details";
import type { Outcome, Rule } from "../../rule/model/rule";

/** Identifies a record, such as by its partition and offset. It goes into alert ids, and is stored with each event, so shorter is cheaper. */
export type Position = string | number;

export interface Alert<E = Event> extends Outcome<E>, AlertDetails {
  /** The same at every delivery. */
  readonly id: string;
  /** What the rule's function returned. */
  readonly output?: unknown;
  /** In place of `output`, when the function threw. */
  readonly error?: string;
  readonly shadow?: true;
  /** How many alerts of this kind the `suppress` option left out since the last one. */
  readonly suppressed?: number;
}

/** Says what was dropped, and why. */
export interface Notice {
  readonly kind: "late" | "rejected" | "overflow";
  readonly reason: string;
  /** How many runs, matches or records it stands for. */
  readonly count?: number;
  readonly ruleId?: string;
  readonly ruleVersion?: number;
  readonly tenant?: string;
  readonly key?: readonly unknown[];
  /** The record concerned: where it was, and its event or, if it had none, its bytes in base64. */
  readonly record?: { readonly position: Position; readonly event?: unknown; readonly bytes?: string };
}

export function isAlert<E>(item: Alert<E> | Notice): item is Alert<E> {
  return item.kind === "match" || item.kind === "timeout";
}

/** Where the engine puts what it finds. */
export interface Output {
  /** `positions` gives each step's positions, for an alert too large to carry its events. */
  alert(alert: Alert, rule: Rule, positions: () => Record<string, Position[]>): void;
  notice(notice: Notice): void;
  conditionFailed(rule: Rule, error: unknown): void;
  /** The rule's `warmUp` held an alert back. */
  heldBack?(rule: Rule): void;
  /** A condition put two numbers in alphabetical order, because both were text. */
  comparedAsText?(rule: Rule, comparison: string): void;
}
