import { parseFieldPath } from "../../core/field-path";
import { createDateReader } from "../../formats/date-text";
import { formatDuration, parseDuration } from "../../core/duration";
import { SEVERITIES } from "../../rule/model/rule";
import type { Case, CaseAlert, CaseListEntry, CaseLists, Cases } from "./case";
import { type EventDefaults, MAX_CASE_EVENTS, readCaseEvents, readFields } from "./read-events";
import { YamlNode } from "./yaml-node";
import type { Event, FieldPath } from "../../core/event";
import { isDecimal, markDecimal } from "../../core/json";

const DEFAULT_START = Date.UTC(2024, 0, 1);
const DETAILS = ["severity", "owner", "tags", "message", "values"] as const;
const A_TIME = "a time after the start, such as 90s";

/** Throws a `CasesError` at the first fault. */
export function readCases(text: string, name: string): Cases {
  const root = YamlNode.parse(text, name);
  if (root.isEmpty) root.fail("there are no cases");
  const fields = root.fields("a file of cases", [
    "rule",
    "key",
    "timeField",
    "start",
    "timeouts",
    "lists",
    "defaults",
    "cases",
  ]);
  const start = fields.start?.parsed("a date, such as 2024-01-01 09:00:00", parseDate) ?? DEFAULT_START;
  const shared = {
    start,
    defaults: readFields(fields.defaults),
    timePath: fields.timeField?.parsed("a field", parseFieldPath),
  };
  const cases = fields.cases?.isEmpty ? [] : (fields.cases?.list("a list of cases") ?? []);
  if (cases.length === 0) (fields.cases ?? root).fail("there are no cases");
  return {
    rule: fields.rule?.text("the path of a rules file"),
    key: fields.key?.oneOrMore().map((field) => field.parsed("a field", checkedKeyField)) ?? [],
    timeField: fields.timeField?.text("a field"),
    start,
    timeouts: fields.timeouts?.parsed("true or false", (text) => oneOf(text, ["true", "false"]) === "true"),
    cases: cases.map((node) => readCase(node, shared, readLists(fields.lists, start))),
  };
}

function readCase(node: YamlNode, shared: EventDefaults, fileLists: CaseLists): Case {
  const fields = node.fields("a case", ["name", "lists", "defaults", "events", "until", "alerts"]);
  const name = (fields.name ?? node.fail("a case needs a name")).text("a name");
  const defaults = merged(shared.defaults, readFields(fields.defaults));
  const events = readCaseEvents(fields.events ?? node.fail("a case needs events"), { ...shared, defaults });
  const until = fields.until?.parsed(A_TIME, parseDuration);
  const last = events.at(-1)!.at;
  if (until !== undefined && until < last)
    fields.until!.fail(`until is before the last event, at ${formatDuration(last)}`);
  const alerts = fields.alerts ?? node.fail("a case needs alerts: a list, or a number, which may be 0");
  const lists = { ...fileLists, ...readLists(fields.lists, shared.start) };
  return { name, line: node.line, lists, events, until, alerts: readAlerts(alerts, events.length) };
}

function readLists(node: YamlNode | undefined, start: number): CaseLists {
  const lists = node?.pairs("lists by name, as in { blocked: [a, b] }") ?? [];
  return Object.fromEntries(
    lists.map(({ name, value }) => [name, value.list("a list of values").map((entry) => readListEntry(entry, start))]),
  );
}

function readListEntry(node: YamlNode, start: number): CaseListEntry {
  const value = node.value();
  if (typeof value !== "object") return { value };
  const fields = node.fields("an entry of a list", ["value", "data", "expiresAt"]);
  const expiry = fields.expiresAt?.parsed(A_TIME, parseDuration);
  return {
    value: fields.value?.value() ?? node.fail("an entry of a list needs a value"),
    data: fields.data?.value(),
    expiresAt: expiry === undefined ? undefined : start + expiry,
  };
}

function readAlerts(node: YamlNode, events: number): CaseAlert[] {
  if (node.isList) return node.list("a list").map((alert) => readAlert(alert, events));
  return new Array<CaseAlert>(node.parsed("a list of alerts, or the number of matches", parseCount)).fill({
    kind: "match",
  });
}

function readAlert(node: YamlNode, events: number): CaseAlert {
  const fields = node.fields("an alert", ["kind", "rule", "at", "key", "events", "suppressed", "output", ...DETAILS]);
  const steps = fields.events?.pairs("each step's events, as in { probe: 1, drain: 2-4 }");
  const values = fields.values?.pairs("values by name, as in { score: 40 }");
  return {
    kind: fields.kind?.parsed("match or timeout", (text) => oneOf(text, ["match", "timeout"] as const)) ?? "match",
    rule: fields.rule?.text("a rule's id"),
    at: fields.at?.parsed(A_TIME, (text) => parseDuration(text)),
    key: fields.key?.oneOrMore().map((value) => value.value()),
    events: steps && Object.fromEntries(steps.map(({ name, value }) => [name, readNumbers(value, events)])),
    suppressed: fields.suppressed?.parsed("a number", parseCount),
    output: fields.output?.value(),
    severity: fields.severity?.parsed("a severity", (text) => oneOf(text, SEVERITIES)),
    owner: fields.owner?.text("an owner"),
    tags: fields.tags?.oneOrMore().map((tag) => tag.text("a tag")),
    message: fields.message?.text("a message"),
    values: values && Object.fromEntries(values.map(({ name, value }) => [name, value.value()])),
  };
}

function readNumbers(node: YamlNode, events: number): number[] {
  const what = "an event's number, a range such as 2-4, or a list of those";
  return node.oneOrMore().flatMap((item) => {
    const [, first, last = first] =
      /^(\d+)(?:\s*[-–]\s*(\d+))?$/.exec(item.text(what)) ?? item.fail(`expected ${what}`);
    const [from, to] = [Number(first), Number(last)];
    if (from < 1 || to > events || from > to) item.fail(`this case's events are numbered 1 to ${events}`);
    return Array.from({ length: to - from + 1 }, (_, index) => from + index);
  });
}

function parseCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_CASE_EVENTS) return Number(text);
  throw new Error(`expected a whole number up to ${MAX_CASE_EVENTS}, not ${text}`);
}

function parseDate(text: string): number {
  try {
    return createDateReader("UTC")(text);
  } catch (error) {
    throw new Error(`${text} ${(error as Error).message}`, { cause: error });
  }
}

function checkedKeyField(text: string): string {
  if (/^[^`]*,/.test(text)) throw new Error(`write several fields as a list: [${text}]`);
  parseFieldPath(text);
  return text;
}

function oneOf<Word extends string>(text: string, words: readonly Word[]): Word {
  const word = words.find((word) => word === text.toLowerCase());
  if (word === undefined) throw new Error(`expected ${words.join(" or ")}, not ${text}`);
  return word;
}

/** Objects are merged field by field. */
export function merged(under: Event, over: Event): Event {
  const entries = Object.entries(over).map(([name, value]) => [
    name,
    isObject(value) && Object.hasOwn(under, name) && isObject(under[name]) ? merged(under[name], value) : value,
  ]);
  const result = Object.fromEntries([...Object.entries(under), ...entries]) as Event;
  for (const name of Object.keys(result))
    if (isDecimal(Object.hasOwn(over, name) ? over : under, name)) markDecimal(result, name);
  return result;
}

export function withField(event: Event, path: FieldPath, value: unknown): Event {
  return merged(event, path.reduceRight((inner, name) => ({ [name]: inner }), value) as Event);
}

function isObject(value: unknown): value is Event {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
