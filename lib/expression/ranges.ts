/** Reads from a condition's tree the ranges that its fields must lie in, by which the engine indexes many rules. */
import type { Compiler } from "./compiler/compiler";
import { exactFloat } from "./compiler/operations";
import { indexablePath } from "./facts";
import type { FieldRange } from "./predicate";
import { conjunctsOf, type Node } from "./syntax/tree";

const LAST_CODE_UNIT = 0xffff;

export function rangesOf(tree: Node, compiler: Compiler): FieldRange[] {
  return intersected(conjunctsOf(tree).flatMap((conjunct) => rangeOf(conjunct, compiler) ?? []));
}

/** Joins the ranges of each field, such as those of `amount > 5` and `amount < 9`, into what they have in common. */
export function intersected(ranges: readonly FieldRange[]): FieldRange[] {
  if (ranges.length < 2) return [...ranges];
  const byField = new Map<string, FieldRange>();
  for (const { path, low, high } of ranges) {
    const field = typeof low + JSON.stringify(path);
    const known = byField.get(field) ?? { low, high };
    byField.set(field, { path, low: known.low > low ? known.low : low, high: known.high < high ? known.high : high });
  }
  return [...byField.values()];
}

function rangeOf(node: Node, compiler: Compiler): FieldRange | undefined {
  if (node.kind === "binary" && /^[<>]=?$/.test(node.operator)) {
    const isLess = node.operator[0] === "<";
    return bounded(node.left, node.right, isLess, compiler) ?? bounded(node.right, node.left, !isLess, compiler);
  }
  if (node.kind === "method" && node.name === "startsWith" && node.args.length === 1) {
    return prefixed(node.target, node.args[0], compiler);
  }
  if (
    node.kind === "call" &&
    node.name === "string.startsWith" &&
    !Object.hasOwn(compiler.functions ?? {}, node.name)
  ) {
    return prefixed(node.args[0], node.args[1], compiler);
  }
  return undefined;
}

function bounded(field: Node, constant: Node, isBelow: boolean, compiler: Compiler): FieldRange | undefined {
  const path = indexablePath(field);
  const bound = path && exactFloat(compiler.constantOf(constant));
  if (!path || bound === undefined || Number.isNaN(bound)) return undefined;
  return isBelow ? { path, low: -Infinity, high: bound } : { path, low: bound, high: Infinity };
}

/** Every text that starts with "ab" lies between "ab" and "ac". */
function prefixed(field: Node, constant: Node, compiler: Compiler): FieldRange | undefined {
  const [path, low] = [indexablePath(field), compiler.constantOf(constant)];
  if (!path || typeof low !== "string" || low === "") return undefined;
  const last = low.charCodeAt(low.length - 1);
  return last === LAST_CODE_UNIT ? undefined : { path, low, high: low.slice(0, -1) + String.fromCharCode(last + 1) };
}
