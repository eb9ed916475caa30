/** Turns a released match or a timeout into an alert, unless warm-up, a limit, its function or `suppress` stops it. */
import { causeOf } from "../../core/text";
import { digest } from "../../core/digest";
import { stringifyJson } from "../../core/json";
import { type AlertDetails, alertDetails } from "../../rule/model/alert-details";
import { type Outcome, type ProcessFunction, WITHHOLD } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import { keyText } from "../key";
import { type KeyContext, RunContext } from "../nfa/context";
import type { BufferedEvent, SharedBufferNode, TakenEvent } from "../nfa/shared-buffer";
import type { Disposition } from "../nfa/tracer";
import { project } from "../state/keep";
import { chargeAlert } from "../state/limits";
import type { QueuedMatch, RuleState, Suppression } from "../state/rule-state";
import type { Alert } from "./alert";

type AlertDraft = { -readonly [Name in keyof Alert]: Alert[Name] };
type Kind = Outcome["kind"];

export function report(state: RuleState, at: KeyContext, kind: Kind, match: QueuedMatch): void {
  const { active } = state;
  const { rule, tracer } = active;
  const { history } = match;
  const refusal = refusalOf(state, at, kind, match);
  if (refusal) return tracer?.settled?.(rule, at, history, kind, refusal);

  const list = history.list();
  const alert = draftAlert(state, at, kind, match, list);
  if (rule.process) {
    if (!addOutput(alert, rule.process)) return tracer?.settled?.(rule, at, history, kind, "withheld");
    if (isSuppressed(state, kind, at.time)) return tracer?.settled?.(rule, at, history, kind, "suppressed");
  }
  if (rule.options.suppress !== undefined) {
    const leftOut = startSuppression(state, kind, at.time, rule.options.suppress);
    if (leftOut > 0) alert.suppressed = leftOut;
  }
  tracer?.settled?.(rule, at, history, kind, "alerted");
  if (at.raised && kind === "match" && !rule.options.shadow && !active.readsAlerts) at.raised.push({ ...alert });
  at.out.alert(alert, rule, () => byStep(list, (buffered) => buffered.position));
}

/** The reasons for leaving an alert out that can be known without building it. */
function refusalOf(
  state: RuleState,
  at: KeyContext,
  kind: Kind,
  { history, time }: QueuedMatch,
): Disposition | undefined {
  const { active } = state;
  const { rule } = active;
  if (rule.options.warmUp !== undefined && at.aggregates && time < at.aggregates.set.warmAt(rule)) {
    at.out.heldBack?.(rule);
    return "warmUp";
  }
  // An alert that the rule's function withholds does not count as suppressed, so the function is asked first.
  if (!rule.process && isSuppressed(state, kind, at.time)) return "suppressed";
  // These strategies let no two matches start with the same event, so they need no limit.
  const isOneForEachEvent = rule.skip.type === "SKIP_PAST_LAST_EVENT" || rule.skip.type === "SKIP_TO_NEXT";
  return (kind === "match" && isOneForEachEvent) || chargeAlert(state, at, history.length) ? undefined : "limited";
}

function draftAlert(
  state: RuleState,
  at: KeyContext,
  kind: Kind,
  { history, time, details }: QueuedMatch,
  list: readonly TakenEvent[],
): AlertDraft {
  const { active } = state;
  const { rule, reported } = active;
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
  return active.hasDetails ? Object.assign(alert, details ?? detailsOf(state, at, history)) : alert;
}

/** The severity, message, values and so on of an alert for this history, as they are now. */
export function detailsOf({ active }: RuleState, at: KeyContext, history: SharedBufferNode): AlertDetails | undefined {
  const { rule } = active;
  const context = new RunContext(rule, at, history);
  return alertDetails(rule, history.buffered.event, context, (error) => at.out.conditionFailed(rule, error));
}

/** Whether an earlier alert of this kind suppresses this one. If so, it is counted. */
function isSuppressed(state: RuleState, kind: Kind, now: number): boolean {
  const suppression = suppressionOf(state, kind);
  if (!suppression || now >= suppression.until || state.active.rule.options.suppress === undefined) return false;
  suppression.leftOut++;
  state.updateKeepUntil();
  return true;
}

/** Returns how many alerts the last suppression of this kind left out. */
function startSuppression(state: RuleState, kind: Kind, now: number, period: number): number {
  const last = suppressionOf(state, kind);
  const leftOut = last && now < state.endOf(last) ? last.leftOut : 0;
  const next = { kind, until: now + period, leftOut: 0 };
  if (last) Object.assign(last, next);
  else (state.suppressions ??= []).push(next);
  state.updateKeepUntil();
  return leftOut;
}

function suppressionOf({ suppressions }: RuleState, kind: Kind): Suppression | undefined {
  return suppressions?.find((suppression) => suppression.kind === kind);
}

/** Receivers deduplicate by this, so what goes into it must never change. */
function alertId({ identity }: ActiveRule, key: readonly unknown[], kind: string, list: readonly TakenEvent[]): string {
  const text = keyText(key);
  let parts = `${identity} ${kind} ${text.length} ${text}`;
  for (const { stepNode, buffered } of list) parts += ` ${stepNode.index} ${buffered.position}`;
  return digest(parts, 32);
}

function byStep<T>(list: readonly TakenEvent[], valueOf: (buffered: BufferedEvent) => T): Record<string, T[]> {
  const steps: Record<string, T[]> = {};
  for (const { stepNode, buffered } of list) {
    const { name } = stepNode.step;
    if (Object.hasOwn(steps, name)) steps[name].push(valueOf(buffered));
    else if (name !== "__proto__") steps[name] = [valueOf(buffered)];
    // Assigning to `__proto__` would set the prototype, not a field.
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
