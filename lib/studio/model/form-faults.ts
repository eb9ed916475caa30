import { type Draft, nodesOf } from "../../rule/model/draft";
import type { Fault } from "../../rule/model/fault";
import { LIMITS } from "../../rule/model/limits";
import { fieldOf, operandOf } from "./clauses";
import { type ConditionForm, isEmpty } from "./condition";
import { failureOf, readDuration, readKeyFields, readWholeNumber, valueOr } from "./entries";
import { type AggregateForm, allSteps, countInEffect, type NamedForm, type RuleForm, type StepForm } from "./form";
import { nameFault } from "./rename";

/**
 * A fault, and the builder's field that it is about. A field's name starts with its card: the id of a step, an
 * aggregate or an alert's value, or `rule` or `alert`. So `3.min` is how often step 3 happens, and `3` its whole card.
 */
export interface FieldFault extends Fault {
  readonly field?: string;
}

/** Pairs of a field and what is wrong with its entry, if anything. */
type Checks = [field: string, message: string | undefined][];

/** The builder's field for a field of either form. */
const STEP_FIELDS: readonly [RegExp, string][] = [
  [/\.(until|untilCondition)\b/, "until"],
  [/\.(gap|windowTime)\b/, "gap"],
  [/\.(times|quantifier|optional|greedy|repeats)\b/, "min"],
  [/\.(by|keyBy)\b/, "by"],
  [/\.from\b/, "from"],
  [/\.atLeast\b/, "atLeast"],
  [/\.window\b/, "window"],
  [/\.maxValues\b/, "maxValues"],
  [/\.(condition|where|without|notNext)\b/, "condition"],
];
const RULE_FIELDS: readonly [RegExp, string][] = [
  [/^\$\.(window|within|betweenSteps)\b/, "rule.within"],
  [/^\$\.afterMatch/, "rule.skip"],
  [/^\$(\.options)?\.(by|keyBy)\b/, "rule.by"],
  [/^\$(?:\.options)?\.(from|having|suppress|warmUp|timeouts|destination|release|onUpdate|description)\b.*/, "rule.$1"],
  [/^\$\.alert\.(severity|owner|tags|message)\b.*/, "alert.$1"],
  [/^\$\.alert\b/, "alert"],
  [/^function$/, "rule.function"],
];
/** A message that advises a setting leads to that setting, wherever its cause lies. */
const ADVISED: readonly [words: string, field: string][] = [
  ["“Expires after”", "rule.within"],
  ["“Alert at once”", "rule.release"],
  ["“Warm up for”", "rule.warmUp"],
  ["“After a match”", "rule.skip"],
];

/** The entries that make no sense. A form that was read from a valid rule has none. */
export function formFaults(form: RuleForm): FieldFault[] {
  const { within, by, suppress, warmUp } = form.settings;
  const checks: Checks = [
    ...form.aggregates.flatMap((aggregate) => onCard(aggregate, form, aggregateChecks(aggregate))),
    ...allSteps(form.steps).flatMap((step) => onCard(step, form, stepChecks(step, form))),
    ["rule.within", unlessEmpty(within, readDuration)],
    ["rule.by", unlessEmpty(by, readKeyFields)],
    ["rule.suppress", unlessEmpty(suppress, readDuration)],
    ["rule.warmUp", unlessEmpty(warmUp, readDuration)],
    ...conditionChecks("rule.having", form.having),
    ...form.values.flatMap((each) =>
      onCard(each, form, [["value", each.value.trim() === "" ? "Write a number or an expression." : undefined]]),
    ),
  ];
  return checks.flatMap(([field, message]) => (message ? { severity: "error", path: "$", field, message } : []));
}

