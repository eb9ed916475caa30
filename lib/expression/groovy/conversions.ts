import { fail } from "../errors";
import { builtin, type Builtin, type Builtins } from "../language";
import { Decimal } from "../values/decimal";
import { asList, asMap, asNumeric, asText, describe, elementsOf } from "../values/expect";
import { setOf } from "../values/lists";
import {
  double,
  fitsInBits,
  isDouble,
  isNumeric,
  isWhole,
  type Numeric,
  toDecimal,
  toFloat,
  toWhole,
  type Whole,
} from "../values/numbers";
import { parseDecimal, parseDouble, parseWhole, trimmed } from "../values/text";
import { kindOf, type Value, ValueSet } from "../values/value";
import { groovyText, truth } from "./objects";

type TypeConversion = (value: Value) => Value;

function numberFrom(fromNumber: (value: Numeric) => Value, fromText: TypeConversion): TypeConversion {
  return (value) => (typeof value === "string" ? fromText(trimmed(asText(value))) : fromNumber(asNumeric(value)));
}

/** Java would wrap a number that does not fit, and so give a wrong answer in silence. */
function wholeOf(bits: number): TypeConversion {
  const narrow = (value: Numeric): Whole =>
    fitsInBits(toWhole(value), bits) ? toWhole(value) : fail(`${describe(value)} does not fit in ${bits} bits`);
  return numberFrom(narrow, (text) => parseWhole(text, bits));
}

const toDouble = numberFrom((value) => double(toFloat(value)), parseDouble);

export const CONVERSIONS = {
  Integer: wholeOf(32),
  Long: wholeOf(64),
  Short: wholeOf(16),
  BigInteger: wholeOf(Infinity),
  Double: toDouble,
  Float: (value) => double(Math.fround(toFloat(toDouble(value) as Numeric))),
  BigDecimal: numberFrom(toDecimal, parseDecimal),
  Number: numberFrom((value) => value, parseDecimal),
  Boolean: truth,
  String: groovyText,
  List: elementsOf,
  Set: (value) => setOf(elementsOf(value)),
  Map: asMap,
  Object: (value) => value,
} satisfies Record<string, TypeConversion>;

const PRIMITIVES = { int: "Integer", long: "Long", short: "Short", double: "Double", float: "Float" } as const;

const isList = (value: Value): boolean => kindOf(value) === "list" && !(value instanceof ValueSet);
const isText = (value: Value): boolean => typeof value === "string";

const INSTANCES: Record<string, (value: Value) => boolean> = {
  Integer: (value) => isWhole(value) && fitsInBits(value as Whole, 32),
  Long: (value) => isWhole(value) && !fitsInBits(value as Whole, 32) && fitsInBits(value as Whole, 64),
  BigInteger: (value) => isWhole(value) && !fitsInBits(value as Whole, 64),
  Double: isDouble,
  BigDecimal: (value) => value instanceof Decimal,
  Number: isNumeric,
  Boolean: (value) => typeof value === "boolean",
  String: isText,
  CharSequence: isText,
  List: isList,
  ArrayList: isList,
  Set: (value) => value instanceof ValueSet,
  Collection: (value) => kindOf(value) === "list",
  Map: (value) => kindOf(value) === "map",
  Object: (value) => value !== null,
};

/** `x as T` parses text; `(T) x` does not, but reads one character as its code. */
function conversionsTo(type: string, convert: TypeConversion, isNumber: boolean): [string, Builtin][] {
  const unparsed = (value: Value): Value =>
    typeof value === "string" && value.length === 1 ? value.charCodeAt(0) : asNumeric(value);
  return [
    [`as ${type}`, builtin(1, convert)],
    [`cast to ${type}`, builtin(1, (value) => convert(isNumber && value !== null ? unparsed(value) : value))],
  ];
}

const NUMBER_TYPE = /^(?:Integer|Long|Short|Big.*|Double|Float|Number)$/;

export const TYPE_FUNCTIONS: Builtins = Object.fromEntries([
  ...Object.entries(CONVERSIONS).flatMap(([type, convert]) =>
    conversionsTo(type, (value) => (value === null ? null : convert(value)), NUMBER_TYPE.test(type)),
  ),
  ...Object.entries(PRIMITIVES).flatMap(([type, boxed]) => conversionsTo(type, CONVERSIONS[boxed], true)),
  ...conversionsTo("boolean", truth, false),
  ...Object.entries(INSTANCES).map(([type, test]) => [`instanceof ${type}`, builtin(1, test)]),
  [
    "new BigDecimal",
    builtin(1, (value) => (isDouble(value) ? exactly(value as Numeric) : CONVERSIONS.BigDecimal(value))),
  ],
  ["new BigInteger", builtin(1, (text) => parseWhole(text))],
  ["new ArrayList", builtin([0, 1], (list = []) => asList(list))],
  ["new HashSet", builtin([0, 1], (list = []) => setOf(asList(list)))],
]);

/** Every binary digit of a double, as `new BigDecimal(0.1d)` keeps them. */
function exactly(value: Numeric): Decimal {
  let [scaled, scale] = [toFloat(value), 0];
  if (!Number.isFinite(scaled)) return toDecimal(value);
  for (; !Number.isInteger(scaled); scale++) scaled *= 2;
  return new Decimal(BigInt(scaled) * 5n ** BigInt(scale), scale);
}
