import { keyText } from "../../engine/key";
import type { Event } from "../../core/event";
import { createEventMatcher } from "../matcher/matcher";
import { type MatcherOptions, setUp } from "../matcher/options";
import { didYouMean } from "../../core/nearest";
import type { RuleRow } from "../../rule/read-rule";
import type { Registry } from "../../rule/model/registry";
import { SOURCE_FIELD } from "../../engine/scope";
import { ALERTS_SOURCE } from "../../rule/model/rule";
import { AlertLog, type TracedAlert } from "../alert-log";
import { chooseRule, type ChosenRule, keyIn } from "../explain/choose-rule";
import type { Explanation } from "../explain/explanation";
import { tell } from "../explain/tell";
import { someOf, trace } from "../explain/trace";
import { fieldsRead } from "../fields-read";
import { HIDDEN_TIME, withHiddenTime } from "../history";
import type { Case, CaseAlert, Cases } from "./case";
import { compareAlerts } from "./compare";

export interface CaseResult {
  readonly name: string;
  readonly line: number;
  readonly passed: boolean;
  /** The epoch time that the alerts' `at` counts from. */
  readonly start: number;
  readonly missing: readonly CaseAlert[];
  readonly unexpected: readonly CaseAlert[];
  /** What fails a case whatever its alerts: a condition that throws, a notice, a misspelt field, or no event with the key. */
  readonly problems: readonly string[];
  /** For the first few rules and keys that differ. */
  readonly explanations: readonly Explanation[];
}

const EXPLAINED = 3;
const RUNS_EXPLAINED = 5;

export function runCase(
  one: Case,
  file: Cases,
  rules: readonly RuleRow[],
  registry: Registry & Pick<MatcherOptions, "lists">,
): CaseResult {
  const { start, key, timeouts, timeField } = file;
  const lists = { ...registry.lists, ...one.lists };
  const options = { ...registry, lists, rules, key, timeouts, timeField: timeField ?? HIDDEN_TIME };
  const events = one.events.map(({ at, event }) => (timeField ? event : withHiddenTime(event, start + at)));
  const { alerts, problems } = match(options, events, one.until === undefined ? undefined : start + one.until);
  if (alerts.length === 0) problems.push(...misspeltFields(one, options), ...sourceSlips(one, options));
  const { missing, unexpected } = compareAlerts(
    one.alerts,
    alerts.map((alert) => caseAlertOf(alert, start)),
  );
  const explanations = explainDifferences([...unexpected, ...missing], one, events, options, start);
  const passed = missing.length + unexpected.length + problems.length === 0;
  return { name: one.name, line: one.line, passed, start, missing, unexpected, problems, explanations };
}

function match(
  options: MatcherOptions,
  events: readonly Event[],
  until: number | undefined,
): { alerts: TracedAlert[]; problems: string[] } {
  const log = new AlertLog();
  const matcher = createEventMatcher({ ...options, tracer: log });
  const found = events.flatMap((event) => matcher.push(event));
  const { alerts, notices } = log.pair([
    ...found,
    ...(until === undefined ? matcher.finish() : matcher.advanceTo(until)),
  ]);
  const { unkeyed, conditionFailures } = matcher.stats();
  const problems = [
    ...someOf(notices.map(({ kind, reason }) => `${kind}: ${reason}`)),
    ...someOf(
      alerts.flatMap(({ alert }) => (alert.error === undefined ? [] : `the rule's function failed: ${alert.error}`)),
    ),
    ...conditionFailures.map(({ ruleId, firstError }) => `a condition of ${ruleId} failed: ${firstError}`),
  ];
  if (unkeyed === events.length && alerts.length === 0)
    problems.push("no event has the fields of the key, so the case tests nothing");
  return { alerts, problems };
}