/** Gives the faults that the check found in the form's text their fields. `draft` is that of the text. */
export function withFields(faults: readonly Fault[], form: RuleForm, draft: Draft | undefined): FieldFault[] {
  const steps = allSteps(form.steps);
  const nodes = draft ? nodesOf(draft.chain) : [];
  const cards = [
    ...(nodes.length === steps.length ? nodes.map(({ place }, index) => ({ place, id: steps[index].id })) : []),
    ...(draft?.aggregates ?? []).map(({ place }, index) => ({ place, id: form.aggregates[index]?.id })),
  ].filter(({ place }) => place.path !== "$");
  return faults.map((fault) => {
    const { path, message } = fault;
    const advised = ADVISED.find(([words]) => message.includes(words));
    if (advised) return { ...fault, field: advised[1] };
    const card = cards.findLast(({ place }) => path === place.path || /^[.[]/.test(path.split(place.path)[1] ?? ""));
    if (card) {
      const inner = STEP_FIELDS.find(([pattern]) => pattern.test(path.slice(card.place.path.length)));
      return { ...fault, field: `${card.id}.${inner?.[1] ?? (fault.excerpt ? "condition" : "name")}` };
    }
    const [pattern, field] = RULE_FIELDS.find(([each]) => each.test(path)) ?? [];
    return field ? { ...fault, field: field.includes("$") ? path.replace(pattern!, field) : field } : fault;
  });
}

export function cardOf({ field }: FieldFault): string | undefined {
  return field?.split(".")[0];
}

/** The checks of one card, with that of its name. */
function onCard(named: NamedForm, form: RuleForm, checks: Checks): Checks {
  const all: Checks = [["name", nameFault(form, named)], ...checks];
  return all.map(([field, message]) => [`${named.id}.${field}`, message]);
}

function stepChecks(step: StepForm, { language }: RuleForm): Checks {
  const { often, min, max, gap, until } = countInEffect(step, language);
  const least = valueOr(() => readWholeNumber(min, 1, LIMITS.count), 1);
  const isUnsaid = step.kind === "step" && isEmpty(step.condition);
  const atLeast = step.kind === "anyOrder" ? step.atLeast : "";
  return [
    ["condition", isUnsaid ? "Say which events this step takes. For all of them, choose “Any event”." : undefined],
    ...conditionChecks("condition", step.condition),
    ["atLeast", unlessEmpty(atLeast, () => readWholeNumber(atLeast, 1, step.steps.length))],
    ["min", often === "once" ? undefined : failureOf(() => readWholeNumber(min, 1, LIMITS.count))],
    ["max", often === "between" ? failureOf(() => readWholeNumber(max, least, LIMITS.count)) : undefined],
    ["gap", unlessEmpty(gap, readDuration)],
    ...conditionChecks("until", until),
    ["by", unlessEmpty(step.by, readKeyFields)],
  ];
}

function aggregateChecks({ function: kind, value, window, where, maxValues, by }: AggregateForm): Checks {
  const remembered = kind === "countDistinct" || kind === "seenBefore" ? maxValues : "";
  return [
    ["value", kind !== "count" && value.trim() === "" ? "Name a field, or write an expression." : undefined],
    ["window", failureOf(() => readDuration(window))],
    ...conditionChecks("condition", where),
    ["maxValues", unlessEmpty(remembered, () => readWholeNumber(remembered, 1, LIMITS.maxValues))],
    ["by", unlessEmpty(by, readKeyFields)],
  ];
}

function conditionChecks(field: string, { mode, rows, language, parts }: ConditionForm): Checks {
  if (mode !== "rows") {
    return parts.flatMap((part, index): Checks => [
      [`${field}.${index}`, isEmpty(part) ? "This part needs a condition." : undefined],
      ...conditionChecks(`${field}.${index}`, part),
    ]);
  }
  return rows.flatMap((clauses, set) =>
    clauses.flatMap((clause, row): Checks => [
      [`${field}.${set}.${row}.field`, failureOf(() => fieldOf(clause))],
      [`${field}.${set}.${row}.value`, failureOf(() => operandOf(clause, language))],
    ]),
  );
}

function unlessEmpty(typed: string, read: (typed: string) => unknown): string | undefined {
  return typed.trim() === "" ? undefined : failureOf(() => read(typed));
}
