/** What the engine carries along while it handles one event or deadline of one key, and how it tests a condition. */
import type { EvaluationContext, Event, Fold } from "../../core/event";
import type { Lists, ValueList } from "../../core/lists";
import { stepsSpent } from "../../expression/values/budget";
import type { Condition, EventScope, Rule } from "../../rule/model/rule";
import type { KeyAggregates } from "../aggregates/key-aggregates";
import { maskOf, type ValueMask } from "../index/value-mask";
import type { Alert, Output } from "../output/alert";
import { type EventOrigin, restrictedToSource, Scope } from "../scope";
import type { BufferedEvent, SharedBufferNode } from "./shared-buffer";

/** One key at one time: at a deadline, or at an event. */
export interface KeyContext {
  readonly key: readonly unknown[];
  readonly time: number;
  readonly out: Output;
  readonly lists: Lists | undefined;
  readonly aggregates: KeyAggregates | undefined;
  /** Collects the matches that `from: alerts` reads afterwards. Unset if no rule is to read them. */
  readonly raised: Alert[] | undefined;
  /** What the rule that is being advanced has cost here so far, in the units of `state/limits.ts`. */
  work: number;
  alertCost: number;
}

/** One key at one of its events. */
export interface EventContext extends KeyContext {
  /** No other event context in this process has it. */
  readonly id: number;
  readonly event: Event;
  readonly origin: EventOrigin | undefined;
  readonly mask: ValueMask;
  /** Conditions that the index has already found the event to fit. */
  readonly fitted: readonly Condition[];
  readonly buffered: BufferedEvent;
}

export function isAtEvent(at: KeyContext): at is EventContext {
  return "buffered" in at;
}

/** All that a rule's expressions can read besides the event: the run's events, the key's aggregates, and the lists. */
export class RunContext implements EvaluationContext {
  constructor(
    private readonly rule: Rule,
    private readonly at: KeyContext,
    private readonly history: SharedBufferNode | undefined,
  ) {}

  get time(): number {
    return this.at.time;
  }

  eventsOf(step: string): readonly Event[] {
    if (!this.history) return [];
    this.at.work += this.history.length;
    return this.history.eventsOf(step);
  }

  fold<T>(fold: Fold<T>): T {
    if (!this.history) return fold.start;
    const { result, steps, length } = this.history.fold(fold);
    // How much is left to fold depends on the last restore, so the work counted is the average for one event.
    this.at.work += Math.floor(steps / length);
    return result;
  }

  aggregate(name: string): unknown {
    return this.at.aggregates?.read(this.rule, name, this.at);
  }

  valueList(name: string): ValueList | undefined {
    return this.at.lists?.get(name, this.rule.tenant);
  }

  comparedAsText(comparison: string): void {
    this.at.out.comparedAsText?.(this.rule, comparison);
  }
}

/** A condition in one rule's automaton. What does not depend on the run is worked out once for each event. */
export class ConditionCheck {
  readonly condition: Condition;
  readonly mask: ValueMask;
  /** Unset for `until` and `having`, which see every event that their rule sees. */
  readonly scope: Scope | undefined;
  private readonly readsAlerts: boolean;
  private readonly readsHistory: boolean;
  private eventId = 0;
  private possible = false;

  constructor(
    private readonly rule: Rule,
    condition: Condition,
    scope?: EventScope,
  ) {
    this.condition = restrictedToSource(condition, scope?.from);
    this.mask = maskOf(this.condition);
    this.scope = scope && new Scope(scope, rule.tenant);
    this.readsAlerts = this.scope?.readsAlerts ?? false;
    this.readsHistory = condition.readsHistory;
  }

  /** False if the event fits for no run. */
  mayFit(at: EventContext): boolean {
    if ((this.mask & at.mask) === 0) return false;
    if (this.eventId !== at.id) {
      this.possible = this.testOnce(at);
      this.eventId = at.id;
    }
    return this.possible;
  }

  /** `history` is `undefined` for a run that the event might start. */
  fits(at: EventContext, history: SharedBufferNode | undefined): boolean {
    at.work++;
    return this.mayFit(at) && (!this.readsHistory || this.holdsForRun(at.event, at, history));
  }

  /** Tests the condition for one run, and counts the expression's steps as that run's work. */
  holdsForRun(event: Event, at: KeyContext, history: SharedBufferNode | undefined): boolean {
    const spent = stepsSpent();
    const holds = this.holds(event, at, history);
    at.work += 1 + stepsSpent() - spent;
    return holds;
  }

  private testOnce(at: EventContext): boolean {
    const { condition, scope } = this;
    if ((at.origin || this.readsAlerts) && scope && !scope.includes(at.event, at.origin)) return false;
    if (this.readsHistory) return condition.mayFit(at.event);
    return at.fitted.includes(condition) || this.holds(at.event, at, undefined);
  }

  /** A condition that throws does not fit. The failure is counted, and harms nothing else. */
  private holds(event: Event, at: KeyContext, history: SharedBufferNode | undefined): boolean {
    try {
      return this.condition.test(event, new RunContext(this.rule, at, history));
    } catch (error) {
      at.out.conditionFailed(this.rule, error);
      return false;
    }
  }
}

/** Stands for the condition of a step that has none. */
export const ANY_EVENT: Condition = {
  text: "any event",
  test: () => true,
  readsHistory: false,
  isPure: true,
  mayFit: () => true,
  nearness: () => 1,
  equalities: [],
  fields: [],
  explain: () => "the step has no condition",
};
