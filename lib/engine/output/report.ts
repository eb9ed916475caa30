import { causeOf } from "../../core/cause";
import { stringifyJson } from "../../core/json";
import { type Outcome, type ProcessFunction, WITHHOLD } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { Alert } from "./alert";
import { digest } from "../../core/digest";
import { project } from "../state/keep";
import { keyText } from "../key";
import type { Moment } from "../nfa/moment";
import type { RuleState } from "../state/rule-state";
import { passSuppression } from "./suppress";
import type { Entry, Taken } from "../nfa/shared-buffer";

type Draft = { -readonly [Name in keyof Alert]: Alert[Name] };

/** Turns a released match or a timeout into an alert, unless the rule's function or `suppress` holds it back. */
export function report(state: RuleState, at: Moment, kind: Outcome["kind"], taken: Taken, time: number): void {
  const { active } = state;
  const { rule, tracer, reported } = active;
  const list = taken.list();
  const alert: Draft = {
    id: alertId(active, at.key, kind, list),
    kind,
    ruleId: rule.id,
    ruleVersion: rule.version,
    key: at.key,
    time,
    events: byStep(list, (entry) => (reported ? project(entry.event, reported) : entry.event)),
  };
  if (rule.tenant !== undefined) alert.tenant = rule.tenant;
  if (rule.options.shadow) alert.shadow = true;
  if (rule.process && !addOutput(alert, rule.process)) return tracer?.settled?.(rule, at, taken, kind, "withheld");

  if (rule.options.suppress !== undefined) {
    const leftOut = passSuppression(state, kind, at.time, rule.options.suppress);
    if (leftOut === undefined) return tracer?.settled?.(rule, at, taken, kind, "suppressed");
    if (leftOut > 0) alert.suppressed = leftOut;
  }
  tracer?.settled?.(rule, at, taken, kind, "alerted");
  at.out.alert(alert, rule, () => byStep(list, (entry) => entry.position));
}

/** Receivers deduplicate by this, so what goes into it must never change. */
function alertId({ identity }: ActiveRule, key: readonly unknown[], kind: string, list: readonly Taken[]): string {
  const text = keyText(key);
  let parts = `${identity} ${kind} ${text.length} ${text}`;
  for (const { station, entry } of list) parts += ` ${station.index} ${entry.position}`;
  return digest(parts, 32);
}

function byStep<T>(list: readonly Taken[], valueOf: (entry: Entry) => T): Record<string, T[]> {
  const steps: Record<string, T[]> = {};
  for (const { station, entry } of list) {
    const { name } = station.step;
    if (Object.hasOwn(steps, name)) steps[name].push(valueOf(entry));
    else if (name !== "__proto__") steps[name] = [valueOf(entry)];
    else
      Object.defineProperty(steps, name, {
        value: [valueOf(entry)],
        enumerable: true,
        writable: true,
        configurable: true,
      });
  }
  return steps;
}

/** False if the function withholds the alert. Whatever else it does, the alert goes out. */
function addOutput(alert: Draft, process: ProcessFunction): boolean {
  try {
    const output = process({ ...alert });
    if (output === WITHHOLD) return false;
    if (output === undefined) return true;
    if (isPromise(output)) {
      output.then(undefined, () => {});
      throw new Error("the function returned a promise; it must return its output directly");
    }
    // An output that cannot be written would otherwise fail the batch, and block the partition.
    stringifyJson(output);
    alert.output = output;
  } catch (error) {
    alert.error = causeOf(error);
  }
  return true;
}

function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null)?.then === "function";
}
