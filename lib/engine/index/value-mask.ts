import type { Equality, Predicate } from "../../expression/predicate";

/**
 * A set of values, as one bit for each value's hash. An event has the signs of its indexed fields, and a condition
 * those of the values that it needs; a state, a rule and a key have those of the conditions that they wait on.
 * With no sign in common, nothing behind them need be fetched from memory, let alone tested.
 */
export type ValueMask = number;

/** Every event has this sign. */
export const ALWAYS: ValueMask = 1;

/** With `ALWAYS`, they fit an integer that V8 stores in place. */
const VALUE_BITS = 29;

export function bitOf(value: Equality["values"][number]): ValueMask {
  const text = String(value);
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % VALUE_BITS;
  return 2 << hash;
}

/** It has those of all its equalities, since which of them is indexed depends on the other rules. */
export function maskOf({ equalities }: Predicate): ValueMask {
  let mask = 0;
  for (const { values } of equalities) for (const value of values) mask |= bitOf(value);
  return mask || ALWAYS;
}
