import { BITWISE, bitwise, comparisons, numeric } from "../functions/operators";
import { builtin, type Builtin, type Builtins, preparing } from "../language";
import { spend, spendOnText } from "../values/budget";
import { entriesOf, identityOf, itemsOf, lookUp, tableOf } from "../values/containers";
import { asBoolean, asInt, asMap, asNumeric, asText, failExpecting } from "../values/expect";
import { contains, setOf } from "../values/lists";
import * as numbers from "../values/numbers";
import { asRegex, Regex } from "../values/regex";
import { joined } from "../values/text";
import { kindOf, type Value, ValueSet } from "../values/value";
import { RegexMatches, GROOVY_MAPS, groovyText, looselyEqual, order, rangeOf, truth } from "./objects";

/** The items in the same kind of container as their source. */
export function like(source: Value, items: readonly Value[]): Value {
  return source instanceof ValueSet ? setOf(items) : items;
}

function listed(value: Value): readonly Value[] {
  return kindOf(value) === "list" ? itemsOf(value) : [value];
}

export function plus(a: Value, b: Value): Value {
  if (numbers.isNumeric(a) && typeof b !== "string") return numbers.add(a, asNumeric(b));
  const kind = kindOf(a);
  if (kind === "list") return like(a, [...itemsOf(a), ...listed(b)]);
  if (typeof a === "string" || (typeof b === "string" && kind !== "boolean")) return joined([a, b], "", GROOVY_MAPS);
  return kind === "map" ? tableOf([...entriesOf(a), ...entriesOf(asMap(b))]) : failExpecting("a number", a);
}

export function minus(a: Value, b: Value): Value {
  if (typeof a === "string") return b instanceof Regex ? b.replace(a, "", 1) : asText(a).replace(groovyText(b), "");
  const kind = kindOf(a);
  if (kind !== "list" && kind !== "map") return numbers.subtract(asNumeric(a), asNumeric(b));
  const removed = new Set((kind === "map" ? entriesOf(asMap(b)) : listed(b)).map(identityOf));
  const stays = (item: Value): boolean => !removed.has(identityOf(item));
  return kind === "map" ? tableOf(entriesOf(a).filter(stays)) : like(a, itemsOf(a).filter(stays));
}

export function times(a: Value, b: Value): Value {
  if (typeof a !== "string" && kindOf(a) !== "list") return numbers.multiply(asNumeric(a), asNumeric(b));
  const count = asInt(numbers.toWhole(asNumeric(b)));
  if (count < 0) failExpecting("a count of 0 or more", b);
  if (typeof a === "string") {
    spendOnText(a.length * count);
    return a.repeat(count);
  }
  const items = itemsOf(a);
  spend(items.length * count);
  return Array.from({ length: items.length * count }, (_, at) => items[at % items.length]);
}

/** A result without a fraction becomes a whole number, even if the operands were decimals. */
export function power(base: numbers.Numeric, exponent: numbers.Numeric): numbers.Numeric {
  const result = numbers.power(base, exponent);
  return result instanceof numbers.WholeDouble ? result.value + 0 : result;
}

/** `value in container`. */
export function isIn(value: Value, container: Value): boolean {
  const kind = kindOf(container);
  if (kind === "list") return contains(container, value);
  if (kind === "map") return truth(lookUp(container, value));
  if (value === null) return container === null;
  if (container instanceof Regex) return container.matches(groovyText(value));
  return looselyEqual(kind === "text" ? groovyText(value) : value, container);
}

function logicalOrBitwise(operator: "&" | "|" | "^"): Builtin {
  const { run } = BITWISE[operator];
  return builtin(2, (a, b) =>
    typeof a === "boolean" ? run(Number(a), Number(asBoolean(b ?? false))) === 1 : run(a, b),
  );
}

function shiftLeft(a: Value, b: Value): Value {
  if (kindOf(a) === "list") return like(a, [...itemsOf(a), b]);
  return typeof a === "string" ? plus(a, b) : BITWISE["<<"].run(a, b);
}

const shiftInt = bitwise((a, b) => BigInt.asIntN(32, BigInt.asUintN(32, a) >> (b & 31n)));

/** `>>>` shifts within 32 bits if the number fits in a Java `int`, and otherwise within 64. */
function shiftUnsigned(a: Value, b: Value): Value {
  return (typeof a === "number" && numbers.fitsInBits(a, 32) ? shiftInt : BITWISE[">>>"]).run(a, b);
}

const PATTERN_RIGHT = preparing(1, asRegex);

export const OPERATORS: Builtins = {
  ...comparisons(looselyEqual, order),
  "<=>": builtin(2, order),
  "+": builtin(2, plus),
  "-": builtin(2, minus),
  "*": builtin(2, times),
  "/": numeric(numbers.divideToDecimal),
  "%": numeric(numbers.remainder),
  "**": numeric(power),
  "&": logicalOrBitwise("&"),
  "|": logicalOrBitwise("|"),
  "^": logicalOrBitwise("^"),
  "<<": builtin(2, shiftLeft),
  ">>": BITWISE[">>"],
  ">>>": builtin(2, shiftUnsigned),
  in: builtin(2, isIn),
  "=~": builtin(2, (text, pattern) => new RegexMatches(asRegex(pattern), groovyText(text)), PATTERN_RIGHT),
  "==~": builtin(2, (text, pattern) => text !== null && asRegex(pattern).matches(groovyText(text)), PATTERN_RIGHT),
  ...Object.fromEntries(
    ["..", "..<", "<..", "<..<"].map((operator) => [operator, builtin(2, (from, to) => rangeOf(from, to, operator))]),
  ),
};
