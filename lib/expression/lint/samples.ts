import type { CompiledExpression } from "../compile";
import { EvaluationError, excerpt, type Finding, warningAt } from "../errors";
import { nearest } from "../../core/nearest";
import { formatCount } from "../../core/text";
import { type EvaluationContext, type Event, type FieldPath, findDottedField } from "../../core/event";
import { storedPart } from "../facts";
import { formatFieldPath } from "../../core/field-path";
import { callsHistory, readHistoryCall } from "../functions/history";
import { childrenOf, type Node, pathOf, walk } from "../syntax/tree";
import { readOwn } from "../values/containers";
import { describe } from "../values/expect";
import { isNumeric } from "../values/numbers";
import { kindOf, type Value } from "../values/value";

/** What to do about numbers that arrive as text. */
export const TEXT_COMPARISON_CURE =
  'as text, "900.00" is more than "1200.50"; make the field a number with --types amount:number or a source\'s fields, or convert both sides: decimal(amount) in Aviator, (amount as BigDecimal) in Groovy';

const EMPTY_LIST = { has: () => false, data: () => undefined };

/** What the samples hold under a path, as an expression reads it. A path through a list reads each item. */
export function valuesAt(samples: readonly Event[], path: FieldPath): Value[] {
  if (path.length === 0) return [];
  const isWholeEvent = path[0] === "event" && !samples.some((event) => Object.hasOwn(event, "event"));
  const nested = (isWholeEvent ? path.slice(1) : path).reduce<Value[]>(
    (values, name) => values.flatMap((value) => membersNamed(value, name)),
    [...samples],
  );
  if (path.length < 2) return nested;
  const dotted = samples.flatMap((event) => {
    const found =
      findDottedField(event, path) ?? (path[0] === "event" ? findDottedField(event, path.slice(1)) : undefined);
    return found?.name.includes(".") ? [readOwn(found.holder, found.name)] : [];
  });
  return nested.concat(dotted);
}

function membersNamed(value: Value, name: string): Value[] {
  if (typeof value !== "object" || value === null) return [];
  const member = readOwn(value, name);
  if (member !== undefined) return [member];
  return Array.isArray(value)
    ? value.flat().flatMap((item) => (Array.isArray(item) ? [] : membersNamed(item, name)))
    : [];
}

/** "no sample event has the field x", with the nearest name that one has; undefined if one does have it. */
export function missingField(samples: readonly Event[], path: FieldPath): string | undefined {
  if (path.length === 0 || valuesAt(samples, path).length > 0) return undefined;
  return `no sample event has the field ${formatFieldPath(path)}${fieldHint(samples, path)}`;
}

/** What may have been meant by a path that the samples lack, to append to a message. */
export function fieldHint(samples: readonly Event[], path: FieldPath): string {
  const depth = path.findIndex((_, index) => valuesAt(samples, path.slice(0, index + 1)).length === 0);
  if (depth < 0) return "";
  const parent = path.slice(0, depth);
  const dotted = path.slice(depth).join(".");
  const nested = [...parent, ...dotted.split(".")];
  if (valuesAt(samples, nested).length > 0) return `; for the nested field, write ${formatFieldPath(nested)}`;
  const holders = (depth === 0 ? samples : valuesAt(samples, parent).flat()).filter((each) => kindOf(each) === "map");
  const meant = nearest(path[depth], new Set(holders.flatMap((holder) => Object.keys(holder as object))));
  return meant === undefined ? "" : `; did you mean ${formatFieldPath(path.with(depth, meant))}?`;
}

export function findUnknownFields(tree: Node, samples: readonly Event[]): Finding[] {
  const findings = new Map<string, Finding>();
  const check = (node: Node, path: FieldPath | undefined): void => {
    const message = path && missingField(samples, storedPart(path));
    if (message && !findings.has(message)) findings.set(message, warningAt(node, message));
  };
  walk(tree, (node) => {
    if (node.kind === "call" && callsHistory(node)) check(node.args.at(-1)!, readHistoryCall(node).path);
    const path = pathOf(node);
    check(node, path);
    return path === undefined;
  });
  return [...findings.values()];
}

/** Where the samples' types do not suit the expression: it fails on them, or can never find them equal. */
export function findMisfits(expression: CompiledExpression, samples: readonly Event[], isValue: boolean): Finding[] {
  const findings = [...findFailures(expression, samples, isValue), ...findTextComparisons(expression, samples)];
  walk(expression.tree, (node) => {
    if (node.kind !== "binary" || (node.operator !== "==" && node.operator !== "!=")) return;
    const [field, other] = pathOf(node.left) ? [node.left, node.right] : [node.right, node.left];
    const [path, constant] = [pathOf(field), expression.constantOf(other)];
    if (!path || constant == null) return;
    const values = valuesAt(samples, path).filter((value) => value !== null);
    if (values.length === 0 || values.some((value) => kindOf(value) === kindOf(constant))) return;
    const cause = `the samples hold ${describe(values[0])} in ${formatFieldPath(path)}, which never equals ${describe(constant)}`;
    findings.push(warningAt(node, `wrong type: ${cause}`));
  });
  return findings;
}

/** A run in which every step has taken this one event. Aggregates are unknown, and lists empty. */
function contextAfter(earlier: Event): EvaluationContext {
  return { eventsOf: () => [earlier], valueList: () => EMPTY_LIST };
}

function findTextComparisons(expression: CompiledExpression, samples: readonly Event[]): Finding[] {
  const comparisons = new Set<string>();
  const comparedAsText = (comparison: string): void => void comparisons.add(comparison);
  let ordersText = false;
  walk(expression.tree, (node) => {
    if (node.kind === "binary" && /^[<>]=?$/.test(node.operator))
      ordersText ||= !childrenOf(node).some((side) => isNumeric(expression.constantOf(side)));
  });
  for (const [index, event] of ordersText ? samples.entries() : []) {
    const earlier = samples[index - 1] ?? event;
    try {
      expression.compute(event, { ...contextAfter(earlier), comparedAsText });
    } catch {
      // A failure has its own warning.
    }
  }
  const findings: Finding[] = [];
  walk(expression.tree, (node) => {
    if (node.kind === "binary" && comparisons.delete(excerpt(expression.source.expression, node)))
      findings.push(warningAt(node, `this compares numbers that were sent as text: ${TEXT_COMPARISON_CURE}`));
  });
  return findings;
}

function findFailures(expression: CompiledExpression, samples: readonly Event[], isValue: boolean): Finding[] {
  const failures = new Map<number, { first: EvaluationError; count: number }>();
  for (const event of samples) {
    try {
      // The event stands in for the earlier ones too, so that their fields' types are tried.
      if (isValue) expression.compute(event, contextAfter(event));
      else expression.test(event, contextAfter(event));
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      const at = error.span?.start ?? 0;
      const failure = failures.get(at) ?? { first: error, count: 0 };
      failures.set(at, { ...failure, count: failure.count + 1 });
    }
  }
  return [...failures.values()].map(({ first, count }) => {
    const share = `${formatCount(count)} of ${formatCount(samples.length)} sample events`;
    return warningAt(
      first.span ?? expression.tree,
      `this fails on ${share}, which then ${isValue ? "give no value" : "do not fit"}: ${first.reason}`,
    );
  });
}
