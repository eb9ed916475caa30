import type { Event } from "../../core/event";
import type { Condition } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { ActiveAggregate } from "../aggregates/aggregate-set";
import { RangeIndex } from "./range-index";
import { ALWAYS, type ValueMask } from "./value-mask";

/** Something in which an event can create state at a key that has none. */
export type Starter = ActiveRule | ActiveAggregate;

/** What an event may do to a group's rules, as far as the index can tell. */
export interface CandidateRules {
  readonly mask: ValueMask;
  /** The aggregates that may take it, and then the rules in which it may start a run, each once and in order. */
  readonly starters: readonly Starter[];
  /** Some conditions that it is known to fit, because they ask for nothing but the equality that found them. */
  readonly fitted: readonly Condition[];
}

/** A condition in a rule or an aggregate. */
export interface ConditionUse {
  readonly owner: Starter;
  readonly condition: Condition;
  readonly starts: boolean;
}

/** Up to this many conditions are tested one by one, which is faster than a search of their ranges. */
const SHORT_LIST = 8;

/** The conditions that are filed under one value. A long list indexes their ranges when an event first reaches it. */
export class PostingList implements CandidateRules {
  mask = ALWAYS;
  readonly starters: Starter[] = [];
  readonly fitted: Condition[] = [];
  readonly uses: ConditionUse[] = [];
  /** This list merged with that of the unindexed conditions. It is remembered only where both are short. */
  withUnindexed: CandidateRules | undefined = undefined;
  private allRanges: RangeIndex<ConditionUse> | undefined = undefined;
  private startRanges: { index: RangeIndex<ConditionUse>; unranged: readonly Starter[] } | undefined = undefined;

  /** Uses must be added in their owners' order. */
  add(use: ConditionUse, mask: ValueMask): void {
    this.mask |= mask;
    if (this.uses.at(-1) !== use) this.uses.push(use);
    if (use.starts && this.starters.at(-1) !== use.owner) this.starters.push(use.owner);
  }

  /** Whether the event may fit one of the conditions. It tests them. */
  mayFit(event: Event): boolean {
    if (this.fitted.length > 0) return true;
    if (this.uses.length > SHORT_LIST) return this.mayFitByRange(event);
    for (const { condition } of this.uses) if (condition.mayFit(event)) return true;
    return false;
  }

  /** The list without the starters whose ranges the event lies outside. It tests no condition. */
  narrowedTo(event: Event): CandidateRules {
    return this.starters.length > SHORT_LIST ? this.startersByRange(event) : this;
  }

  private mayFitByRange(event: Event): boolean {
    const ranges = (this.allRanges ??= new RangeIndex(this.uses));
    const mayFit = ({ condition }: ConditionUse): boolean => condition.mayFit(event);
    return ranges.some(event, mayFit) || ranges.unranged.some(mayFit);
  }

  private startersByRange(event: Event): CandidateRules {
    if (!this.startRanges) {
      const index = new RangeIndex(this.uses.filter(({ starts }) => starts));
      this.startRanges = { index, unranged: [...new Set(index.unranged.map(({ owner }) => owner))] };
    }
    const { index, unranged } = this.startRanges;
    let found: Starter[] = [];
    index.some(event, ({ owner }) => {
      found.push(owner);
      return false;
    });
    if (found.length > 1) found = found.sort((a, b) => a.order - b.order).filter((one, at) => one !== found[at - 1]);
    return { mask: this.mask, starters: union(unranged, found), fitted: this.fitted };
  }
}

export function merge(a: CandidateRules, b: CandidateRules): CandidateRules {
  const fitted = a.fitted.length > 0 ? a.fitted : b.fitted;
  return { mask: a.mask | b.mask, starters: union(a.starters, b.starters), fitted };
}

function union(a: readonly Starter[], b: readonly Starter[]): readonly Starter[] {
  if (a.length === 0) return b;
  if (b.length === 0) return a;
  const all: Starter[] = [];
  let next = 0;
  for (const item of a) {
    while (next < b.length && b[next].order < item.order) all.push(b[next++]);
    if (b[next] === item) next++;
    all.push(item);
  }
  while (next < b.length) all.push(b[next++]);
  return all;
}
