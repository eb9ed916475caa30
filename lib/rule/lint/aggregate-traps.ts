import { nearest } from "../../core/nearest";
import { isComparison } from "../../expression/compiler/compiler";
import { implies } from "../../expression/lint/fixed-results";
import { type Node, textIn, walk } from "../../expression/syntax/tree";
import { isNumeric, toFloat } from "../../expression/values/numbers";
import { excerptOf, type PlacedExpression } from "../compile/compile-condition";
import { ExpressionCondition } from "../compile/expression-condition";
import { inWords } from "../json/place";
import { type Draft, type ScopedPart, scopedPartsOf } from "../model/draft";
import { formatCount } from "../model/limits";
import { type Aggregate, ALERTS_SOURCE, type Rule } from "../model/rule";

/** Each comparison with its two sides exchanged. */
const MIRRORED = new Map(Object.entries({ "<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!=" }));
/** By these operators, an aggregate that includes the current event never compares true with that event's value. */
const NEVER_TRUE: Partial<Record<Aggregate["function"], readonly string[]>> = {
  max: ["<"],
  min: [">"],
  last: ["<", ">", "!="],
};

/** Warns of aggregates that are valid, but do not give the figure that their rule seems to want. */
export function warnOfAggregates(rule: Rule, draft: Draft, expressions: readonly PlacedExpression[]): void {
  if (rule.aggregates.length === 0) return;
  warnOfColdStart(rule, draft);
  warnOfForeignKeys(draft);
  warnOfCountedKeys(rule, draft);
  warnOfMisspeltAggregates(draft, expressions);
  const steps = scopedPartsOf(draft).filter(({ kind }) => kind === "step");
  for (const expression of expressions) {
    if (expression.part === "aggregate") warnOfAggregateExpression(expression, draft);
    if (!expression.compiled.readsAggregates) continue;
    const step = expression.part === "step" ? steps.find(({ place }) => place.holds(expression.place)) : undefined;
    if (step) warnOfUnreadAlerts(expression, step, rule);
    warnOfComparisons(expression, step, rule);
  }
}

/** Within one key, a field of that key has one value. */
function warnOfCountedKeys({ aggregates }: Rule, draft: Draft): void {
  aggregates.forEach(({ function: kind, value, keyBy }, index) => {
    const field = value?.text.trim();
    if (kind === "countDistinct" && keyBy?.some((path) => path.join(".") === field))
      draft.aggregates[index].place.warn(
        `this is never over 1, since each ${field} is counted apart; under by, name only what the events have in common`,
      );
  });
}

/** A score rises after the event that raised the alert, so a step that reads only events sees it one event late. */
function warnOfUnreadAlerts({ compiled, place }: PlacedExpression, step: ScopedPart, { aggregates }: Rule): void {
  if (step.from !== undefined || compiled.fields?.length !== 0 || compiled.readsHistory) return;
  const read = aggregates.filter(({ name }) => compiled.aggregates.some((mention) => mention.name === name));
  if (read.every(({ from }) => from === ALERTS_SOURCE))
    place.warn(
      `${read[0].name} changes when an alert is raised, but this is tested only at the key's next event, which may never come; give the rule or this step from: alerts`,
    );
}

function warnOfComparisons(expression: PlacedExpression, step: ScopedPart | undefined, { aggregates }: Rule): void {
  walk(expression.compiled.tree, (node) => {
    if (node.kind !== "binary" || !MIRRORED.has(node.operator)) return;
    const readings = [
      [node.left, node.operator, node.right],
      [node.right, MIRRORED.get(node.operator)!, node.left],
    ] as const;
    for (const [side, operator, other] of readings) {
      const { name, factor } = multipleOfAggregate(side) ?? {};
      const aggregate = aggregates.find((each) => each.name === name);
      if (!aggregate) continue;
      const text = expression.compiled.source.expression.slice(other.start, other.end);
      const comparesOwnValue = step && text === aggregate.value?.text.trim() && takesEvent(aggregate, step, expression);
      const fault = comparesOwnValue
        ? faultWithOwnValue(aggregate, factor!, operator)
        : factor === 1 && other.kind === "literal" && faultWithLiteral(aggregate, operator, other);
      if (fault) expression.place.warn(fault, excerptOf(expression, node));
    }
  });
}

/** Reads `usual`, `5 * usual` or `usual * 5`. */
function multipleOfAggregate(node: Node): { name: string; factor: number } | undefined {
  if (node.kind === "aggregate") return { name: node.name, factor: 1 };
  if (node.kind !== "binary" || node.operator !== "*") return undefined;
  const [variable, constant] = node.left.kind === "aggregate" ? [node.left, node.right] : [node.right, node.left];
  const factor = numberIn(constant);
  return variable.kind === "aggregate" && factor !== undefined ? { name: variable.name, factor } : undefined;
}

function numberIn(node: Node): number | undefined {
  return node.kind === "literal" && isNumeric(node.value) ? toFloat(node.value) : undefined;
}

/** Whether each event that fits the step is sure to be in the aggregate already. */
function takesEvent(aggregate: Aggregate, step: ScopedPart, { compiled }: PlacedExpression): boolean {
  const { excludeCurrent, from, keyBy, where } = aggregate;
  if (excludeCurrent || JSON.stringify(keyBy) !== JSON.stringify(step.keyBy)) return false;
  if (from === undefined ? step.from === ALERTS_SOURCE : from !== step.from) return false;
  return !where || (where instanceof ExpressionCondition && implies(compiled, where.compiled));
}

