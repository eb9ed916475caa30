import { formatDuration } from "../../core/duration";
import type { FieldPath } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { functionInJson, isBareField, readValidDraft } from "../json/canonical";
import {
  type Count,
  type Draft,
  type DraftAggregate,
  type DraftAlert,
  type DraftCondition,
  type DraftExpression,
  type DraftNode,
  type LanguageName,
  nodesOf,
} from "../model/draft";
import { SKIP_WORDS } from "./read-short-form";
import { LOGIC_FIELDS } from "./short-condition";
import { MODE_WORDS, RESERVED_STEP_NAMES, WHEN_STEP } from "./short-steps";
import { loadYaml } from "./yaml-text";

/** A pattern in the short form, as an object. `rule.schema.json` describes its fields. */
export type ShortPattern = Record<string, unknown>;

/** A mapping of plain values goes on one line if its JSON is no longer than this. */
const LONGEST_INLINE = 90;

/** A pattern of any form in the short form, with the same meaning. Throws a `RuleError` if its structure is faulty. */
export function shortPattern(pattern: string | object): ShortPattern {
  const draft = readValidDraft(pattern);
  const { place, window, skip, aggregates, alert } = draft;
  const { keyBy, having, keep, suppress, warmUp, ...plain } = draft.options;
  const language = languageOf(draft);
  const [name, description] = [place.at("name").value, place.at("description").value];
  const steps = draft.chain.nodes.map((node) => stepOf(node, language));
  const isOneEvent = steps.length === 1 && ["string", "boolean"].includes(typeof steps[0][WHEN_STEP]);
  const afterMatch = "step" in skip ? { [SKIP_WORDS[skip.type]]: skip.step } : SKIP_WORDS[skip.type];
  return withoutUnset({
    name: typeof name === "string" && name !== "rule" ? name : undefined,
    description: typeof description === "string" && description.trim() !== "" ? description : undefined,
    language: language === "AVIATOR" ? "aviator" : undefined,
    by: keyOf(keyBy),
    from: draft.from,
    [window?.type === "PREVIOUS_AND_CURRENT" ? "betweenSteps" : "within"]: durationOf(window?.size),
    aggregates:
      aggregates.length > 0
        ? Object.fromEntries(aggregates.map((each) => [each.name, aggregateOf(each, language)]))
        : undefined,
    ...(isOneEvent ? { when: steps[0][WHEN_STEP] } : { steps }),
    having: having && conditionOf(having, language),
    afterMatch: skip.type === "SKIP_PAST_LAST_EVENT" ? undefined : afterMatch,
    suppress: durationOf(suppress),
    warmUp: durationOf(warmUp),
    keep: keep?.map(formatFieldPath),
    ...plain,
    alert: alert && alertOf(alert, language),
  });
}

/** YAML for a short pattern, or for rows that hold them, laid out as a person would. */
export function formatYaml(value: unknown): string {
  const yaml = loadYaml();
  const document = new yaml.Document(value, { aliasDuplicateObjects: false });
  yaml.visit(document, {
    Collection(key, node, holders) {
      const values = node.items.map((item) => (yaml.isPair(item) ? item.value : item));
      const isNested = key === "value" && (yaml.isSeq(node) || holders.length > 3);
      node.flow = isNested && values.every(yaml.isScalar) && String(node).length <= LONGEST_INLINE;
    },
  });
  return document.toString({ lineWidth: 0, singleQuote: false });
}

/** Aviator if all of the rule's expressions are; otherwise the short form's default. */
function languageOf({ chain, options, aggregates, alert }: Draft): LanguageName {
  const typesIn = (condition: DraftCondition | undefined): LanguageName[] =>
    condition?.kind === "expression"
      ? [condition.type]
      : condition && "parts" in condition
        ? condition.parts.flatMap(typesIn)
        : [];
  const conditions = [
    ...nodesOf(chain).flatMap(({ condition, count }) => [condition, count.until]),
    ...aggregates.map(({ where }) => where),
    options.having,
  ];
  const types = [...conditions.flatMap(typesIn), ...(alert?.message ? [alert.language] : [])];
  return types.length > 0 && types.every((type) => type === "AVIATOR") ? "AVIATOR" : "GROOVY";
}

