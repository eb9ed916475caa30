import { groupBy } from "../core/group-by";
import type { Period } from "../engine/active-rule";
import type { Fault } from "../rule/model/fault";
import { type Candidate, ruleKey } from "./candidate";
import type { Validator, RuleTraits } from "./validation";

export interface ChosenVersion extends Period {
  readonly candidate: Candidate;
  readonly traits: RuleTraits;
  /** Its row has become invalid, so it runs from the snapshot's copy, as the last good version. */
  readonly held: boolean;
  readonly warnings: readonly Fault[];
}

export interface RefusedVersion {
  readonly version: number;
  readonly errors: readonly Fault[];
}

/** What becomes of the rows of one id. */
export interface VersionChoice {
  /** Highest version first. */
  readonly chosen: ChosenVersion[];
  /** Only those that would have applied: a fault in a version that was replaced does not matter. */
  readonly refused: RefusedVersion[];
  /** The highest version that switches the rule off. */
  off?: { readonly version: number; readonly from?: number };
  /** False if all that runs is last good versions. */
  hasValidRow: boolean;
}

export function byRule(candidates: readonly Candidate[]): Map<string, Candidate[]> {
  return groupBy(candidates, ({ definition }) => ruleKey(definition));
}

/**
 * Decides which versions of one id apply, and when. It starts at the highest, and each lower one applies only before
 * the `effective_at` of those above it.
 * `lastGood` are the versions that run now: one stands in for its row if that has gone bad.
 */
export function choose(
  rows: readonly Candidate[],
  validate: Validator,
  lastGood: readonly Candidate[] = [],
): VersionChoice {
  const choice: VersionChoice = { chosen: [], refused: [], hasValidRow: false };
  const timeline = new VersionTimeline(choice);
  for (const [version, copies] of descending(rows)) {
    if (timeline.isFull) break;
    const [row] = copies;
    const errors = [...conflictOf(copies), ...row.faults];
    // A row that switches the rule off is valid whatever its pattern holds.
    if (errors.length === 0 && row.enabled) errors.push(...validate(row).errors);
    if (errors.length === 0) {
      choice.hasValidRow = true;
      if (row.enabled) timeline.add(row, validate, false);
      else timeline.switchOff(row);
      continue;
    }
    choice.refused.push({ version, errors });
    const fallback = lastGood.find(({ definition }) => definition.version === version);
    if (fallback) timeline.add(fallback, validate, true);
  }
  // One UPDATE may have raised the only row's version and spoilt its pattern.
  if (!choice.hasValidRow && choice.chosen.length === 0 && rows.length > 0) {
    for (const [, [fallback]] of descending(lastGood)) timeline.add(fallback, validate, true);
  }
  return choice;
}

/** Gives versions their periods, highest first, so each ends where the one above it starts. Shadows are kept apart. */
class VersionTimeline {
  private live: Period = {};
  private shadow: Period = {};

  constructor(private readonly choice: VersionChoice) {}

  get isFull(): boolean {
    return this.live.until === -Infinity;
  }

  add(candidate: Candidate, validate: Validator, held: boolean): void {
    const { traits, warnings = [] } = validate(candidate);
    if (!traits) return;
    const from = candidate.effectiveAt;
    const end = traits.shadow ? this.shadow : this.live;
    if (!startsBefore(from, end)) return;
    this.choice.chosen.push({ candidate, traits, held, warnings, from, ...end });
    if (traits.shadow) this.shadow = { until: from ?? -Infinity, drains: traits.drainsEarlier };
    else this.endBoth(from, traits.drainsEarlier);
  }

  switchOff({ definition, effectiveAt }: Candidate): void {
    if (!startsBefore(effectiveAt, this.live)) return;
    this.choice.off ??= { version: definition.version, from: effectiveAt };
    this.endBoth(effectiveAt, false);
  }

  /** A shadow runs only above the live version. */
  private endBoth(from: number | undefined, drains: boolean): void {
    this.live = { until: from ?? -Infinity, drains };
    if (startsBefore(from, this.shadow)) this.shadow = { until: from ?? -Infinity, drains: false };
  }
}

function startsBefore(from: number | undefined, { until }: Period): boolean {
  return (from ?? -Infinity) < (until ?? Infinity);
}

/** Groups rows by version, highest first. One without a number comes first of all, so that it is always reported. */
function descending(rows: readonly Candidate[]): [number, Candidate[]][] {
  const rank = (version: number): number => (Number.isFinite(version) ? version : Number.MAX_VALUE);
  return [...groupBy(rows, ({ definition }) => definition.version)]
    .sort(([a], [b]) => rank(b) - rank(a))
    .map(([version, copies]) => [version, copies.sort((a, b) => (contentOf(a) < contentOf(b) ? -1 : 1))]);
}

/** The fault of rows that share an id and a version, but differ. */
export function conflictOf(copies: readonly Candidate[]): Fault[] {
  const different = new Set(copies.map(contentOf)).size;
  if (different === 1) return [];
  const { id, version } = copies[0].definition;
  const message = `${different} different rows have the id ${JSON.stringify(id)} and the version ${version}`;
  return [{ severity: "error", path: "version", message }];
}

function contentOf({ hash, effectiveAt, enabled, faults }: Candidate): string {
  return `${hash} ${effectiveAt} ${enabled} ${faults.length}`;
}
