import { fail } from "../errors";
import { spend } from "./budget";
import { compare, equal } from "./compare";
import { entriesOf, identityOf, itemsOf, readOwn } from "./containers";
import { asList, asText } from "./expect";
import { kindOf, type Lambda, Range, type Value, ValueSet } from "./value";

export type Items = readonly Value[];

export function sizeOf(value: Value): number {
  if (typeof value === "string" || Array.isArray(value)) return value.length;
  if (value instanceof Range) return value.size;
  return (kindOf(value) === "map" ? entriesOf(value) : asList(value)).length;
}

export function contains(list: Value, wanted: Value): boolean {
  return list instanceof Range ? list.has(wanted) : asList(list).some((item) => equal(item, wanted));
}

/** The item or character at a position that must exist. */
export function elementAt(target: Value, index: number): Value {
  const size = sizeOf(target);
  if (index < 0 || index >= size) fail(`there is no position ${index} in a ${kindOf(target)} of length ${size}`);
  if (typeof target === "string") return target[index];
  return Array.isArray(target) ? readOwn(target, index) : itemsOf(target)[index];
}

export function substring(value: Value, from: number, to?: number): string {
  const text = asText(value);
  const end = to ?? text.length;
  if (from < 0 || from > end || end > text.length) {
    fail(`there are no positions ${from} to ${end} in a text of length ${text.length}`);
  }
  return text.slice(from, end);
}

/** Whether some item gives `wanted`. As with `||`, one that does outweighs those that are unknown. */
export function someGives(items: Items, lambda: Lambda, wanted: boolean): boolean | undefined {
  let found: boolean | undefined = false;
  for (const item of items) {
    const result = lambda.test(item);
    if (result === wanted) return true;
    if (result === undefined) found = undefined;
  }
  return found;
}

export function noneGives(items: Items, lambda: Lambda, unwanted: boolean): boolean | undefined {
  const found = someGives(items, lambda, unwanted);
  return found === undefined ? undefined : !found;
}

/** An item whose test is unknown is left out, like a row in SQL. */
export function kept<T>(items: readonly T[], lambda: Lambda): T[] {
  return items.filter((item) => lambda.test(item));
}

export function firstKept(items: Items, lambda: Lambda): Value {
  return items.find((item) => lambda.test(item)) ?? null;
}

/** A list cannot hold unknown, so such a result is null. */
export function mapped(items: Items, lambda: Lambda): Value[] {
  return items.map((item) => lambda.call(item) ?? null);
}

export function fold(items: Items, initial: Value, combine: (sofar: Value, item: Value) => Value): Value {
  let sofar = initial;
  for (const item of items) {
    sofar = combine(sofar, item);
    if (sofar === undefined) break;
  }
  return sofar;
}

export function distinct(items: Items, keyOf: (item: Value) => Value = (item) => item): Value[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size < seen.add(identityOf(keyOf(item))).size);
}

export function setOf(items: Items): ValueSet {
  return new ValueSet(distinct(items));
}

export function sorted(items: Items, order: (a: Value, b: Value) => number = compare): Value[] {
  spend(items.length * Math.ceil(Math.log2(items.length + 1)));
  return items.toSorted(order);
}

/** The first of the greatest (`sign` 1) or least (-1) items; null if there are none. */
export function extreme(items: Items, sign: 1 | -1, order: (a: Value, b: Value) => number = compare): Value {
  return items.length === 0 ? null : items.reduce((best, item) => (order(item, best) * sign > 0 ? item : best));
}
