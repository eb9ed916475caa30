// Stored runs belong to an identity, and alert ids hash it. A version keeps its identity for as long as it stays in the
// snapshot. When it is replaced, its runs finish under the old version if the new one has `onUpdate: drain`. Otherwise
// they pass to the new version if both match the same things, or are dropped.
import { DEFAULT_MAX_RUN_AGE } from "../engine/active-rule";
import { parsedIfYaml } from "../rule/json/pattern-text";
import { matchingFingerprint } from "../rule/compile/fingerprint";
import { type Candidate, identityOf } from "./candidate";
import type { ChosenVersion } from "./choice";
import type { SnapshotRule } from "./snapshot";
import type { RuleTraits, Validator } from "./validation";

const DAY = 86_400_000;
/** Runs end by the events' time, which is behind the wall clock while the consumer lags. */
const LAG_ALLOWANCE = DAY;
/** JSON has no infinity. */
const BEFORE_ALL_EVENTS = Number.MIN_SAFE_INTEGER;
/** A key that has no event while its rule is edited this often loses its runs. */
const MOST_INHERITED = 100;

export interface PlanContext {
  /** The generation that the rules get if they are published. */
  readonly generation: number;
  readonly now: number;
  readonly maxRunAge?: number;
  readonly validate: Validator;
}

/** The versions of one id in the next snapshot, given those in the last. The chosen ones come first, in their order. */
export function assignIdentities(
  chosen: readonly ChosenVersion[],
  earlier: readonly SnapshotRule[],
  context: PlanContext,
): SnapshotRule[] {
  const { generation, now } = context;
  const kept = chosen.map((next) => earlier.find((entry) => keepsIdentity(entry, next, now)));
  const replaced = new Set(earlier.filter((entry) => !kept.includes(entry)));

  /** Takes the replaced version whose runs `next` can continue, if there is one. */
  function inherit(next: ChosenVersion): string[] | undefined {
    if (!isInForce(next, now) || next.traits.drainsEarlier) return undefined;
    const matching = [...replaced].filter(
      (entry) => isInForce(entry, now) && matchesAlike(entry.definition.pattern, next.candidate.pattern),
    );
    const predecessor = matching.find((entry) => Boolean(entry.shadow) === next.traits.shadow) ?? matching[0];
    if (!predecessor) return undefined;
    replaced.delete(predecessor);
    return [predecessor.identity, ...(predecessor.inherits ?? [])].slice(0, MOST_INHERITED);
  }

  const entries = chosen.map((next, index): SnapshotRule => {
    const { hash, definition } = next.candidate;
    return {
      identity: kept[index]?.identity ?? identityOf(hash, generation),
      hash,
      definition,
      parsed: kept[index] ? kept[index].parsed : parsedIfYaml(definition.pattern),
      shadow: next.traits.shadow || undefined,
      from: next.from,
      until: next.until,
      drains: next.drains || undefined,
      inherits: kept[index] ? kept[index].inherits : inherit(next),
    };
  });
  return [...withHandovers(entries, now), ...[...replaced].flatMap((entry) => drain(entry, chosen, context) ?? [])];
}

/** The version, if any, that ends at this one's `effective_at` and hands its runs over then. */
function predecessorOf(next: SnapshotRule, versions: readonly SnapshotRule[]): SnapshotRule | undefined {
  if (next.from === undefined) return undefined;
  const before = versions.find(({ until, shadow, drains }) => until === next.from && shadow === next.shadow && !drains);
  return before && matchesAlike(before.definition.pattern, next.definition.pattern) ? before : undefined;
}

/** `entries` are highest first. One whose time has not come inherits only from the version that now stands before it. */
function withHandovers(entries: readonly SnapshotRule[], now: number): SnapshotRule[] {
  const done: SnapshotRule[] = [];
  for (const entry of entries.toReversed()) {
    const before = predecessorOf(entry, done);
    const own = (entry.from ?? BEFORE_ALL_EVENTS) <= now ? (entry.inherits ?? []) : [];
    const inherits = [...new Set([...(before ? [before.identity, ...(before.inherits ?? [])] : []), ...own])];
    done.unshift({ ...entry, inherits: inherits.length > 0 ? inherits.slice(0, MOST_INHERITED) : undefined });
  }
  return done;
}

function matchesAlike(a: string | object, b: string | object): boolean {
  const fingerprint = matchingFingerprint(a);
  return fingerprint !== undefined && fingerprint === matchingFingerprint(b);
}

export function candidateOf({ definition, hash, from }: SnapshotRule): Candidate {
  return { definition, hash, pattern: definition.pattern, effectiveAt: from, enabled: true, faults: [] };
}

/** A version that had ended and comes back takes a new identity, so that none of its stale runs revive. */
function keepsIdentity(entry: SnapshotRule, next: ChosenVersion, now: number): boolean {
  if (entry.hash !== next.candidate.hash || entry.dropAt !== undefined) return false;
  return !hasEnded(entry, now) || (next.until ?? Infinity) <= entry.until!;
}

function hasEnded({ until }: { until?: number }, now: number): boolean {
  return until !== undefined && until <= now;
}

export function isInForce(period: { from?: number; until?: number }, now: number): boolean {
  return (period.from ?? BEFORE_ALL_EVENTS) <= now && !hasEnded(period, now);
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
  const { identity, hash, definition, parsed, shadow, from, inherits } = entry;
  const until = BEFORE_ALL_EVENTS;
  return { identity, hash, definition, parsed, shadow, from, until, drains: true, retiredIn, dropAt, inherits };
}

function longestLife({ window }: RuleTraits, maxRunAge = DEFAULT_MAX_RUN_AGE): number {
  return window?.type === "FIRST_AND_LAST" ? window.size : Math.max(maxRunAge, window?.size ?? 0);
}

/** The epochs of all the aggregates' definitions that these rules use. */
export function aggregateEpochsOf(entries: readonly SnapshotRule[]): Record<string, number> {
  return Object.fromEntries(entries.flatMap(({ aggregateEpochs = {} }) => Object.entries(aggregateEpochs)));
}
