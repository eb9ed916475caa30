import { digest } from "../../core/digest";
import { languageOf } from "../../expression/compile";
import { isComparison } from "../../expression/compiler/compiler";
import { type Node, pathOf } from "../../expression/syntax/tree";
import { exactFloat } from "../../expression/compiler/operations";
import { normalForm } from "../../expression/syntax/normal-form";
import { renewBudget } from "../../expression/values/budget";
import { Reading } from "../json/place";
import { readPattern } from "../json/read-pattern";
import { type DraftChain, type DraftCondition, type DraftExpression, ruleScopeOf, scopeWithin } from "../model/draft";
import type { EventScope } from "../model/rule";

const FINGERPRINT_DIGITS = 32;

/**
 * Equal for two patterns that match the same things and number their states alike, so that one can take over the
 * other's stored runs. White space, the form, the description, the names of groups, `alert`, and the options that only
 * decide what becomes of a match do not count. `undefined` if the pattern cannot be read. It needs no registry.
 */
export function matchingFingerprint(pattern: string | object): string | undefined {
  const reading = new Reading();
  const draft = readPattern(pattern, reading);
  if (!draft || reading.errors > 0) return undefined;
  const { window, skip, options } = draft;
  const defaults = ruleScopeOf(draft);
  const steps = JSON.stringify([
    chainForm(draft.chain, defaults),
    options.having && conditionForm(options.having, portableForm),
  ]);
  // An aggregate that only the alert shows has no part in matching.
  const aggregates = draft.aggregates
    .filter(({ name }) => steps.includes(JSON.stringify(["field", name])))
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map((each) => [
      [
        each.name,
        each.function,
        each.window,
        each.excludeCurrent ?? false,
        each.maxValues,
        scopeWithin(defaults, each),
      ],
      [each.value && expressionForm(each.value), each.where && conditionForm(each.where, portableForm)],
    ]);
  const { keyBy, keep, release = "ordered" } = options;
  const whole = [window?.type, window?.size, skip.type, "step" in skip && skip.step, keyBy, keep, release];
  return digest(JSON.stringify([steps, aggregates, whole]), FINGERPRINT_DIGITS);
}

function chainForm({ nodes }: DraftChain, defaults: EventScope): unknown[] {
  return nodes.map((node) => {
    const { min, max, optional, greedy, repeat, gap, until } = node.count;
    const events = scopeWithin(defaults, node);
    const content = node.group
      ? [chainForm(node.group, events), node.anyOrder]
      : [node.name, node.condition && conditionForm(node.condition, portableForm), events];
    return [node.edge, min, max, optional, greedy, repeat, gap, until && conditionForm(until, portableForm), content];
  });
}

/** A condition as JSON that is equal for equal conditions. */
export function conditionForm(
  condition: DraftCondition,
  formOf = (test: DraftExpression): unknown => expressionForm(test, true),
): unknown {
  switch (condition.kind) {
    case "expression":
      return formOf(condition);
    case "class":
      return [condition.kind, condition.className, condition.args];
    case "subtype":
      return [condition.kind, condition.className];
    case "function":
      return [
        condition.kind,
        String(typeof condition.definition === "function" ? condition.definition : condition.definition.test),
      ];
    default:
      return [condition.kind, condition.parts.map((part) => conditionForm(part, formOf))];
  }
}

export function expressionForm({ type, expression }: DraftExpression, isCondition = false): unknown {
  try {
    renewBudget();
    const tree = languageOf({ type, expression }).parse(expression);
    // A bare field has the same value in both languages, though they judge its truth differently.
    return tree.kind === "field" && !isCondition ? normalForm(tree) : [type, normalForm(tree)];
  } catch {
    // Compiling the expression reports why it is refused.
    return [type, expression];
  }
}

/**
 * Leaves out the language where a condition only compares fields with fixed values, which both languages write alike.
 * So a rule that is retyped from the vendor's Aviator into the short form's Groovy keeps its runs.
 */
function portableForm(test: DraftExpression): unknown {
  try {
    renewBudget();
    return comparisonsIn(languageOf(test).parse(test.expression)) ?? expressionForm(test, true);
  } catch {
    return expressionForm(test, true);
  }
}

/** `undefined` if the tree holds anything but comparisons joined by `&&` and `||`. */
function comparisonsIn(node: Node): unknown[] | undefined {
  if (node.kind === "logical") {
    const parts = node.operands.map(comparisonsIn);
    return parts.includes(undefined) ? undefined : [node.operator, ...parts];
  }
  if (node.kind !== "binary" || !isComparison(node) || !pathOf(node.left) || node.right.kind !== "literal")
    return undefined;
  const { value } = node.right;
  const fixed = value === null || typeof value === "string" || typeof value === "boolean" ? value : exactFloat(value);
  return fixed === undefined ? undefined : [node.operator, normalForm(node.left), fixed];
}
