import type { Projection } from "../engine/state/keep";
import type { KeyGroup } from "../engine/key-group";

/** What holds of all a group's rules together. */
export interface GroupTraits {
  /** Some version starts runs only before or after a certain time. */
  readonly hasPeriods: boolean;
  /** All that the rules need of a waiting event; `undefined` for the whole of it. */
  readonly kept: Projection | undefined;
}

/** Every key asks, and a group may have thousands of rules. */
const known = new WeakMap<KeyGroup, GroupTraits>();

export function traitsOf(group: KeyGroup): GroupTraits {
  if (!known.has(group)) {
    const hasPeriods = group.rules.some((rule) => !rule.startsAt(-Infinity) || !rule.startsAt(Number.MAX_VALUE));
    known.set(group, { hasPeriods, kept: keptBy(group) });
  }
  return known.get(group)!;
}

/** A waiting event has yet to be tested, so a condition that does not say what it reads needs all of it. */
function keptBy({ rules }: KeyGroup): Projection | undefined {
  if (!rules.every(({ stored, conditions }) => stored && conditions.every(({ fields }) => fields))) return undefined;
  return [...new Map(rules.flatMap(({ stored }) => stored!).map((path) => [JSON.stringify(path), path])).values()];
}
