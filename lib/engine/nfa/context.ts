import { type Event, type History, NO_HISTORY } from "../../core/event";
import type { Condition, Rule } from "../../rule/model/rule";
import { maskOf, type ValueMask } from "../index/value-mask";
import type { Output } from "../output/alert";
import type { BufferedEvent } from "./shared-buffer";

/** A key at one time, and where its alerts go. */
export interface KeyContext {
  readonly key: readonly unknown[];
  readonly time: number;
  readonly out: Output;
}

/** The moment of an event. */
export interface EventContext extends KeyContext {
  /** No other arrival in this process has it. */
  readonly id: number;
  readonly event: Event;
  readonly mask: ValueMask;
  /** Conditions that it is known to fit. */
  readonly fitted: readonly Condition[];
  readonly buffered: BufferedEvent;
}

/** A condition in one rule's automaton. What does not depend on the run is worked out once for each event. */
export class ConditionCheck {
  readonly mask: ValueMask;
  private arrivalId = 0;
  private possible = false;

  constructor(
    private readonly rule: Rule,
    readonly condition: Condition,
  ) {
    this.mask = maskOf(condition);
  }

  /** False if the event fits for no run. */
  mayFit(arrival: EventContext): boolean {
    if ((this.mask & arrival.mask) === 0) return false;
    if (this.arrivalId !== arrival.id) {
      const { condition } = this;
      this.possible = condition.readsHistory
        ? condition.mayFit(arrival.event)
        : arrival.fitted.includes(condition) || this.holds(arrival.event, NO_HISTORY, arrival.out);
      this.arrivalId = arrival.id;
    }
    return this.possible;
  }

  fits(arrival: EventContext, history: History): boolean {
    return this.mayFit(arrival) && (!this.condition.readsHistory || this.holds(arrival.event, history, arrival.out));
  }

  /** A condition that fails does not fit, and harms nothing else. */
  holds(event: Event, history: History, out: Output): boolean {
    try {
      return this.condition.test(event, history);
    } catch (error) {
      out.conditionFailed(this.rule, error);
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
  equalities: [],
  fields: [],
  explain: () => "the step has no condition",
};
