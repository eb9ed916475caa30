import { type Event, type History, NO_HISTORY } from "../../core/event";
import type { Condition, Rule } from "../../rule/model/rule";
import type { Output } from "../output/alert";
import type { Arrival } from "./moment";
import { type Signs, signsOf } from "../index/value-mask";

/** A condition in one rule's automaton. What does not depend on the run is worked out once for each event. */
export class Check {
  readonly signs: Signs;
  private arrivalId = 0;
  private possible = false;

  constructor(
    private readonly rule: Rule,
    readonly condition: Condition,
  ) {
    this.signs = signsOf(condition);
  }

  /** False if the event fits for no run. */
  mayFit(arrival: Arrival): boolean {
    if ((this.signs & arrival.signs) === 0) return false;
    if (this.arrivalId !== arrival.id) {
      const { condition } = this;
      this.possible = condition.readsHistory
        ? condition.mayFit(arrival.event)
        : arrival.fitted.includes(condition) || this.holds(arrival.event, NO_HISTORY, arrival.out);
      this.arrivalId = arrival.id;
    }
    return this.possible;
  }

  fits(arrival: Arrival, history: History): boolean {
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
