// A plain condition is a set of alternative events, each of which is a few comparisons of a field with a value.
// The builder shows it as rows, and stores it as one expression in either language.
import type { FieldPath } from "../../core/event";
import { formatFieldPath, parseFieldPath } from "../../core/field-path";
import { AviatorParser } from "../../expression/aviator/parser";
import { GroovyParser } from "../../expression/groovy/parser";
import { conjunctsOf, isNull, type Node, pathOf, textIn } from "../../expression/syntax/tree";
import type { LanguageName } from "../../rule/model/draft";
import type { Field } from "../fields";
import { numberLiteral, valueOr } from "./entries";

export const OPERATORS = {
  "==": "is",
  "!=": "is not",
  ">": "is over",
  ">=": "is at least",
  "<": "is under",
  "<=": "is at most",
  oneOf: "is one of",
  inList: "is on the list",
  notInList: "is not on the list",
  contains: "contains",
  startsWith: "starts with",
  endsWith: "ends with",
  present: "is present",
  missing: "is missing",
} as const;

export type ClauseOperator = keyof typeof OPERATORS;

/** One row, as it was typed. */
export interface Clause {
  field: string;
  operator: ClauseOperator;
  value: string;
  /** What the sample events held in the field when the row was last edited. */
  type?: Field["type"];
  /** The author wrote Groovy's `a.b`, which fails where `a` is null, and not `a?.b`. */
  isStrict?: true;
}

/** Any of these, each of which holds if all its clauses do. */
export type Alternatives = Clause[][];

const MOST_ROWS = 50;
const ORDERINGS: readonly string[] = [">", ">=", "<", "<="];
const TEXT_TESTS: readonly string[] = ["contains", "startsWith", "endsWith"];
const BARE_LITERAL = /^(-?(0|[1-9]\d*)(\.\d+)?|true|false)$/;
/** An amount with a currency, a percent sign or separators that could be read in two ways. */
const DECORATED_NUMBER = /^-?\p{Sc} ?[\d.,]+$|^-?[\d.,]+ ?[\p{Sc}%]$|^-?[\d.]+,[\d.,]+$/u;
const COMMENT_OR_QUOTED = /##|\/[/*]|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`/g;
const IDENTIFIER = /^[A-Za-z_]\w*$/;
const FORMULA = /[<>=!&|()*+]|^\s|\s$/;
const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r" };

