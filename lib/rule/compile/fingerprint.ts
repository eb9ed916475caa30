import { digest } from "../../core/digest";
import { languageOf } from "../../expression/compile";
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
  const steps = JSON.stringify([chainForm(draft.chain, defaults), options.having && conditionForm(options.having)]);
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
      [each.value && expressionForm(each.value), each.where && conditionForm(each.where)],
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
      : [node.name, node.condition && conditionForm(node.condition), events];
    return [node.edge, min, max, optional, greedy, repeat, gap, until && conditionForm(until), content];
  });
}

/** A condition as JSON that is equal for equal conditions. */
export function conditionForm(condition: DraftCondition): unknown {
  switch (condition.kind) {
    case "expression":
      return expressionForm(condition, true);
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
      return [condition.kind, condition.parts.map(conditionForm)];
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
