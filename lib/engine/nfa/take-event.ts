import type { Station, Wait } from "./automaton";
import { judge, type Verdict } from "./transition";
import type { Arrival } from "./moment";
import { settle } from "../output/release";
import type { RuleState } from "../state/rule-state";
import type { Bucket, Run } from "./runs";
import { firstCounts, isOpen, moveOn, nextRun } from "./split";
import { Taken } from "./shared-buffer";

/** Shows an event to a rule's runs, and starts new ones if `mayStart`. Returns whether anything changed. */
export function takeEvent(state: RuleState, at: Arrival, mayStart: boolean): boolean {
  let turn: Turn | undefined;
  for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
    if (wakes(bucket.wait, at)) (turn ??= new Turn(state, at)).visit(bucket);
  }
  if (mayStart) {
    for (const wait of state.active.automaton.starts) {
      if (wait.station!.check.mayFit(at)) (turn ??= new Turn(state, at)).start(wait);
    }
  }
  return turn !== undefined && turn.end();
}

function wakes({ signs, wakers }: Wait, at: Arrival): boolean {
  if ((signs & at.signs) === 0) return false;
  if (!wakers) return true;
  for (const check of wakers) if (check.mayFit(at)) return true;
  return false;
}

/** What one event does to one rule's runs. */
class Turn {
  private changed = false;
  /** New runs are held apart, in a list of their own, until all the old ones have seen the event. */
  private firstBorn: Run | undefined = undefined;
  private lastBorn: Run | undefined = undefined;
  private completed: Taken[] | undefined = undefined;
  /** For an ambiguous rule: what each list of events has grown into, and with which counts. */
  private grown: Map<Taken | undefined, Map<Station, { taken: Taken; counts: Set<string> }>> | undefined = undefined;

  constructor(
    private readonly state: RuleState,
    private readonly at: Arrival,
  ) {}

  visit(bucket: Bucket): void {
    const { wait } = bucket;
    const { station, afterNext } = wait;
    const completesNow = !station && !wait.completesWhenTimeIsUp;
    let before: Run | undefined;
    for (let run = bucket.first, next; run; run = next) {
      next = run.next;
      const verdict = this.judge(wait, run);
      const remains = verdict.stays && !afterNext && !completesNow;
      if (remains) before = run;
      else bucket.unlink(run, before);
      if (remains && !verdict.takes && !verdict.freed) continue;

      this.changed = true;
      if (verdict.freed) run.freed = verdict.freed;
      if (verdict.takes) this.grow(run, station!, verdict);
      if (verdict.stays && completesNow) this.complete(run.taken);
      if (verdict.stays && afterNext) {
        run.wait = afterNext;
        this.bear(run);
      }
    }
  }

  start(wait: Wait): void {
    const verdict = this.judge(wait, undefined);
    if (!verdict.takes) return;
    this.changed = true;
    this.grow(undefined, wait.station!, verdict);
  }

  /** Returns whether anything changed. */
  end(): boolean {
    if (!this.changed) return false;
    for (let run = this.firstBorn, next; run; run = next) {
      next = run.next;
      this.state.add(run);
    }
    settle(this.state, this.at, this.completed);
    return true;
  }

  private judge(wait: Wait, run: Run | undefined): Verdict {
    const verdict = judge(wait, run, this.at);
    const { tracer, rule } = this.state.active;
    if (verdict.ending) tracer?.ended?.(rule, this.at, run?.taken, wait, verdict.ending);
    return verdict;
  }

  /** A run takes the event, and splits into one for each thing that may come next. */
  private grow(run: Run | undefined, station: Station, { takes, stays }: Verdict): void {
    const counts = run ?? firstCounts(station);
    const { active } = this.state;
    let taken: Taken | undefined = new Taken(run?.taken, this.at.entry, station);
    if (active.automaton.ambiguous) taken = this.merge(taken, `${counts.count} ${counts.laps.join()} ${takes}`);
    if (!taken) return;
    if (takes === true) active.tracer?.took?.(active.rule, this.at, taken);
    // The last wait is left over for the run itself, whose counts the other moves need as they are.
    let last: Wait | undefined;
    for (let index = 0; index < station.moves.length; index++) {
      const move = station.moves[index];
      if (!isOpen(move, counts)) continue;
      if (!move.wait) this.complete(taken);
      else if (takes === true) {
        if (last) this.bear(nextRun(active, taken, counts, last));
        last = move.wait;
      }
    }
    if (last) this.bear(run && !stays ? moveOn(active, taken, run, last) : nextRun(active, taken, counts, last));
  }

  /** The one object for these events, or `undefined` if another run has already taken them with the same counts. */
  private merge(fresh: Taken, counts: string): Taken | undefined {
    const grown = (this.grown ??= new Map());
    if (!grown.has(fresh.previous)) grown.set(fresh.previous, new Map());
    const byStation = grown.get(fresh.previous);
    const known = byStation.get(fresh.station) ?? { taken: fresh, counts: new Set() };
    if (known.counts.has(counts)) return undefined;
    known.counts.add(counts);
    byStation.set(fresh.station, known);
    return known.taken;
  }

  private bear(run: Run): void {
    if (this.lastBorn) this.lastBorn.next = run;
    else this.firstBorn = run;
    this.lastBorn = run;
  }

  private complete(taken: Taken): void {
    if (this.completed) this.completed.push(taken);
    else this.completed = [taken];
  }
}
