import { causeOf } from "../../core/cause";
import { stringifyJson } from "../../core/json";
import { type Outcome, type ProcessFunction, WITHHOLD } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { Alert } from "./alert";
import { digest } from "../../core/digest";
import { project } from "../state/keep";
import { keyText } from "../key";
import type { KeyContext } from "../nfa/context";
import type { RuleState } from "../state/rule-state";
import { passSuppression } from "./suppress";
import type { BufferedEvent, SharedBufferNode } from "../nfa/shared-buffer";

type AlertDraft = { -readonly [Name in keyof Alert]: Alert[Name] };

/** Turns a released match or a timeout into an alert, unless the rule's function or `suppress` holds it back. */
export function report(
  state: RuleState,
  at: KeyContext,
  kind: Outcome["kind"],
  history: SharedBufferNode,
  time: number,
): void {
  const { active } = state;
  const { rule, tracer, reported } = active;
  const list = history.list();
  const alert: AlertDraft = {
    id: alertId(active, at.key, kind, list),
    kind,
    ruleId: rule.id,
    ruleVersion: rule.version,
    key: at.key,
    time,
    events: byStep(list, (buffered) => (reported ? project(buffered.event, reported) : buffered.event)),
  };
  if (rule.tenant !== undefined) alert.tenant = rule.tenant;
  if (rule.options.shadow) alert.shadow = true;
  if (rule.process && !addOutput(alert, rule.process)) return tracer?.settled?.(rule, at, history, kind, "withheld");

  if (rule.options.suppress !== undefined) {
    const leftOut = passSuppression(state, kind, at.time, rule.options.suppress);
    if (leftOut === undefined) return tracer?.settled?.(rule, at, history, kind, "suppressed");
    if (leftOut > 0) alert.suppressed = leftOut;
  }
  tracer?.settled?.(rule, at, history, kind, "alerted");
  at.out.alert(alert, rule, () => byStep(list, (buffered) => buffered.position));
}

/** Receivers deduplicate by this, so what goes into it must never change. */
function alertId(
  { identity }: ActiveRule,
  key: readonly unknown[],
  kind: string,
  list: readonly SharedBufferNode[],
): string {
  const text = keyText(key);
  let parts = `${identity} ${kind} ${text.length} ${text}`;
  for (const { stepNode, buffered } of list) parts += ` ${stepNode.index} ${buffered.position}`;
  return digest(parts, 32);
}

function byStep<T>(list: readonly SharedBufferNode[], valueOf: (buffered: BufferedEvent) => T): Record<string, T[]> {
  const steps: Record<string, T[]> = {};
  for (const { stepNode, buffered } of list) {
    const { name } = stepNode.step;
    if (Object.hasOwn(steps, name)) steps[name].push(valueOf(buffered));
    else if (name !== "__proto__") steps[name] = [valueOf(buffered)];
    else
      Object.defineProperty(steps, name, {
        value: [valueOf(buffered)],
        enumerable: true,
        writable: true,
        configurable: true,
      });
  }
  return steps;
}

/** False if the function withholds the alert. Whatever else it does, the alert goes out. */
function addOutput(alert: AlertDraft, process: ProcessFunction): boolean {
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