function stepOf(node: DraftNode, language: LanguageName): Record<string, unknown> {
  const { name, edge, condition, group, anyOrder } = node;
  const test = condition ? conditionOf(condition, language) : true;
  const members = group?.nodes.map((inner) => stepOf(inner, language));
  const isAbsence = edge === "NOT_FOLLOW" || edge === "NOT_NEXT";
  const content = members
    ? anyOrder
      ? "anyOrder"
      : "steps"
    : !isAbsence
      ? "where"
      : edge === "NOT_NEXT"
        ? "notNext"
        : "without";
  const fields = withoutUnset({
    from: node.from,
    by: keyOf(node.keyBy),
    follows: isAbsence || edge === "SKIP_TILL_NEXT" ? undefined : MODE_WORDS[edge],
    [content]: members ?? test,
    atLeast: anyOrder?.atLeast === members?.length ? undefined : anyOrder?.atLeast,
    ...countOf(node.count, language),
  });
  const isPlain = Object.keys(fields).length === 1 && content === "where" && typeof test !== "object";
  return { [name]: isPlain && !RESERVED_STEP_NAMES.includes(name) ? test : fields };
}

function countOf({ min, max, optional, greedy, repeat, gap, until }: Count, language: LanguageName): object {
  const repetition = withoutUnset({
    repeats: repeat === "SKIP_TILL_NEXT" ? undefined : MODE_WORDS[repeat],
    greedy: greedy || undefined,
    gap: durationOf(gap),
    until: until && conditionOf(until, language),
  });
  const times = max === Infinity ? `${min}+` : min < max ? `${min}-${max}` : min;
  const isCounted = max > 1 || Object.keys(repetition).length > 0;
  return { times: isCounted ? times : undefined, optional: optional || undefined, ...repetition };
}

function conditionOf(condition: DraftCondition, language: LanguageName): unknown {
  switch (condition.kind) {
    case "expression":
      return condition.type === language
        ? condition.expression
        : { [condition.type.toLowerCase()]: condition.expression };
    case "class":
      return { class: condition.className, ...(condition.args.length > 0 && { args: [...condition.args] }) };
    case "subtype":
      return { subtype: condition.className };
    case "function":
      throw functionInJson(condition.place.path);
    default: {
      const parts = condition.parts.map((part) => conditionOf(part, language));
      return { [LOGIC_FIELDS[condition.kind]]: condition.kind === "NOT" ? parts[0] : parts };
    }
  }
}

function valueOf(value: DraftExpression, language: LanguageName): unknown {
  return isBareField(value) ? value.expression : conditionOf({ kind: "expression", ...value }, language);
}

function aggregateOf(aggregate: DraftAggregate, language: LanguageName): object {
  const { value, where, window, from, keyBy, excludeCurrent, maxValues } = aggregate;
  return withoutUnset({
    [aggregate.function]: value ? valueOf(value, language) : "*",
    from,
    by: keyOf(keyBy),
    where: where && conditionOf(where, language),
    window: formatDuration(window),
    excludeCurrent: excludeCurrent || undefined,
    maxValues,
  });
}

function alertOf(
  { severity, owner, tags, message, values, language: own }: DraftAlert,
  language: LanguageName,
): object {
  const used = message ? own : language;
  const written = values.map(
    ({ name, value }) => [name, typeof value === "object" ? valueOf(value, used) : value] as const,
  );
  return withoutUnset({
    severity,
    owner,
    tags: tags && [...tags],
    language: used === language ? undefined : used.toLowerCase(),
    message,
    values: values.length > 0 ? Object.fromEntries(written) : undefined,
  });
}

function keyOf(paths: readonly FieldPath[] | undefined): string | string[] | undefined {
  return paths?.length === 1 ? formatFieldPath(paths[0]) : paths?.map(formatFieldPath);
}

function durationOf(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined ? undefined : formatDuration(milliseconds);
}

function withoutUnset(fields: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}