/** Nothing if the expression says more than rows can, or has a comment that they would lose. */
export function readAlternatives(expression: string, language: LanguageName): Alternatives | undefined {
  const hasComment = expression.match(COMMENT_OR_QUOTED)?.some((found) => /^[#/]/.test(found));
  const tree = hasComment ? undefined : treeOf(expression, language);
  if (!tree) return undefined;
  const read = (node: Node): Clause | undefined => readClause(node, expression, language);
  const alternatives = disjunctsOf(tree).map((part) => conjunctsOf(part).map(read));
  const clauses = alternatives.flat();
  return clauses.includes(undefined) || clauses.length > MOST_ROWS ? undefined : (alternatives as Alternatives);
}

/** A faulty entry is written between `<` and `>`, which keeps it and makes the expression invalid. */
export function writeAlternatives(alternatives: Alternatives, language: LanguageName): string {
  return alternatives
    .map((clauses) => {
      const all = clauses.map((clause) => writeClause(clause, language)).join(" && ");
      return clauses.length > 1 && alternatives.length > 1 ? `(${all})` : all;
    })
    .join(" || ");
}

export function takesValue(operator: ClauseOperator): boolean {
  return operator !== "present" && operator !== "missing";
}

/** Throws if the row names no field. */
export function fieldOf({ field }: Clause): FieldPath {
  if (field.trim() === "") throw new Error("Name the field to compare.");
  if (FORMULA.test(field.trim().replace(/`[^`]*`/g, "_")))
    throw new Error("Write only a field's name. For a formula, change Comparisons to an expression.");
  return parseFieldPath(field.trim());
}

/** The row's value as the expression writes it. Throws if the value does not suit the comparison. */
export function operandOf({ operator, value, type }: Clause, language: LanguageName): string {
  if (!takesValue(operator)) return language === "GROOVY" ? "null" : "nil";
  if (operator === "inList" || operator === "notInList") {
    if (value.trim() === "") throw new Error("Name the list.");
    return quote(value.trim(), language);
  }
  if (operator !== "oneOf") return literalOf(value, operator, type, language);
  const items = value.match(/\s*'[^']*'\s*(?=,|$)|[^,]+/g)?.filter((item) => item.trim() !== "");
  if (!items?.length) throw new Error("Write the values, with commas between them.");
  return items.map((item) => literalOf(item, "==", type, language)).join(", ");
}

/** Text as a literal in which nothing is interpolated. */
export function quote(text: string, language: LanguageName): string {
  const special = language === "AVIATOR" ? /[\\'\n\r]|#(?=[{#])/g : /[\\'\n\r]/g;
  return `'${text.replace(special, (found) => ESCAPES[found] ?? `\\${found}`)}'`;
}

/** How an expression names a field. */
export function referenceTo([first, ...rest]: FieldPath, language: LanguageName, isStrict = false): string {
  const isPlain = isVariable(first, language);
  const key = (name: string): string => `[${quote(name, language)}]`;
  if (language === "GROOVY") {
    const members = rest.map((name) => (isStrict ? "" : "?") + (isVariable(name, language) ? `.${name}` : key(name)));
    return (isPlain ? first : `event${key(first)}`) + members.join("");
  }
  const head = isPlain ? first : first.includes("`") ? `event${key(first)}` : `#\`${first}\``;
  const isDotted = isPlain && rest.every((name) => IDENTIFIER.test(name));
  return head + rest.map((name) => (isDotted ? `.${name}` : key(name))).join("");
}

/** Nothing if the expression has a syntax error, which the check reports. */
export function treeOf(expression: string, language: LanguageName): Node | undefined {
  return valueOr(() => new (language === "GROOVY" ? GroovyParser : AviatorParser)(expression).script(), undefined);
}

function isVariable(name: string, language: LanguageName): boolean {
  return IDENTIFIER.test(name) && treeOf(name, language)?.kind === "field";
}

function literalOf(typed: string, operator: ClauseOperator, type: Clause["type"], language: LanguageName): string {
  const text = typed.trim();
  if (/^'.*'$|^".*"$/s.test(text)) return quote(text.slice(1, -1), language);
  const number = numberLiteral(text);
  if (ORDERINGS.includes(operator)) {
    if (number !== undefined) return number;
    if (!/^\p{L}/u.test(text))
      throw new Error("Write a plain number, as in 1000 or 0.5. Text needs quotes: '2024-03'.");
    throw new Error("Write a number. To compare with another field, change Comparisons to an expression.");
  }
  if (text === "") throw new Error("Write a value, or '' for empty text.");
  if (type === "text" || TEXT_TESTS.includes(operator)) return quote(text, language);
  if (text === "true" || text === "false") return text;
  if (type === "boolean") throw new Error("This field holds true or false.");
  // A leading zero or plus marks a code, such as a postcode or a phone number.
  if (number !== undefined && (type === "number" || !/^(?:\+|0\d)/.test(text))) return number;
  if (type === "number" || DECORATED_NUMBER.test(text))
    throw new Error("Write a plain number, as in 1000 or 0.5. If it is text, put it in quotes.");
  return quote(text, language);
}

function writeClause(clause: Clause, language: LanguageName): string {
  const { operator } = clause;
  const field = valueOr(
    () => referenceTo(fieldOf(clause), language, clause.isStrict),
    `<${clause.field.trim() || "field"}>`,
  );
  const operand = valueOr(() => operandOf(clause, language), `<${clause.value.trim() || "value"}>`);
  const isGroovy = language === "GROOVY";
  if (operator === "oneOf") return isGroovy ? `${field} in [${operand}]` : `include(seq.list(${operand}), ${field})`;
  if (operator === "inList") return `inList(${operand}, ${field})`;
  if (operator === "notInList") return `!inList(${operand}, ${field})`;
  if (TEXT_TESTS.includes(operator))
    return isGroovy ? `${field}.${operator}(${operand})` : `string.${operator}(${field}, ${operand})`;
  return `${field} ${operator === "present" ? "!=" : operator === "missing" ? "==" : operator} ${operand}`;
}

/** A node is a row only if the row would write the same values again. */
function readClause(node: Node, expression: string, language: LanguageName): Clause | undefined {
  const [operator, subject, operands] = partsOf(node, language) ?? [];
  const written = subject && pathOf(subject);
  if (!operator || !written || !operands) return undefined;
  const isEscaped = language === "GROOVY" ? !isVariable(written[1] ?? "a", language) : written[1]?.includes("`");
  const path = written[0] === "event" && isEscaped ? written.slice(1) : written;
  const field = path.map((name) =>
    FORMULA.test(name) ? `\`${name.replaceAll("`", "``")}\`` : formatFieldPath([name]),
  );
  const safeties = new Set<boolean>();
  for (let part = subject!, left = path.length; left > 1 && "safe" in part; part = part.target, left--)
    safeties.add(part.safe);
  if (safeties.size > 1) return undefined;
  const isStrict = language === "GROOVY" && safeties.has(false);
  const clause: Clause = { field: field.join("."), operator, value: "", ...(isStrict && { isStrict }) };
  if (!takesValue(operator)) return clause;

  const texts = operands.map(textIn);
  const bare = operands.map((operand, index) => texts[index] ?? expression.slice(operand.start, operand.end));
  if (bare.some((text, index) => texts[index] === undefined && !BARE_LITERAL.test(text))) return undefined;
  const wanted = bare.map((text, index) => (texts[index] === undefined ? text : quote(text, language))).join(", ");
  const quoted = bare.map((text, index) => (texts[index] === undefined ? text : `'${text}'`));
  return [bare, quoted]
    .map((items) => ({ ...clause, value: items.join(", ") }))
    .find((row) => !/[\n\r]/.test(row.value) && valueOr(() => operandOf(row, language), undefined) === wanted);
}

function partsOf(node: Node, language: LanguageName): [ClauseOperator, Node, readonly Node[]] | undefined {
  if (node.kind === "not") {
    const [operator, subject, operands] = partsOf(node.operand, language) ?? [];
    return operator === "inList" ? ["notInList", subject!, operands!] : undefined;
  }
  if (node.kind === "binary") {
    const { operator, left, right } = node;
    if (operator === "in") return isCall(right, "list of") ? ["oneOf", left, right.args] : undefined;
    if (isNull(right) && (operator === "==" || operator === "!="))
      return [operator === "==" ? "missing" : "present", left, []];
    return Object.hasOwn(OPERATORS, operator) ? [operator as ClauseOperator, left, [right]] : undefined;
  }
  if (node.kind === "method" && TEXT_TESTS.includes(node.name) && node.args.length === 1 && !node.safe)
    return [node.name as ClauseOperator, node.target, node.args];
  if (node.kind !== "call" || node.args.length !== 2) return undefined;
  const [first, second] = node.args;
  if (node.name === "inList") return ["inList", second, [first]];
  if (language === "GROOVY") return undefined;
  if (node.name === "include" && isCall(first, "seq.list")) return ["oneOf", second, first.args];
  const test = TEXT_TESTS.find((name) => node.name === `string.${name}`);
  return test ? [test as ClauseOperator, first, [second]] : undefined;
}

function isCall(node: Node, name: string): node is Extract<Node, { kind: "call" }> {
  return node.kind === "call" && node.name === name;
}

function disjunctsOf(node: Node): readonly Node[] {
  return node.kind === "logical" && node.operator === "||" ? node.operands.flatMap(disjunctsOf) : [node];
}
