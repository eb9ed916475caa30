import { fail } from "../errors";
import { spendOnText } from "./budget";
import { entriesOf, itemsOf } from "./containers";
import { Decimal, expectDigits } from "./decimal";
import { asText, describe } from "./expect";
import { double, fitsInBits, isNumeric, type Numeric, numberText, type Whole, whole } from "./numbers";
import { MapEntry, kindOf, ComputedValue, type Value } from "./value";

/** How a language writes a map. */
export interface MapStyle {
  readonly open: string;
  readonly between: string;
  readonly close: string;
  readonly empty: string;
}

const JAVA_MAPS: MapStyle = { open: "{", between: "=", close: "}", empty: "{}" };

export function textOf(value: Value, style: MapStyle = JAVA_MAPS): string {
  if (typeof value === "string") return value;
  if (isNumeric(value)) return numberText(value);
  if (value instanceof MapEntry) return joined([value.key, value.value], "=", style);
  const kind = kindOf(value);
  if (kind === "list") return `[${joined(itemsOf(value), ", ", style)}]`;
  if (kind === "map") {
    const entries = entriesOf(value).map((entry) => joined([entry.key, entry.value], style.between, style));
    return entries.length === 0 ? style.empty : style.open + joined(entries, ", ") + style.close;
  }
  return value instanceof ComputedValue ? fail(`${value.noun} cannot be written as text`) : String(value);
}

export function joined(items: readonly Value[], separator: string, style?: MapStyle): string {
  const parts = items.map((item) => textOf(item, style));
  spendOnText(parts.reduce((length, part) => length + part.length + separator.length, 0));
  return parts.join(separator);
}

/** Java's `trim`, which drops control characters but keeps Unicode's spaces. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text[start] <= " ") start++;
  while (start < end && text[end - 1] <= " ") end--;
  return text.slice(start, end);
}

const WHOLE = /^[-+]?\d+$/;
const FLOAT = /^[-+]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?[dDfF]?)$/;

const PLAIN_NUMBER = /^[-+]?\d{1,40}(?:\.\d{1,40})?$/;

/** The number that text such as "10.50" spells. Any other value is returned as it is. */
export function numberInText(value: Value): Value {
  if (typeof value !== "string" || !PLAIN_NUMBER.test(value)) return value;
  return wholeIn(value) ?? double(Number(value));
}

/**
 * Whether both are numbers sent as text, whose alphabetical order is not to be trusted. Digits of equal length, such
 * as the dates "20240131" and "20240201", sort correctly as text.
 */
export function areNumbersInText(a: Value, b: Value): boolean {
  if (typeof a !== "string" || typeof b !== "string" || !PLAIN_NUMBER.test(a) || !PLAIN_NUMBER.test(b)) return false;
  return a.length !== b.length || /\D/.test(a) || /\D/.test(b);
}

export function wholeIn(text: string, bits = Infinity): Whole | undefined {
  if (!WHOLE.test(text)) return undefined;
  expectDigits(text.length);
  const value = whole(BigInt(text));
  return fitsInBits(value, bits) ? value : undefined;
}

export function doubleIn(text: string): Numeric | undefined {
  const written = trimmed(text);
  return FLOAT.test(written) ? double(parseFloat(written)) : undefined;
}

export function parseWhole(value: Value, bits = Infinity): Whole {
  const size = bits === Infinity ? "" : ` of ${bits} bits`;
  return wholeIn(asText(value), bits) ?? fail(`${describe(value)} is not a whole number${size}`);
}

export function parseDouble(value: Value): Numeric {
  return doubleIn(asText(value)) ?? fail(`${describe(value)} is not a number`);
}

export function parseDecimal(value: Value): Decimal {
  return Decimal.parse(asText(value)) ?? fail(`${describe(value)} is not a number`);
}

/** Java's `compareTo`: the difference of the first characters that differ, or else of the lengths. */
export function compareTexts(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  spendOnText(shared);
  for (let at = 0; at < shared; at++) if (a[at] !== b[at]) return a.charCodeAt(at) - b.charCodeAt(at);
  return a.length - b.length;
}