/** Names one edit or one swap from a field that a rule reads and the event lacks. Short names are often so near by chance. */
function misspeltFields({ events }: Case, options: MatcherOptions): string[] {
  const read = [...new Set(fieldsRead(setUp(options).rules).map(([name]) => name))];
  const slips = events.flatMap(({ event }) => {
    const lacking = read.filter((name) => name.length > 4 && !Object.hasOwn(event, name));
    return Object.keys(event).flatMap((name) => {
      if (read.includes(name)) return [];
      // A swap counts as two edits.
      const anagrams = lacking.filter((field) => lettersOf(field) === lettersOf(name));
      const hint = didYouMean(name, lacking, 1) || didYouMean(name, anagrams, 2);
      return hint ? `no rule reads the field ${name}${hint}` : [];
    });
  });
  return [...new Set(slips)];
}

/** An event with no source, or with a misspelt one, fits no step that has `from`, so `alerts: 0` would pass by mistake. */
function sourceSlips({ events }: Case, options: MatcherOptions): string[] {
  const read = new Set(setUp(options).rules.rules.flatMap(({ rule }) => rule.sources));
  read.delete(ALERTS_SOURCE);
  const given = new Set(events.map(({ event }) => event[SOURCE_FIELD]).filter((source) => typeof source === "string"));
  const [example] = read;
  if (read.size > 0 && given.size === 0)
    return [`no event has a source; give each one, as in ${SOURCE_FIELD}: ${example}`];
  return [...given].flatMap((source) => {
    const hint = read.has(source) ? "" : didYouMean(source, [...read], 1);
    return hint ? `no rule reads the source ${source}${hint}` : [];
  });
}

function lettersOf(name: string): string {
  return [...name].sort().join("");
}

function caseAlertOf({ alert, history, sentAt }: TracedAlert, start: number): CaseAlert {
  const steps = new Map<string, number[]>();
  for (const { stepNode, buffered } of history.list()) {
    // The alerts of other rules are not among the case's events, and so have no number.
    if (typeof buffered.position !== "number") continue;
    if (!steps.has(stepNode.step.name)) steps.set(stepNode.step.name, []);
    steps.get(stepNode.step.name)!.push(buffered.position);
  }
  const { kind, ruleId, key, suppressed, output, severity, owner, tags, message, values } = alert;
  const details = { severity, owner, tags, message, values };
  return {
    kind,
    rule: ruleId,
    at: sentAt - start,
    key,
    events: Object.fromEntries(steps),
    suppressed,
    output,
    ...details,
  };
}

function explainDifferences(
  differences: readonly CaseAlert[],
  one: Case,
  events: readonly Event[],
  options: MatcherOptions,
  start: number,
): Explanation[] {
  const end = start + (one.until ?? one.events.at(-1)!.at);
  const horizon = { end, isFinal: one.until === undefined };
  const arrived = events.map((event, index) => ({
    number: index + 1,
    line: index + 1,
    time: start + one.events[index].at,
    event,
    latest: -Infinity,
  }));
  const explanations = new Map<string, Explanation>();
  for (const difference of differences.slice(0, EXPLAINED)) {
    for (const chosen of rulesBehind(difference, options)) {
      const { rule, group } = chosen;
      const named = Object.values(difference.events ?? {})[0]?.[0];
      const key = difference.key ?? (named ? [events[named - 1]] : events).flatMap((event) => group.keysOf(event))[0];
      const own = arrived.filter(({ event }) => key && keyIn(event, chosen, key));
      const name = JSON.stringify([rule.id, key && keyText(key)]);
      if (own.length > 0 && !explanations.has(name))
        explanations.set(name, tell(rule, key!, trace(chosen, arrived, end, { key }), horizon, RUNS_EXPLAINED));
    }
  }
  return [...explanations.values()].slice(0, EXPLAINED);
}

function rulesBehind({ rule }: CaseAlert, options: MatcherOptions): ChosenRule[] {
  const inEffect = setUp(options).rules.rules.map((deployed) => deployed.rule);
  const byId = new Map(
    inEffect.filter(({ id }) => rule === undefined || id === rule).map(({ id, tenant }) => [id, tenant]),
  );
  return [...byId]
    .slice(0, EXPLAINED)
    .map(([id, tenant]) =>
      chooseRule({ ...options, rules: options.rules.filter((row) => (row.tenant || undefined) === tenant) }, id),
    );
}
