import type { Wait } from "./automaton";
import type { Taken } from "./shared-buffer";

export const NONE: readonly number[] = [];

/** Which time it is for a step, and which lap for each group around it. Past the minimum of a loop, counting stops. */
export interface Counts {
  readonly count: number;
  readonly laps: readonly number[];
}

/** A partial match. Its counts are those that it will have on taking its next event. */
export class Run implements Counts {
  /** The stations of the greedy loops whose `until` has fitted since the last taken event. */
  freed = NONE;
  /** The run after it in its bucket. */
  next: Run | undefined = undefined;

  constructor(
    public wait: Wait,
    public taken: Taken,
    public count: number,
    public laps: readonly number[],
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
  /** The bucket after it in its rule's state. */
  next: Bucket | undefined = undefined;
  private last: Run | undefined = undefined;
  /** Whether the deadlines are in order, as they mostly are by themselves. */
  private sorted = true;

  constructor(readonly wait: Wait) {}

  /** The earliest deadline. */
  get due(): number {
    if (this.sorted) return this.first ? this.first.deadline : Infinity;
    let due = Infinity;
    for (let run = this.first; run; run = run.next) if (run.deadline < due) due = run.deadline;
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
  }

  /** Takes out the run that comes after `before`, or the first if there is none before it. */
  unlink(run: Run, before: Run | undefined): void {
    if (before) before.next = run.next;
    else this.first = run.next;
    if (!run.next) this.last = before;
    // The collector takes a dead run that has grown old for alive, and would keep all that it leads to.
    run.next = undefined;
    this.size--;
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
    this.size = 0;
    for (const run of runs) this.add(run);
  }
}
