import { HISTORY_FUNCTIONS } from "../../expression/functions/history";
import { childrenOf, type Node } from "../../expression/syntax/tree";
import type { LanguageName } from "../../rule/model/draft";
import { readAlternatives, treeOf, writeAlternatives } from "./clauses";

const COMPARISONS = ["==", "!=", ">", ">=", "<", "<="];
/** Division is missing, since Aviator drops the fraction and Groovy does not. */
const ARITHMETIC = ["+", "-", "*"];
const PLAIN_LITERAL = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false|null|'[^'\\#]*')$/;

/** A condition in the other language. Nothing if it uses anything whose meaning might differ there. */
export function translate(expression: string, from: LanguageName, to: LanguageName): string | undefined {
  if (from === to || expression.trim() === "") return expression;
  const rows = readAlternatives(expression, from);
  if (rows) return writeAlternatives(rows, to);
  const isShared = [from, to].every((language) => {
    const tree = treeOf(expression, language);
    return tree && isSharedTest(tree, expression);
  });
  return isShared ? expression : undefined;
}

/** A bare field is no test here: Groovy takes any value for true or false, and Aviator does not. */
function isSharedTest(node: Node, text: string): boolean {
  if (node.kind === "logical" || node.kind === "not") return childrenOf(node).every((part) => isSharedTest(part, text));
  const isTest =
    node.kind === "binary" ? COMPARISONS.includes(node.operator) : "name" in node && node.name === "inList";
  return isTest && childrenOf(node).every((part) => isSharedValue(part, text));
}

function isSharedValue(node: Node, text: string): boolean {
  const written = text.slice(node.start, node.end);
  if (node.kind === "literal") return PLAIN_LITERAL.test(written);
  if (node.kind === "field") return /^[A-Za-z_]\w*$/.test(written);
  const isShared =
    (node.kind === "binary" && ARITHMETIC.includes(node.operator)) ||
    (node.kind === "call" && HISTORY_FUNCTIONS.includes(node.name));
  return isShared && childrenOf(node).every((part) => isSharedValue(part, text));
}
