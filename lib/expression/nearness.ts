import type { Compiler } from "./compiler/compiler";
import type { Event, EvaluationContext } from "../core/event";
import type { Node } from "./syntax/tree";
import { renewBudget } from "./values/budget";
import { isNumeric, toFloat } from "./values/numbers";

const ORDERINGS = ["<", "<=", ">", ">="];
/** `amount > 500` with an amount of 500 is still a miss. */
const NEAREST_MISS = 0.99;

/** 1 if the condition holds; otherwise from 0 up, by the share of its parts that hold and how close their numbers are. */
export function nearnessOf(node: Node, compiler: Compiler, event: Event, context: EvaluationContext): number {
  if (node.kind === "logical") {
    const parts = node.operands.map((operand) => nearnessOf(operand, compiler, event, context));
    return node.operator === "||" ? Math.max(...parts) : meanOf(parts);
  }
  try {
    renewBudget();
    if (compiler.condition(node, compiler.body(node))(event, context)) return 1;
    if (node.kind !== "binary" || !ORDERINGS.includes(node.operator)) return 0;
    const [left, right] = [node.left, node.right].map((side) => compiler.value(side)(event, context));
    if (!isNumeric(left) || !isNumeric(right)) return 0;
    const [a, b] = [toFloat(left), toFloat(right)];
    return NEAREST_MISS * (a === b ? 1 : Math.max(0, 1 - Math.abs(a - b) / Math.max(Math.abs(a), Math.abs(b))) || 0);
  } catch {
    // A part that fails is as far from fitting as can be.
    return 0;
  }
}

export function meanOf(parts: readonly number[]): number {
  return parts.reduce((sum, part) => sum + part, 0) / parts.length;
}
