import { Decimal } from "../values/decimal";
import { isNumeric, numberText } from "../values/numbers";
import { Regex } from "../values/regex";
import type { Value } from "../values/value";
import { childrenOf, type Node } from "./tree";

/**
 * The tree as JSON, without what does not change its meaning: white space, comments, brackets and the kind of quotes.
 * Stored aggregates are found by a hash of this, so what it gives for an expression must never change.
 */
export function normalForm(node: Node): unknown[] {
  return [node.kind, ...detailsOf(node), ...childrenOf(node).map(normalForm)];
}

function detailsOf(node: Node): unknown[] {
  if (node.kind === "literal") return [literalForm(node.value)];
  const details: unknown[] = [];
  if ("name" in node) details.push(node.name);
  if ("operator" in node) details.push(node.operator);
  if ("safe" in node) details.push(node.safe);
  if ("slot" in node) details.push(node.slot);
  if ("slots" in node) details.push(node.slots);
  return details;
}

function literalForm(value: Value): unknown {
  if (value instanceof Regex) return { regex: value.source };
  if (value instanceof Decimal) return { decimal: String(value) };
  if (isNumeric(value)) return { number: numberText(value) };
  return value === undefined ? { unknown: true } : value;
}
