import { compare, equal } from "../values/compare";
import { asNumeric, asText } from "../values/expect";
import { sizeOf } from "../values/lists";
import { add, compareNumbers, isNumeric, isWhole, type Numeric, subtract, toFloat } from "../values/numbers";
import type { Regex } from "../values/regex";
import { type MapStyle, textOf } from "../values/text";
import { type ValueKind, kindOf, Range, Sequence, type Value } from "../values/value";
import { fail } from "../errors";

export const GROOVY_MAPS: MapStyle = { open: "[", between: ":", close: "]", empty: "[:]" };

export function groovyText(value: Value): string {
  return textOf(value, GROOVY_MAPS);
}

/** What `text =~ pattern` gives: true if the pattern occurs, and the list of its matches. */
export class RegexMatches extends Sequence {
  override readonly kind: ValueKind = "other";
  readonly noun = "the result of =~";

  constructor(
    readonly regex: Regex,
    readonly text: string,
  ) {
    super();
  }

  items(): readonly Value[] {
    return this.regex.findAll(this.text).map((groups) => (groups.length === 1 ? groups[0] : groups));
  }
}

/** A range that remembers how it was written, since as an index its negative ends count from the back. */
export class Interval extends Range {
  constructor(
    readonly from: Numeric,
    readonly to: Numeric,
    readonly operator: string,
  ) {
    const step = compareNumbers(from, to) > 0 ? -1 : 1;
    const length = Math.abs(toFloat(subtract(to, from)));
    if (!Number.isFinite(length)) fail("a range needs finite ends");
    const skipped = Number(operator.startsWith("<"));
    const size = operator.endsWith("<") ? Math.ceil(length) : Math.floor(length) + 1;
    super(add(from, step * skipped + 0), step, Math.max(0, size - skipped));
  }
}

/** A range between two texts counts up their last character, as in `'a'..'c'`. */
export function rangeOf(from: Value, to: Value, operator: string): Value {
  if (typeof from !== "string") return new Interval(asNumeric(from), asNumeric(to), operator);
  const [first, last] = [asText(from), asText(to)];
  const stem = first.slice(0, -1);
  if (first === "" || last.length !== first.length || !last.startsWith(stem)) {
    fail("the ends of a range of texts may differ only in their last character");
  }
  const codes = new Interval(first.charCodeAt(stem.length), last.charCodeAt(stem.length), operator).items();
  return codes.map((code) => asText(stem + String.fromCharCode(code as number)));
}

export function truth(value: Value): boolean {
  if (typeof value === "boolean") return value;
  if (isNumeric(value)) return compareNumbers(value, 0) !== 0;
  if (value instanceof RegexMatches) return value.regex.occursIn(value.text);
  const kind = kindOf(value);
  return kind === "text" || kind === "list" || kind === "map" ? sizeOf(value) > 0 : value != null;
}

/** Groovy compares a single character with a number by the character's code. */
function beside(value: Value, other: Value): Value {
  return typeof value === "string" && value.length === 1 && isNumeric(other) ? value.charCodeAt(0) : value;
}

export function looselyEqual(a: Value, b: Value): boolean {
  return equal(beside(a, b), beside(b, a));
}

/** As in Java's `Double.compare`, NaN is above every number. */
export function order(a: Value, b: Value): number {
  const result = compare(beside(a, b), beside(b, a));
  return Number.isNaN(result) ? Number(Number.isNaN(a)) - Number(Number.isNaN(b)) : result;
}

/** Java's `equals`, for which `7` is not `7.0`. */
export function strictlyEqual(a: Value, b: Value): boolean {
  return isWhole(a) === isWhole(b) && equal(a, b);
}
