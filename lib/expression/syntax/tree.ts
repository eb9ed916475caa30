import type { Span } from "../errors";
import type { FieldPath } from "../../core/event";
import type { Value } from "../values/value";

/** The syntax tree of both languages. What an operator or a function does is the language's to say. */
export type Node = Span &
  (
    | { readonly kind: "literal"; readonly value: Value }
    | { readonly kind: "field"; readonly name: string }
    | { readonly kind: "aggregate"; readonly name: string }
    | { readonly kind: "local"; readonly slot: number }
    | { readonly kind: "member"; readonly target: Node; readonly name: string; readonly safe: boolean }
    | { readonly kind: "index"; readonly target: Node; readonly key: Node; readonly safe: boolean }
    | { readonly kind: "not"; readonly operand: Node }
    | { readonly kind: "logical"; readonly operator: "&&" | "||"; readonly operands: readonly Node[] }
    | { readonly kind: "binary"; readonly operator: string; readonly left: Node; readonly right: Node }
    | { readonly kind: "choice"; readonly test: Node; readonly then: Node; readonly otherwise: Node }
    | { readonly kind: "fallback"; readonly value: Node; readonly otherwise: Node }
    | ({ readonly kind: "call" } & CallParts)
    | ({ readonly kind: "method"; readonly target: Node; readonly safe: boolean } & CallParts)
    | { readonly kind: "lambda"; readonly slots: readonly number[]; readonly body: Node }
    | { readonly kind: "block"; readonly statements: readonly Node[] }
    | { readonly kind: "assign"; readonly slot: number; readonly value: Node }
    | { readonly kind: "if"; readonly test: Node; readonly then: Node; readonly otherwise: Node }
    | { readonly kind: "for"; readonly slot: number; readonly over: Node; readonly body: Node }
    | { readonly kind: "return"; readonly value: Node }
  );

/** Syntax that only builds a value from its parts (a list, a cast, `-x`) is a call too, under a name with a space. */
interface CallParts {
  readonly name: string;
  readonly nameSpan: Span;
  readonly args: readonly Node[];
}

export type NodeOf<K extends Node["kind"]> = Extract<Node, { kind: K }>;

export const MAX_DEPTH = 200;

export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case "literal":
    case "field":
    case "aggregate":
    case "local":
      return [];
    case "member":
      return [node.target];
    case "index":
      return [node.target, node.key];
    case "not":
      return [node.operand];
    case "logical":
      return node.operands;
    case "binary":
      return [node.left, node.right];
    case "choice":
    case "if":
      return [node.test, node.then, node.otherwise];
    case "fallback":
      return [node.value, node.otherwise];
    case "call":
      return node.args;
    case "method":
      return [node.target, ...node.args];
    case "lambda":
      return [node.body];
    case "block":
      return node.statements;
    case "assign":
    case "return":
      return [node.value];
    case "for":
      return [node.over, node.body];
  }
}

/** Outermost first. Where `visit` returns false, the node's children are passed over. */
export function walk(node: Node, visit: (node: Node) => boolean | void): void {
  if (visit(node) !== false) for (const child of childrenOf(node)) walk(child, visit);
}

/** The path that `a.b['c']` names. */
export function pathOf(node: Node): FieldPath | undefined {
  if (node.kind === "field") return [node.name];
  if (node.kind !== "member" && node.kind !== "index") return undefined;
  const name = node.kind === "member" ? node.name : textIn(node.key);
  if (name === undefined) return undefined;
  return pathOf(node.target)?.concat(name);
}

export function textIn(node: Node): string | undefined {
  return node.kind === "literal" && typeof node.value === "string" ? node.value : undefined;
}

export function isNull(node: Node): boolean {
  return node.kind === "literal" && node.value === null;
}

/** The parts that must all hold. */
export function conjunctsOf(node: Node): readonly Node[] {
  return node.kind === "logical" && node.operator === "&&" ? node.operands.flatMap(conjunctsOf) : [node];
}

/** Whether the node fetches a value that is stored somewhere, as opposed to computing one. */
export function fetches(node: Node): boolean {
  switch (node.kind) {
    case "field":
    case "local":
    case "member":
    case "index":
      return true;
    case "call":
    case "method":
      return ["get", "getAt", "seq.get", "firstOf", "lastOf"].includes(node.name);
    default:
      return false;
  }
}