function faultWithOwnValue({ name, function: kind }: Aggregate, factor: number, operator: string): string | undefined {
  const cure = "to compare an event with those before it, give the aggregate excludeCurrent: true";
  const isMultipleExceeded = factor > 1 && operator.startsWith("<");
  if (isMultipleExceeded && kind === "avg")
    return `${name} includes the event being tested, so a large value raises the average that it must exceed; ${cure}`;
  const isNeverTrue =
    factor === 1 ? NEVER_TRUE[kind]?.includes(operator) : isMultipleExceeded && (kind === "max" || kind === "last");
  return isNeverTrue ? `${name} includes the event being tested, so this cannot be true; ${cure}` : undefined;
}

function faultWithLiteral(aggregate: Aggregate, operator: string, literal: Node): string | undefined {
  const { name, function: kind, maxValues } = aggregate;
  const number = numberIn(literal);
  if (kind === "seenBefore")
    return number === undefined ? undefined : `${name} is true or false, not a number; write ${name} or !${name}`;
  if (kind !== "countDistinct" || number === undefined) return undefined;
  const isOutOfReach = operator === ">" ? number >= maxValues : [">=", "=="].includes(operator) && number > maxValues;
  return isOutOfReach
    ? `${name} stops at its maxValues of ${formatCount(maxValues)}, so this cannot be true; raise maxValues`
    : undefined;
}

function warnOfColdStart({ options }: Rule, { aggregates }: Draft): void {
  if (options.warmUp !== undefined) return;
  for (const { function: kind, place } of aggregates) {
    const advice = `set ${place.worded("options.warmUp", "warmUp")} to hold alerts back until there is enough history`;
    if (kind === "seenBefore")
      place.warn(`a new seenBefore is false for everyone, so at first every value looks new; ${advice}`);
    if (kind === "avg" || kind === "stddev")
      place.warn(
        `a new ${kind} rests on the first few events, so at first ordinary events can look unusual; ${advice}`,
      );
  }
}

/** An aggregate's `by` names other fields that hold the same key. It cannot give a figure about another entity. */
function warnOfForeignKeys(draft: Draft): void {
  const parts = scopedPartsOf(draft);
  const steps = parts.filter(({ kind }) => kind === "step");
  for (const { kind, keyBy, place } of parts) {
    if (kind !== "aggregate" || !keyBy || steps.some((step) => JSON.stringify(step.keyBy) === JSON.stringify(keyBy)))
      continue;
    const [own, ofStep] = [keyBy, steps[0].keyBy!].map((paths) =>
      inWords(
        paths.map((path) => path.join(".")),
        "and",
      ),
    );
    (place.find("by") ?? place.find("keyBy") ?? place).warn(
      `no step uses this aggregate's key (by): it covers the events whose ${own} equals the ${ofStep} of the step's event, not those that share its ${own}; that is right only if both hold the same kind of value, as payer and payee do`,
    );
  }
}

/** A name that is no aggregate's is read as a field, which no event has, so the rule would never match. */
function warnOfMisspeltAggregates({ aggregates }: Draft, expressions: readonly PlacedExpression[]): void {
  const conditions = expressions.filter(({ part }) => part === "step" || part === "having");
  const used = new Set(conditions.flatMap(({ compiled }) => compiled.aggregates.map(({ name }) => name)));
  const unused = aggregates.flatMap(({ name }) => (used.has(name) ? [] : name));
  const inputs = expressions.flatMap(({ part, compiled }) => (part === "aggregate" ? (compiled.fields ?? []) : []));
  for (const expression of unused.length > 0 ? conditions : []) {
    walk(expression.compiled.tree, (node) => {
      if (node.kind !== "field" || inputs.some(([field]) => field === node.name)) return;
      const meant = nearest(node.name, unused);
      if (meant)
        expression.place.warn(
          `${node.name} is read as a field; did you mean the aggregate ${meant}?`,
          excerptOf(expression, node),
        );
    });
  }
}

function warnOfAggregateExpression(expression: PlacedExpression, { aggregates }: Draft): void {
  const { tree } = expression.compiled;
  const kind = aggregates.find(({ value }) => value?.place === expression.place)?.function;
  const isCondition = isComparison(tree) || tree.kind === "logical" || tree.kind === "not";
  if (isCondition && kind !== undefined && ["avg", "min", "max", "stddev"].includes(kind))
    expression.place.warn(`${kind} needs numbers, but this is true or false; for a share, write "(condition) ? 1 : 0"`);
  if (isCondition && (kind === "count" || kind === "sum"))
    expression.place.warn(
      `${kind} does not choose events by a condition; write count: "*", and put the condition under where`,
    );
  const word = kind && textIn(tree);
  if (word)
    expression.place.warn(`this is the word ${word} itself for every event; for the field, leave out the quotes`);
  const others = aggregates.filter(({ name }) => name !== expression.place.nodeName);
  walk(expression.compiled.tree, (node) => {
    if (node.kind === "field" && others.some(({ name }) => name === node.name))
      expression.place.warn(
        `an aggregate cannot read another, so ${node.name} here is the event's field of that name`,
        excerptOf(expression, node),
      );
  });
}
