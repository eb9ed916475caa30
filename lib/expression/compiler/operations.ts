import { excerpt, placeFailure } from "../errors";
import { ownField } from "../../core/event";
import { isSameType } from "../predicate";
import { isNull, type Node, type NodeOf } from "../syntax/tree";
import { compareNumbers, isNumeric, toDecimal, toFloat } from "../values/numbers";
import { Decimal } from "../values/decimal";
import { areNumbersInText } from "../values/text";
import type { Value } from "../values/value";
import { foldConstant, prepareArguments } from "./calls";
import type { Compiler, Evaluator } from "./compiler";

export function compileBinary(compiler: Compiler, node: NodeOf<"binary">): Evaluator {
  const { operator, left, right } = node;
  if (left.kind === "field" && right.kind === "literal" && left.name !== "event") {
    // Most conditions are of this form, and most never need the general closures.
    let general: Evaluator | undefined;
    const quick = quickComparison(left.name, operator, right.value, (event, context) =>
      (general ??= compileOperation(compiler, node))(event, context),
    );
    if (quick) return quick;
  }
  return compileOperation(compiler, node);
}

function compileOperation(compiler: Compiler, node: NodeOf<"binary">): Evaluator {
  const { operator } = node;
  const operands = [node.left, node.right];
  const runs = [compiler.value(node.left), compiler.value(node.right)];
  if ((operator === "==" || operator === "!=") && operands.some(isNull)) {
    return nullTest(runs[isNull(node.left) ? 1 : 0], operator === "==");
  }
  const operation = compiler.language.operators.get(operator)!;
  const folded = foldConstant(compiler, node, operation, operands);
  if (folded) return folded;
  const [left, right] = prepareArguments(compiler, operation, operands, runs);
  const { run } = operation;
  const orders = /^[<>]=?$/.test(operator);
  const [leftUnknown, rightUnknown] = operands.map((operand) => (orders && !givesOwnNull(operand) ? null : undefined));
  return (event, context) => {
    const a = left(event, context);
    const b = right(event, context);
    if (a === undefined || b === undefined || a === leftUnknown || b === rightUnknown) return undefined;
    if (orders && typeof a === "string" && areNumbersInText(a, b))
      context.comparedAsText?.(excerpt(compiler.text, node));
    try {
      return run(a, b);
    } catch (error) {
      throw placeFailure(error, compiler.text, node);
    }
  };
}

function nullTest(operand: Evaluator, wanted: boolean): Evaluator {
  return (event, context) => (operand(event, context) == null) === wanted;
}

const SEARCHES = new Set(["find", "findResult", "max", "min", "sum", "seq.some", "seq.max", "seq.min"]);

/**
 * An event's null has no order. The null that is written out, or that a search gives when it finds nothing, is the
 * language's own, and lies below everything.
 */
function givesOwnNull(node: Node): boolean {
  if (node.kind === "member" || node.kind === "index") return givesOwnNull(node.target);
  if (node.kind === "call") return SEARCHES.has(node.name) && node.name.startsWith("seq.");
  if (node.kind === "method") return SEARCHES.has(node.name) && !node.safe;
  return node.kind === "literal";
}

/** The number as JavaScript has it, if comparing with that gives the same results. */
export function exactFloat(value: Value): number | undefined {
  if (typeof value === "number") return value;
  if (!isNumeric(value) || typeof value === "bigint") return undefined;
  const float = toFloat(value);
  if (!(value instanceof Decimal)) return float;
  return Math.abs(float) < 2 ** 53 && Math.abs(value.scale) < 100 && compareNumbers(toDecimal(float), value) === 0
    ? float
    : undefined;
}

/** Compares a field with a literal directly where both are of one type, and leaves all else to `general`. */
function quickComparison(name: string, operator: string, literal: Value, general: Evaluator): Evaluator | undefined {
  const bound = typeof literal === "string" || typeof literal === "boolean" ? literal : exactFloat(literal);
  if (bound === undefined) return undefined;
  if (operator === "==" || operator === "!=") return quickEquality(name, bound, operator === "==", general);
  if (typeof bound !== "number" || !/^[<>]=?$/.test(operator)) return undefined;
  const [below, at] = [operator[0] === "<", operator.length === 2];
  return (event, context) => {
    const value = ownField(event, name);
    if (value === undefined) return undefined;
    if (typeof value !== "number" || Number.isNaN(value)) return general(event, context);
    return value === bound ? at : value < bound === below;
  };
}

function quickEquality(name: string, wanted: string | number | boolean, equal: boolean, general: Evaluator): Evaluator {
  return (event, context) => {
    const value = ownField(event, name);
    if (value === undefined) return undefined;
    return isSameType(value, wanted) ? (value === wanted) === equal : general(event, context);
  };
}
