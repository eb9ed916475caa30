import type { Event } from "../core/event";
import type { ActiveRule } from "./active-rule";
import type { Automaton, StepNode, NfaState } from "./nfa/automaton";
import type { ConditionCheck } from "./nfa/context";
import type { CandidateRules } from "./index/equality-index";
import type { RuleState } from "./state/rule-state";
import type { ValueMask } from "./index/value-mask";

/** Distances and room are counted no further. */
const HORIZON = 16;

/** With more in a group, nearly every event may complete something, and asking costs more than it spares. */
const MOST_CONDITIONS = 16;

/** What events mean to a key at one distance. */
class Stage {
  /** An event with none of these affects no run that is this far from a match, or further. */
  felt: ValueMask = 0;
  /** Those by which the runs at just this distance take an event. */
  private readonly checks: ConditionCheck[] = [];
  /** Whether a run here waits behind a closing NOT_NEXT, and so may complete at any event. */
  private takesAny = false;

  /** False if the key is no nearer after the event. Runs that are further off cannot pass it in one. */
  mayNear(event: Event, { mask, fitted }: CandidateRules): boolean {
    for (const check of this.checks) {
      if ((check.mask & mask) !== 0 && (fitted.includes(check.condition) || check.condition.mayFit(event))) return true;
    }
    return this.takesAny;
  }

  expect({ stepNode }: NfaState): void {
    if (!stepNode) this.takesAny = true;
    else if (!this.checks.includes(stepNode.check)) this.checks.push(stepNode.check);
  }
}

/**
 * Bounds on how soon a group's rules can give an alert or a notice. A key's **distance** is at most the number of
 * events that any of its runs, or a new one, must still take to complete.
 */
export class Outlook {
  /** No event sets a deadline nearer than this. */
  readonly shortestWait: number;
  /** By distance. */
  readonly stages: readonly Stage[] = Array.from({ length: HORIZON + 1 }, () => new Stage());
  private readonly startDistance: number;
  private readonly distances = new Map<NfaState, number>();
  /** For each number of events, the most runs that a rule can have before them, and keep within `maxRuns`. */
  private readonly mostRuns = new Array<number>(HORIZON + 1).fill(Infinity);

  private constructor(rules: readonly ActiveRule[]) {
    for (const active of rules) {
      this.stage(active.automaton);
      this.boundGrowth(active);
    }
    const starts = rules.flatMap(({ automaton }) => automaton.starts);
    this.startDistance = starts.reduce((least, nfaState) => Math.min(least, this.distances.get(nfaState)!), HORIZON);
    this.shortestWait = rules.reduce((least, active) => Math.min(least, active.shortestWait()), Infinity);
  }

  /** None for many rules, or if what one does cannot be foreseen. */
  static of(rules: readonly ActiveRule[]): Outlook | undefined {
    const conditions = rules.reduce((count, active) => count + active.conditions.length, 0);
    return conditions <= MOST_CONDITIONS && rules.every(isForeseeable) ? new Outlook(rules) : undefined;
  }

  distanceOf(firstRule: RuleState | undefined): number {
    let distance = this.startDistance;
    for (let rule = firstRule; rule; rule = rule.next) {
      for (let bucket = rule.firstBucket; bucket; bucket = bucket.next) {
        distance = Math.min(distance, this.distances.get(bucket.nfaState)!);
      }
    }
    return distance;
  }

  /** How many events the key can take with no output, unless one completes a run. */
  roomOf(firstRule: RuleState | undefined): number {
    let size = 0;
    for (let rule = firstRule; rule; rule = rule.next) {
      // Any run's end may release a held match, or close a tally of dropped runs.
      if (rule.queue || rule.tallies) return 0;
      if (rule.size > size) size = rule.size;
    }
    let room = 0;
    while (room < HORIZON && size <= this.mostRuns[room + 1]) room++;
    return room;
  }

  /** Files each wait under every distance that a run in it can have. One event lessens that by one at most. */
  private stage(automaton: Automaton): void {
    const after = eventsAfter(automaton);
    const starts = new Set(automaton.starts);
    for (const nfaState of automaton.nfaStates) {
      const [least, most] = distanceRange(nfaState, after);
      // No run waits at a start, so only an event that fits it matters there.
      const felt = starts.has(nfaState) ? nfaState.stepNode!.check.mask : nfaState.mask;
      this.distances.set(nfaState, least);
      for (let distance = 1; distance <= Math.min(most, HORIZON); distance++) {
        this.stages[distance].felt |= felt;
        if (distance >= least) this.stages[distance].expect(nfaState);
      }
    }
  }

  /** At one event, every start may add a run, and every run may become one for each move, and a copy that stays. */
  private boundGrowth({ automaton: { stepNodes, nfaStates, starts }, rule }: ActiveRule): void {
    const copies = nfaStates.some(({ mode }) => mode === "SKIP_TILL_ANY") ? 1 : 0;
    const split =
      copies +
      Math.max(1, ...stepNodes.map(({ transitions }) => transitions.filter(({ nfaState }) => nfaState).length));
    let runs = rule.options.maxRuns;
    for (let events = 1; events <= HORIZON; events++) {
      runs = Math.floor(runs / split) - starts.length;
      this.mostRuns[events] = Math.min(this.mostRuns[events], runs);
    }
  }
}

function isForeseeable(active: ActiveRule): boolean {
  const { automaton, conditions, endsAt, tracer } = active;
  // A run that leaves a window for a wait with none gets a deadline by its age, which may be at hand.
  const mixesWindows = new Set(automaton.nfaStates.map((nfaState) => active.hasWindow(nfaState))).size > 1;
  const isPure = conditions.every(({ isPure }) => isPure) && (automaton.having?.condition.isPure ?? true);
  return isPure && !mixesWindows && endsAt === Infinity && !tracer;
}

/** For each station, the fewest events that complete a run that leaves it. No way back is shorter than a way on. */
function eventsAfter({ stepNodes }: Automaton): Map<StepNode, number> {
  const after = new Map<StepNode, number>();
  for (const stepNode of stepNodes.toReversed()) {
    const ways = stepNode.transitions.map(({ nfaState }) =>
      !nfaState ? 0 : nfaState.repeats ? Infinity : distanceRange(nfaState, after)[0],
    );
    after.set(stepNode, Math.min(...ways));
  }
  return after;
}

/** A run that waits to repeat a step is the nearer, the higher its count. Time, not an event, completes an absence. */
function distanceRange(nfaState: NfaState, after: ReadonlyMap<StepNode, number>): [least: number, most: number] {
  const { stepNode, repeats, completesWhenTimeIsUp } = nfaState;
  if (!stepNode) return completesWhenTimeIsUp ? [Infinity, Infinity] : [1, 1];
  const most = stepNode.step.min + after.get(stepNode)!;
  return [repeats === stepNode.step ? 1 + after.get(stepNode)! : most, most];
}
