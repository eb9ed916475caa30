/** Runs, the buckets in which they wait, and how a run's counts change when it takes an event. */
import type { ActiveRule } from "../active-rule";
import type { NfaState, StepNode, Transition } from "./automaton";
import type { SharedBufferNode } from "./shared-buffer";

export const NONE: readonly number[] = [];

/** Which repeat of its step a run is on, and which iteration of each group around the step. */
export interface LoopCounts {
  readonly count: number;
  readonly iterations: readonly number[];
}

/** A partial match. Its counts are those that it will have on taking its next event. */
export class Run implements LoopCounts {
  /** The greedy loops, by step index, that can no longer end the run, because an event has fitted their `until`. */
  freed = NONE;
  /** The run after it in its bucket. */
  next: Run | undefined = undefined;
  /** Its history's weight, copied here so that a run can time out without its history being fetched from memory. */
  weight = 0;

  constructor(
    public nfaState: NfaState,
    public history: SharedBufferNode,
    public count: number,
    public iterations: readonly number[],
    public deadline: number,
  ) {}
}

/**
 * The runs in one state. An event that cannot affect the state costs the same however many they are.
 *
 * Runs and buckets are linked lists because most have one or two members, and with many keys the time
 * goes to fetching memory: an array is two more objects to fetch, and sets aside 17 places at its first push.
 */
export class Bucket {
  first: Run | undefined = undefined;
  size = 0;
  /** The sum of the weights of the runs' histories. */
  weight = 0;
  /** The bucket after it in its rule's state. */
  next: Bucket | undefined = undefined;
  private last: Run | undefined = undefined;
  /** Whether the deadlines are in order, as they mostly are by themselves. */
  private sorted = true;

  constructor(readonly nfaState: NfaState) {}

  /** The earliest deadline. */
  get due(): number {
    if (this.sorted) return this.first ? this.first.deadline : Infinity;
    let due = Infinity;
    for (let run = this.first; run; run = run.next) if (run.deadline < due) due = run.deadline;
    return due;
  }

  /** The latest deadline. */
  get lastDue(): number {
    if (this.sorted) return this.last ? this.last.deadline : -Infinity;
    let due = -Infinity;
    for (let run = this.first; run; run = run.next) if (run.deadline > due) due = run.deadline;
    return due;
  }

  add(run: Run): void {
    const { last } = this;
    if (last) last.next = run;
    else this.first = run;
    this.sorted = !last || (this.sorted && last.deadline <= run.deadline);
    run.next = undefined;
    this.last = run;
    this.size++;
    run.weight = run.history.weight;
    this.weight += run.weight;
  }

  /** Takes out the run that comes after `before`, or the first if there is none before it. */
  unlink(run: Run, before: Run | undefined): void {
    if (before) before.next = run.next;
    else this.first = run.next;
    if (!run.next) this.last = before;
    // A minor garbage collection treats every old object as alive, so a stale link would keep the runs after it.
    run.next = undefined;
    this.size--;
    this.weight -= run.weight;
  }

  remove(ends: (run: Run) => boolean): void {
    let before: Run | undefined;
    for (let run = this.first, next; run; run = next) {
      next = run.next;
      if (ends(run)) this.unlink(run, before);
      else before = run;
    }
  }

  /** Takes out a run whose deadline is `time` or earlier, if there is one. */
  takeDue(time: number): Run | undefined {
    if (this.due > time) return undefined;
    if (!this.sorted) this.sort();
    const { first } = this;
    if (first) this.unlink(first, undefined);
    return first;
  }

  runs(): Run[] {
    const runs: Run[] = [];
    for (let run = this.first; run; run = run.next) runs.push(run);
    return runs;
  }

  private sort(): void {
    const runs = this.runs().sort((a, b) => a.deadline - b.deadline);
    this.first = this.last = undefined;
    this.size = this.weight = 0;
    for (const run of runs) this.add(run);
  }
}

/** The counts of a run that takes its first event at this step. */
export function firstCounts(stepNode: StepNode): LoopCounts {
  return stepNode.groups.length === 0 ? FIRST_OUTSIDE_GROUPS : { count: 1, iterations: stepNode.groups.map(() => 1) };
}

const FIRST_OUTSIDE_GROUPS: LoopCounts = { count: 1, iterations: NONE };

export function isOpen(transition: Transition, { count, iterations }: LoopCounts): boolean {
  return (
    count >= transition.from &&
    count <= transition.to &&
    (transition.iterations.length === 0 || isOpenInIteration(transition, iterations))
  );
}

function isOpenInIteration(transition: Transition, iterations: readonly number[]): boolean {
  return transition.iterations.every(({ level, from, to }) => iterations[level] >= from && iterations[level] <= to);
}

/** The run that goes on to `nfaState` after taking its last event with these counts. */
export function nextRun(
  active: ActiveRule,
  history: SharedBufferNode,
  { count, iterations }: LoopCounts,
  nfaState: NfaState,
): Run {
  return new Run(
    nfaState,
    history,
    nextCount(history.stepNode, count, nfaState),
    nextIterations(history.stepNode, iterations, nfaState),
    active.deadline(history, nfaState),
  );
}

/** As `nextRun`, but reuses the run that took the event, which spares the garbage collector from copying a new one. */
export function moveOn(active: ActiveRule, history: SharedBufferNode, run: Run, nfaState: NfaState): Run {
  if (nfaState.limit < Infinity || run.nfaState.limit < Infinity) run.deadline = active.deadline(history, nfaState);
  run.nfaState = nfaState;
  run.history = history;
  run.count = nextCount(history.stepNode, run.count, nfaState);
  run.iterations = nextIterations(history.stepNode, run.iterations, nfaState);
  run.freed = NONE;
  return run;
}

function nextCount({ counted }: StepNode, count: number, { repeats }: NfaState): number {
  return repeats === counted ? oneMore(count, counted) : 1;
}

function nextIterations(
  from: StepNode,
  iterations: readonly number[],
  { stepNode, repeats }: NfaState,
): readonly number[] {
  if (repeats === from.counted) return iterations;
  return !stepNode || stepNode.groups.length === 0 ? NONE : iterationsAt(stepNode, from, iterations, repeats);
}

function iterationsAt(
  stepNode: StepNode,
  from: StepNode,
  iterations: readonly number[],
  repeats: NfaState["repeats"],
): number[] {
  let sameIteration = true;
  return stepNode.groups.map((group, level) => {
    if (!sameIteration || group !== from.groups[level]) return 1;
    if (group !== repeats) return iterations[level];
    sameIteration = false;
    return oneMore(iterations[level], group);
  });
}

/** An endless loop stops counting at its minimum, since higher counts behave alike. That lets equal runs be merged. */
function oneMore(count: number, { min, max }: { min: number; max: number }): number {
  return count >= min && max === Infinity ? count : count + 1;
}
