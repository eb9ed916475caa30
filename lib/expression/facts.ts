import type { Compiler } from "./compiler/compiler";
import { exactFloat } from "./compiler/operations";
import type { FieldPath } from "../core/event";
import { callsHistory, readHistoryCall } from "./functions/history";
import { callsList } from "./functions/lists";
import type { Equality } from "./predicate";
import { conjunctsOf, type Node, pathOf, walk } from "./syntax/tree";
import { itemsOf } from "./values/containers";
import { type Value, ValueSet } from "./values/value";

/** Groovy works these out on lists and text, so they are not always the names of fields. */
const DERIVED = new Set(["empty", "blank", "length"]);

/** Whether it reads anything besides the event: a run's earlier events, an aggregate or a list. */
export function readsContext(node: Node): boolean {
  let reads = false;
  walk(node, (part) => !(reads ||= part.kind === "aggregate" || callsHistory(part) || callsList(part)));
  return reads;
}

/** The path up to its first name that may not be a field's. */
export function storedPart(path: FieldPath): FieldPath {
  const derived = path.findIndex((name, depth) => depth > 0 && DERIVED.has(name));
  return derived < 0 ? path : path.slice(0, derived);
}

/** Null if the event is used whole. */
export function fieldsOf(tree: Node): FieldPath[] | null {
  const paths = new Map<string, FieldPath>();
  const note = (path: FieldPath | undefined): unknown => path && paths.set(JSON.stringify(path), path);
  walk(tree, (node) => {
    if (node.kind === "call" && callsHistory(node)) note(readHistoryCall(node).path);
    const path = pathOf(node);
    if (!path) return true;
    note(storedPart(path));
    // `event.type` is `type`, except in an event that has a field called `event`.
    if (path[0] === "event") note(storedPart(path.slice(1)));
    return false;
  });
  return paths.has("[]") ? null : [...paths.values()];
}

export function equalitiesOf(tree: Node, compiler: Compiler): Equality[] {
  const equalities: Equality[] = [];
  for (const conjunct of conjunctsOf(tree)) {
    const equality = equalityOf(conjunct, compiler);
    if (equality) equalities.push(equality);
  }
  return equalities;
}

/** Other ways to ask for a value, such as a list's `contains`, may tell 1 from 1.0. */
export function isFieldEqualToLiteral(node: Node): boolean {
  return (
    node.kind === "binary" && node.operator === "==" && node.left.kind === "field" && node.right.kind === "literal"
  );
}

function equalityOf(node: Node, compiler: Compiler): Equality | undefined {
  const among = (field: Node, list: Node): Equality | undefined => {
    const values = compiler.constantOf(list);
    return Array.isArray(values) || values instanceof ValueSet ? oneOf(field, itemsOf(values)) : undefined;
  };
  if (node.kind === "binary" && node.operator === "==") {
    return oneOf(node.left, [compiler.constantOf(node.right)]) ?? oneOf(node.right, [compiler.constantOf(node.left)]);
  }
  if (node.kind === "binary" && node.operator === "in") return among(node.left, node.right);
  if (node.kind === "method" && node.name === "contains") return among(node.args[0], node.target);
  if (node.kind === "call" && node.name === "include" && !Object.hasOwn(compiler.functions ?? {}, "include")) {
    return among(node.args[1], node.args[0]);
  }
  if (node.kind !== "logical" || node.operator !== "||") return undefined;
  const [first, ...others] = node.operands.map((operand) => equalityOf(operand, compiler));
  if (!first || !others.every((other) => other && alike(first, other))) return undefined;
  return { path: first.path, values: [...new Set([first, ...others].flatMap((each) => each!.values as string[]))] };
}

function alike(a: Equality, b: Equality): boolean {
  const samePath = a.path.length === b.path.length && a.path.every((name, depth) => name === b.path[depth]);
  return samePath && typeof a.values[0] === typeof b.values[0];
}

/** The path of the field that a node reads, if the node can mean nothing else. */
export function indexablePath(node: Node): FieldPath | undefined {
  const path = pathOf(node);
  return path && path[0] !== "event" && storedPart(path) === path ? path : undefined;
}

function oneOf(field: Node, constants: readonly Value[]): Equality | undefined {
  const path = indexablePath(field);
  if (!path) return undefined;
  const values = constants.map((value) =>
    typeof value === "string" || typeof value === "boolean" ? value : exactFloat(value),
  );
  if (values[0] === undefined || values.some((value) => typeof value !== typeof values[0])) return undefined;
  return { path, values: values as string[] };
}
