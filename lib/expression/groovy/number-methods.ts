import { round } from "../functions/java-classes";
import { builtin, type Builtins } from "../language";
import { Decimal } from "../values/decimal";
import { asFloat, asInt, asNumeric, asWhole } from "../values/expect";
import { absolute, compareNumbers, divideTruncating, double, isWhole, toDecimal } from "../values/numbers";
import type { Value } from "../values/value";
import { CONVERSIONS } from "./conversions";
import { OPERATORS } from "./operators";

function rounded(value: Value, places?: Value): Value {
  if (value instanceof Decimal) return value.withScale(asInt(places ?? 0), "half-up");
  if (places === undefined) return round(value);
  const factor = 10 ** asInt(places);
  return double(Math.floor(asFloat(value) * factor + 0.5) / factor);
}

function truncated(value: Value, places: Value = 0): Value {
  if (value instanceof Decimal) return value.withScale(asInt(places), "down");
  const factor = 10 ** asInt(places);
  return isWhole(value) ? value : double(Math.trunc(asFloat(value) * factor) / factor);
}

/** These methods also exist on text. */
export const TO_NUMBER_METHODS: Builtins = Object.fromEntries(
  (["Integer", "Long", "BigInteger", "Double", "Float", "BigDecimal"] as const).map((type) => [
    `to${type}`,
    builtin(0, CONVERSIONS[type]),
  ]),
);

export const NUMBER_METHODS: Builtins = {
  ...TO_NUMBER_METHODS,
  intValue: builtin(0, CONVERSIONS.Integer),
  longValue: builtin(0, CONVERSIONS.Long),
  doubleValue: builtin(0, CONVERSIONS.Double),
  floatValue: builtin(0, CONVERSIONS.Float),
  abs: builtin(0, (value) => absolute(asNumeric(value))),
  signum: builtin(0, (value) => compareNumbers(asNumeric(value), 0)),
  scale: builtin(0, (value) => toDecimal(asNumeric(value)).scale),
  round: builtin([0, 1], rounded),
  trunc: builtin([0, 1], truncated),
  intdiv: builtin(1, (a, b) => divideTruncating(asWhole(a), asWhole(b))),
  isNaN: builtin(0, (value) => Number.isNaN(value)),
  isInfinite: builtin(0, (value) => value === Infinity || value === -Infinity),
  subtract: builtin(1, OPERATORS["-"].run),
  div: builtin(1, OPERATORS["/"].run),
  mod: builtin(1, OPERATORS["%"].run),
  remainder: builtin(1, OPERATORS["%"].run),
  power: builtin(1, OPERATORS["**"].run),
};
