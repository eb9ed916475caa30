import { fail } from "../errors";
import { shorten } from "../../core/text";
import { spendOnText } from "./budget";
import { entriesOf, itemsOf } from "./containers";
import { fitsInBits, isNumeric, isWhole, type Numeric, numberText, toFloat, type Whole } from "./numbers";
import { kindOf, Lambda, ComputedValue, type Value } from "./value";

/** The value with its kind, for a message: `the text "200"`. */
export function describe(value: Value): string {
  if (typeof value === "string") return `the text ${JSON.stringify(shorten(value, 60))}`;
  if (isNumeric(value)) return `the number ${shorten(numberText(value), 60)}`;
  if (value instanceof ComputedValue) return value.noun;
  if (typeof value === "object" && value !== null) return `a ${kindOf(value)}`;
  return String(value ?? null);
}

export function failExpecting(expected: string, value: Value): never {
  return fail(`expected ${expected}, but got ${describe(value)}`);
}

/** Pays for one pass over the text. */
export function asText(value: Value): string {
  if (typeof value !== "string") failExpecting("text", value);
  spendOnText(value.length);
  return value;
}

export function asNumeric(value: Value): Numeric {
  return isNumeric(value) ? value : failExpecting("a number", value);
}

export function asFloat(value: Value): number {
  return toFloat(asNumeric(value));
}

export function asWhole(value: Value): Whole {
  return isWhole(value) ? (value as Whole) : failExpecting("a whole number", value);
}

/** A count or a position. */
export function asInt(value: Value): number {
  const number = asWhole(value);
  return fitsInBits(number, 32) ? Number(number) : failExpecting("a whole number of 32 bits", value);
}

export function asBoolean(value: Value): boolean {
  return typeof value === "boolean" ? value : failExpecting("true or false", value);
}

export function asList(value: Value): readonly Value[] {
  return kindOf(value) === "list" ? itemsOf(value) : failExpecting("a list", value);
}

export function asMap(value: Value): Value {
  return kindOf(value) === "map" ? value : failExpecting("a map", value);
}

export function asLambda(value: Value): Lambda {
  return value instanceof Lambda ? value : failExpecting("a function", value);
}

/** What a loop visits: a list's items, a map's entries, a text's characters, and nothing of null. */
export function elementsOf(value: Value): readonly Value[] {
  if (value === null) return [];
  if (typeof value === "string") return itemsOf(asText(value).split(""));
  return kindOf(value) === "map" ? entriesOf(value) : asList(value);
}
