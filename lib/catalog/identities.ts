import { DEFAULT_MAX_RUN_AGE } from "../engine/active-rule";
import { type Candidate, identityOf } from "./candidate";
import type { ChosenVersion } from "./choice";
import type { SnapshotRule } from "./snapshot";
import type { Validator, RuleTraits } from "./validation";

const DAY = 86_400_000;
/** Runs end by the events' time, which is behind the wall clock while the consumer lags. */
const LAG_ALLOWANCE = DAY;
/** Before every event. JSON has no infinity. */
const BEFORE_ALL_EVENTS = Number.MIN_SAFE_INTEGER;

export interface PlanContext {
  /** The generation that the entries get if they are published. */
  readonly generation: number;
  readonly now: number;
  readonly maxRunAge?: number;
  readonly validate: Validator;
}

/** The entries of one id in the next snapshot, given those in the last. */
export function assignIdentities(
  chosen: readonly ChosenVersion[],
  earlier: readonly SnapshotRule[],
  context: PlanContext,
): SnapshotRule[] {
  const entries = chosen.map((next): SnapshotRule => {
    const { hash, definition } = next.candidate;
    return {
      identity:
        earlier.find((entry) => keepsIdentity(entry, next, context.now))?.identity ??
        identityOf(hash, context.generation),
      hash,
      definition,
      shadow: next.traits.shadow || undefined,
      from: next.from,
      until: next.until,
      drains: next.drains || undefined,
    };
  });
  const replaced = earlier.filter(({ identity }) => !entries.some((entry) => entry.identity === identity));
  return [...entries, ...replaced.flatMap((entry) => drain(entry, chosen, context) ?? [])];
}

export function candidateOf({ definition, hash, from }: SnapshotRule): Candidate {
  return { definition, hash, pattern: definition.pattern, effectiveAt: from, enabled: true, faults: [] };
}

/** A version that had ended and comes back takes a new identity, so that none of its stale runs revive. */
function keepsIdentity(entry: SnapshotRule, next: ChosenVersion, now: number): boolean {
  if (entry.hash !== next.candidate.hash || entry.dropAt !== undefined) return false;
  return !hasEnded(entry, now) || (next.until ?? Infinity) <= entry.until!;
}

function hasEnded({ until }: SnapshotRule, now: number): boolean {
  return until !== undefined && until <= now;
}

/** What stays of a version that no longer applies: nothing, unless the one in its place lets its runs finish. */
function drain(entry: SnapshotRule, chosen: readonly ChosenVersion[], context: PlanContext): SnapshotRule | undefined {
  const { generation, now, maxRunAge, validate } = context;
  const successor = chosen.find(
    ({ traits, from }) => traits.shadow === Boolean(entry.shadow) && (from ?? BEFORE_ALL_EVENTS) <= now,
  );
  if (!successor?.traits.drainsEarlier || (hasEnded(entry, now) && !entry.drains)) return undefined;
  const { traits } = validate(candidateOf(entry));
  if (!traits) return undefined;
  const dropAt = entry.dropAt ?? now + longestLife(traits, maxRunAge) + LAG_ALLOWANCE;
  if (now >= dropAt) return undefined;
  // An event that still waits in its key was read while this version was in force, and may yet start a run of it.
  const retiredIn = hasEnded(entry, now) ? entry.retiredIn : generation;
  const { identity, hash, definition, shadow, from } = entry;
  return { identity, hash, definition, shadow, from, until: BEFORE_ALL_EVENTS, drains: true, retiredIn, dropAt };
}

function longestLife({ window }: RuleTraits, maxRunAge = DEFAULT_MAX_RUN_AGE): number {
  return window?.type === "FIRST_AND_LAST" ? window.size : Math.max(maxRunAge, window?.size ?? 0);
}
