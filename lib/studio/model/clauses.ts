// A plain condition is a set of alternative events, each of which is a few comparisons of a field with a value.
// The builder shows it as rows, and stores it as one Aviator expression.
import { AviatorParser } from "../../expression/aviator/parser";
import type { FieldPath } from "../../core/event";
import { conjunctsOf, isNull, type Node, pathOf, textIn } from "../../expression/syntax/tree";
import type { Field } from "../fields";

export const OPERATORS = {
  "==": "is",
  "!=": "is not",
  ">": "is over",
  ">=": "is at least",
  "<": "is under",
  "<=": "is at most",
  "string.contains": "contains",
  "string.startsWith": "starts with",
  "string.endsWith": "ends with",
  "!= nil": "is present",
  "== nil": "is missing",
} as const;

export type Operator = keyof typeof OPERATORS;

export interface Clause {
  readonly path: FieldPath;
  readonly operator: Operator;
  /** As the expression writes it, such as `5.0` or `'DE'`. */
  readonly literal: string;
}

/** Any of these, each of which holds if all its clauses do. */
export type Alternatives = readonly (readonly Clause[])[];

const MOST_ROWS = 50;
const BARE_LITERAL = /^(-?(0|[1-9]\d*)(\.\d+)?|true|false)$/;
const COMMENT_OR_QUOTED = /##|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`/g;
const IDENTIFIER = /^[A-Za-z_]\w*$/;
const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

/** Nothing if the expression says more than rows can, or has a comment that they would lose. */
export function readAlternatives(expression: string): Alternatives | undefined {
  const tree = expression.match(COMMENT_OR_QUOTED)?.includes("##") ? undefined : treeOf(expression);
  if (!tree) return undefined;
  const alternatives = disjunctsOf(tree).map((part) => conjunctsOf(part).map((node) => clauseOf(node, expression)));
  const clauses = alternatives.flat();
  return clauses.includes(undefined) || clauses.length > MOST_ROWS ? undefined : (alternatives as Clause[][]);
}

export function writeAlternatives(alternatives: Alternatives): string {
  return alternatives
    .map((clauses) => {
      const all = clauses.map(writeClause).join(" && ");
      return clauses.length > 1 && alternatives.length > 1 ? `(${all})` : all;
    })
    .join(" || ");
}

export function takesValue(operator: Operator): boolean {
  return !operator.endsWith("nil");
}

/** What someone typed, as a literal. It is text unless it looks like a number or a truth, and the field is no text. */
export function literalOf(typed: string, operator: Operator, type?: Field["type"]): string {
  if (/^'.*'$/s.test(typed)) return quote(typed.slice(1, -1));
  const isBare = BARE_LITERAL.test(typed.trim()) && type !== "text" && !operator.startsWith("string.");
  return isBare ? typed.trim() : quote(typed);
}

/** The other way: text is shown in quotes only where it would not be read as that text without them. */
export function typedOf({ literal, operator }: Clause, type?: Field["type"]): string {
  const tree = treeOf(literal);
  const text = tree && textIn(tree);
  if (text === undefined) return literal;
  return literalOf(text, operator, type) === quote(text) ? text : `'${text}'`;
}

/** Text as an Aviator literal, in which nothing is interpolated. */
export function quote(text: string): string {
  return `'${text.replace(/[\\'\n\r]|#(?=[{#])/g, (found) => ESCAPES[found] ?? `\\${found}`)}'`;
}

/** How an Aviator expression names a field. */
export function referenceTo([first, ...rest]: FieldPath): string {
  const isPlain = IDENTIFIER.test(first) && treeOf(first)?.kind === "field";
  const head = isPlain ? first : first.includes("`") ? `event[${quote(first)}]` : `#\`${first}\``;
  const isDotted = isPlain && rest.every((name) => IDENTIFIER.test(name));
  return head + rest.map((name) => (isDotted ? `.${name}` : `[${quote(name)}]`)).join("");
}

function writeClause({ path, operator, literal }: Clause): string {
  const field = referenceTo(path);
  if (!takesValue(operator)) return `${field} ${operator}`;
  return operator.startsWith("string.") ? `${operator}(${field}, ${literal})` : `${field} ${operator} ${literal}`;
}

function clauseOf(node: Node, expression: string): Clause | undefined {
  const [name, [left, right, ...more]] =
    node.kind === "binary"
      ? [node.operator, [node.left, node.right]]
      : node.kind === "call"
        ? [node.name, node.args]
        : ["", []];
  const written = left && pathOf(left);
  // The other way from `referenceTo`.
  const path = written?.[0] === "event" && written[1]?.includes("`") ? written.slice(1) : written;
  if (!path || right?.kind !== "literal" || more.length > 0) return undefined;
  const operator = isNull(right) ? `${name} nil` : name;
  const literal = isNull(right) ? "''" : expression.slice(right.start, right.end);
  const isPlain = isNull(right) || textIn(right) !== undefined || BARE_LITERAL.test(literal);
  return isPlain && Object.hasOwn(OPERATORS, operator) ? { path, operator: operator as Operator, literal } : undefined;
}

function disjunctsOf(node: Node): readonly Node[] {
  return node.kind === "logical" && node.operator === "||" ? node.operands.flatMap(disjunctsOf) : [node];
}

function treeOf(expression: string): Node | undefined {
  try {
    return new AviatorParser(expression).script();
  } catch {
    // The check tells what is wrong with it.
    return undefined;
  }
}
