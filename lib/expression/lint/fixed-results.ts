import type { CompiledExpression } from "../compile";
import { exactFloat } from "../compiler/operations";
import { excerpt, type Finding, warningAt } from "../errors";
import { normalForm } from "../syntax/normal-form";
import { conjunctsOf, type Node, type NodeOf, pathOf, textIn, walk } from "../syntax/tree";

/** A field against a constant, with the field on the left. */
interface Bound {
  readonly node: Node;
  readonly field: string;
  readonly operator: string;
  readonly value: string | number | boolean;
}

const MIRRORED = new Map(Object.entries({ "==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" }));
const ARITHMETIC = new Set(["+", "-", "*", "/", "%", "**"]);
const MOST_PAIRED = 100;

/** Finds the tests whose result no event can change. */
export function findFixedResults(expression: CompiledExpression): Finding[] {
  const findings = findNonConditions(expression);
  walk(expression.tree, (node) => {
    if (node.kind === "logical") findings.push(...findClash(node, expression));
    if (node.kind === "block") {
      for (const dropped of node.statements.slice(0, -1).filter(isTest))
        findings.push(
          warningAt(
            dropped,
            "this test has no effect, since only the last line gives the result; join the lines with &&",
          ),
        );
    }
    if (isOrdering(node) && isOrdering(node.left)) {
      findings.push(warningAt(node, "this orders true or false, and fails; write two comparisons, joined by &&"));
    }
    const constant = node.kind === "literal" ? undefined : expression.constantOf(node);
    if (typeof constant !== "boolean") return true;
    findings.push(warningAt(node, `this comparison is always ${constant}${quotedFieldHint(node)}`));
    return false;
  });
  return findings;
}

/** Whether each event that fits `narrow` is sure to fit `wide`, judging by the parts that each joins with `&&`. */
export function implies(narrow: CompiledExpression, wide: CompiledExpression): boolean {
  const known = conjunctsOf(narrow.tree).slice(0, MOST_PAIRED);
  const forms = new Set(known.map((part) => JSON.stringify(normalForm(part))));
  const bounds = known.flatMap((part) => boundOf(part, narrow) ?? []);
  const follows = (part: Node): boolean => {
    if (forms.has(JSON.stringify(normalForm(part)))) return true;
    if (part.kind === "logical")
      return part.operator === "&&" ? part.operands.every(follows) : part.operands.some(follows);
    const allowed = wide.tree === part ? wide.equalities : [];
    const isAmong = allowed.some(({ path, values }) =>
      bounds.some(
        ({ field, operator, value }) =>
          field === JSON.stringify(path) && operator === "==" && (values as unknown[]).includes(value),
      ),
    );
    const wanted = boundOf(part, wide);
    const isWithin = (bound: Bound): boolean =>
      areComparable(bound, wanted!) &&
      trials(bound, wanted!).every((value) => !admits(bound, value) || admits(wanted!, value));
    return isAmong || (wanted !== undefined && bounds.some(isWithin));
  };
  return follows(wide.tree);
}

function isTest(node: Node): boolean {
  return (
    node.kind === "logical" ||
    node.kind === "not" ||
    (node.kind === "binary" && (MIRRORED.has(node.operator) || node.operator === "in"))
  );
}

function isOrdering(node: Node): node is NodeOf<"binary"> {
  return node.kind === "binary" && /^[<>]=?$/.test(node.operator);
}

function quotedFieldHint(node: Node): string {
  const [first] = node.kind === "binary" ? [node.left] : node.kind === "call" ? node.args : [];
  const text = first && textIn(first);
  return text && /^[\p{L}_][\p{L}\w.]*$/u.test(text) ? `; to read the field ${text}, write it without quotes` : "";
}

/** `type == 'a' || 'b'`: Aviator fails on the text, and Groovy takes it for true. */
function findNonConditions(expression: CompiledExpression): Finding[] {
  const isAviator = expression.source.type.toUpperCase() === "AVIATOR";
  const visit = (node: Node): Finding[] => {
    if (node.kind === "logical") return node.operands.flatMap(visit);
    if (node.kind === "not") return visit(node.operand);
    const constant = expression.constantOf(node);
    if (constant !== undefined && typeof constant !== "boolean") {
      return [warningAt(node, "this is a fixed value, not a test; compare a field with it")];
    }
    const isArithmetic = isAviator && node.kind === "binary" && ARITHMETIC.has(node.operator);
    return isArithmetic ? [warningAt(node, "this is neither true nor false, so it fails on every event")] : [];
  };
  return visit(expression.tree);
}

function findClash(node: NodeOf<"logical">, expression: CompiledExpression): Finding[] {
  const isAll = node.operator === "&&";
  const parts = isAll ? conjunctsOf(node) : node.operands;
  const bounds = parts.slice(0, MOST_PAIRED).flatMap((part) => boundOf(part, expression) ?? []);
  for (const [index, later] of bounds.entries()) {
    const earlier = bounds.slice(0, index).find((bound) => (isAll ? exclude(bound, later) : cover(bound, later)));
    // A clash inside an inner && is reported there.
    if (!earlier || node.operands.some((part) => holds(part, earlier.node) && holds(part, later.node))) continue;
    const [a, b] = [earlier, later].map((bound) => `\`${excerpt(expression.source.expression, bound.node)}\``);
    const message = isAll
      ? `this is always false: ${a} and ${b} cannot both hold; did you mean ||?`
      : `this is always true: ${a} or ${b} holds for any value; did you mean &&?`;
    return [warningAt(node, message)];
  }
  return [];
}

function holds(outer: Node, inner: Node): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

function boundOf(node: Node, expression: CompiledExpression): Bound | undefined {
  if (node.kind !== "binary" || !MIRRORED.has(node.operator)) return undefined;
  const isMirrored = pathOf(node.left) === undefined;
  const path = pathOf(isMirrored ? node.right : node.left);
  const constant = expression.constantOf(isMirrored ? node.left : node.right);
  const value = typeof constant === "string" || typeof constant === "boolean" ? constant : exactFloat(constant);
  if (!path || value === undefined) return undefined;
  const operator = isMirrored ? MIRRORED.get(node.operator)! : node.operator;
  return { node, field: JSON.stringify(path), operator, value };
}

function exclude(a: Bound, b: Bound): boolean {
  return areComparable(a, b) && !trials(a, b).some((value) => admits(a, value) && admits(b, value));
}

function cover(a: Bound, b: Bound): boolean {
  // Two sides of one threshold are how a rule asks that a field be present.
  return (
    areComparable(a, b) && a.value !== b.value && trials(a, b).every((value) => admits(a, value) || admits(b, value))
  );
}

function areComparable(a: Bound, b: Bound): boolean {
  const isExact = ({ operator, value }: Bound): boolean =>
    typeof value === "number" || (operator.endsWith("=") && !/[<>]/.test(operator));
  return a.field === b.field && typeof a.value === typeof b.value && isExact(a) && isExact(b);
}

/** One value from each stretch that the two bounds cut the field's values into. */
function trials({ value: a }: Bound, { value: b }: Bound): Bound["value"][] {
  if (typeof a === "number" && typeof b === "number") return [-Infinity, a, (a + b) / 2, b, Infinity];
  return [a, b, `${a}${b} `];
}

function admits({ operator, value: bound }: Bound, value: Bound["value"]): boolean {
  if (operator === "!=") return value !== bound;
  return value === bound ? operator.endsWith("=") : operator[0] === (value < bound ? "<" : ">");
}
