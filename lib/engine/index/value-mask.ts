import type { Equality, Predicate } from "../../expression/predicate";

/**
 * A set of values as a small Bloom filter: one bit for each value's hash. An event has the bits of its indexed fields'
 * values, and a condition those of the values that it needs. An automaton state, a rule's state and a key each have the
 * bits of all the conditions that they wait on. Where an event shares no bit with one of them, nothing in it need be
 * tested, or even fetched from memory.
 */
export type ValueMask = number;

/** Every event has this bit, and so does a condition with no equality. */
export const ALWAYS: ValueMask = 1;

/** With `ALWAYS`, this many bits fit an integer that V8 stores without allocating. */
const VALUE_BITS = 29;

export function bitOf(value: Equality["values"][number]): ValueMask {
  const text = String(value);
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (hash * 31 + text.charCodeAt(at)) % VALUE_BITS;
  return 2 << hash;
}

/** A condition has the bits of all its equalities, since which of them is indexed depends on the other rules. */
export function maskOf({ equalities }: Predicate): ValueMask {
  let mask = 0;
  for (const { values } of equalities) for (const value of values) mask |= bitOf(value);
  return mask || ALWAYS;
}
