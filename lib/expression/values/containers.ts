import { hasDecimals, isDecimal, markDecimal } from "../../core/json";
import { fail } from "../errors";
import { spend, spendOnText } from "./budget";
import { Decimal } from "./decimal";
import { isNumeric, toFloat, WholeDouble } from "./numbers";
import { MapEntry, kindOf, ComputedValue, Sequence, Table, type Value } from "./value";

/** An own property of an event's object or list; unknown where there is none. */
export function readOwn(container: object, name: string | number): Value {
  if (!Object.hasOwn(container, name)) return undefined;
  const value = (container as Record<string | number, Value>)[name];
  if (typeof value === "number") {
    return Number.isSafeInteger(value) && isDecimal(container, name) ? new WholeDouble(value) : value;
  }
  return typeof value === "function" || typeof value === "symbol" ? undefined : value;
}

/** The items of a value whose kind is "list". */
export function itemsOf(list: Value): readonly Value[] {
  if (list instanceof Sequence) return list.items();
  const array = list as readonly Value[];
  spend(array.length);
  return hasDecimals(array) ? array.map((_, index) => readOwn(array, index)) : array;
}

/** The entries of a value whose kind is "map". */
export function entriesOf(map: Value): readonly MapEntry[] {
  const entries =
    map instanceof Table
      ? [...map.entries.values()]
      : Object.keys(map as object).map((name) => new MapEntry(name, readOwn(map as object, name) ?? null));
  spend(entries.length);
  return entries;
}

export function lookUp(map: Value, key: Value): Value {
  if (map instanceof Table) return map.entries.get(identityOf(key))?.value ?? null;
  return typeof key === "string" ? readOwn(map as object, key) : undefined;
}

export function hasKey(map: Value, key: Value): boolean {
  return map instanceof Table ? map.entries.has(identityOf(key)) : lookUp(map, key) !== undefined;
}

export function tableOf(entries: readonly MapEntry[]): Table {
  return new Table(new Map(entries.map((entry) => [identityOf(entry.key), entry])));
}

/** A table from a key, its value, the next key, and so on. */
export function tableOfPairs(flat: readonly Value[]): Table {
  if (flat.length % 2 === 1) fail("the last key has no value");
  return tableOf(
    Array.from({ length: flat.length / 2 }, (_, pair) => new MapEntry(flat[2 * pair], flat[2 * pair + 1])),
  );
}

/** Text that equal values share, so that finding repeats takes linear time. */
export function identityOf(value: Value): string {
  const identity = composeIdentity(value);
  spendOnText(identity.length);
  return identity;
}

function composeIdentity(value: Value): string {
  if (typeof value === "string") return `${value.length}"${value}`;
  if (isNumeric(value)) return String(typeof value === "bigint" ? value : toFloat(value));
  if (value instanceof MapEntry) return `${identityOf(value.key)}=${identityOf(value.value)}`;
  const kind = kindOf(value);
  if (kind === "list") return `[${itemsOf(value).map(identityOf).join()}]`;
  if (kind === "map") return `{${entriesOf(value).map(identityOf).sort().join()}}`;
  return value instanceof ComputedValue ? value.noun : String(value);
}

/** The value as JSON has it, for callers outside the language. */
export function toPlain(value: Value): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof WholeDouble) return value.value;
  if (value instanceof Decimal) return value.toNumber();
  if (Array.isArray(value) || value instanceof Sequence) {
    const items = itemsOf(value);
    const list = items.map(toPlain);
    items.forEach((item, index) => item instanceof WholeDouble && markDecimal(list, index));
    return list;
  }
  if (value instanceof MapEntry) return { key: toPlain(value.key), value: toPlain(value.value) };
  if (value instanceof Table) {
    const name = (key: Value): string => (typeof key === "string" ? key : identityOf(key));
    return Object.fromEntries(entriesOf(value).map((entry) => [name(entry.key), toPlain(entry.value)]));
  }
  return value instanceof ComputedValue ? fail(`${value.noun} cannot be used as a value`) : value;
}
