import { fail } from "../errors";
import { spendOnText } from "./budget";
import { entriesOf, hasKey, identityOf, itemsOf, lookUp } from "./containers";
import { describe } from "./expect";
import { compareNumbers, isNumeric } from "./numbers";
import { MapEntry, kindOf, type Value, ValueSet } from "./value";

/** By content. Numbers of any kind compare by value; values of different kinds are unequal. */
export function equal(a: Value, b: Value): boolean {
  if (typeof a === "string") {
    if (typeof b === "string" && a.length === b.length) spendOnText(a.length);
    return a === b;
  }
  if (isNumeric(a)) return isNumeric(b) && compareNumbers(a, b) === 0;
  if (a === b) return true;
  if (a instanceof MapEntry) return b instanceof MapEntry && equal(a.key, b.key) && equal(a.value, b.value);
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return false;
  if (kind === "list") return equalLists(a, b);
  return kind === "map" && equalMaps(a, b);
}

function equalLists(a: Value, b: Value): boolean {
  const [left, right] = [itemsOf(a), itemsOf(b)];
  if (left.length !== right.length || a instanceof ValueSet !== b instanceof ValueSet) return false;
  if (!(a instanceof ValueSet)) return left.every((item, index) => equal(item, right[index]));
  const members = new Set(right.map(identityOf));
  return left.every((item) => members.has(identityOf(item)));
}

function equalMaps(a: Value, b: Value): boolean {
  const entries = entriesOf(a);
  return (
    entries.length === entriesOf(b).length &&
    entries.every(({ key, value }) => hasKey(b, key) && equal(value, lookUp(b, key)))
  );
}

/** -1, 0 or 1, with null below everything; NaN where a number is not one. */
export function compare(a: Value, b: Value): number {
  if (isNumeric(a) && isNumeric(b)) return compareNumbers(a, b);
  if (typeof a === "string" && typeof b === "string") {
    spendOnText(Math.min(a.length, b.length));
    return a < b ? -1 : a > b ? 1 : 0;
  }
  if (typeof a === "boolean" && typeof b === "boolean") return Number(a) - Number(b);
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  return fail(`cannot compare ${describe(a)} with ${describe(b)}`);
}
