import type { ActiveRule } from "../active-rule";
import type { Tally } from "./overflow";
import { RuleState } from "./rule-state";
import { NONE, Run } from "../nfa/runs";
import { ALWAYS } from "../index/value-mask";
import type { Quiet } from "../output/suppress";
import { type Entry, Taken } from "../nfa/shared-buffer";

/**
 * One rule's line in a key's text. `lists` has three numbers for each list of taken events: how many lists back its
 * prefix is (0 for none), its last event's place in the rule's entries, and its station times four plus its flags.
 */
type Line = [lists: number[], buckets: [wait: number, ...runs: StoredRun[]][], rest?: Rest];

/** A bare number is the list of a run with its first count and nothing else. */
type StoredRun = number | [list: number, count: number, laps?: readonly number[], freed?: readonly number[]];

interface Rest {
  queue?: [list: number, time: number][];
  tallies?: Tally[];
  quiet?: Quiet[];
}

const MATCHED = 1;
const TIMED_OUT = 2;

/** A rule's state as it is stored. It stays so until an event or a deadline concerns the rule. */
export class StoredRule {
  constructor(
    readonly active: ActiveRule,
    readonly due: number,
    readonly keepUntil: number,
    /** How many complete matches wait in its queue. */
    readonly held: number,
    readonly entries: readonly Entry[],
    readonly line: string,
  ) {}

  static of(state: RuleState): StoredRule {
    if (state.stored) return state.stored;
    const table = new ListTable();
    const buckets = state.buckets().map((bucket): Line[1][number] => [
      bucket.wait.index,
      ...bucket.runs().map(({ taken, count, laps, freed }): StoredRun => {
        const list = table.add(taken);
        if (laps.length > 0 || freed.length > 0) return [list, count, laps, freed];
        return count === 1 ? list : [list, count];
      }),
    ]);
    const { tallies, quiet } = state;
    const queue = state.queue?.map(({ taken, time }): [number, number] => [table.add(taken), time]);
    const line: Line =
      queue || tallies || quiet ? [table.lists, buckets, { queue, tallies, quiet }] : [table.lists, buckets];
    const entries = [...table.entries.keys()];
    return new StoredRule(state.active, state.due, state.keepUntil, queue?.length ?? 0, entries, JSON.stringify(line));
  }

  /** A state that holds this, not yet decoded. */
  toState(): RuleState {
    const state = new RuleState(this.active);
    state.stored = this;
    state.signs = ALWAYS;
    state.due = this.due;
    state.keepUntil = this.keepUntil;
    return state;
  }

  decodeInto(state: RuleState): void {
    const { active } = this;
    const [numbers, buckets, rest] = JSON.parse(this.line) as Line;
    const lists = this.decodeLists(numbers);
    for (const [index, ...runs] of buckets) {
      const wait = active.automaton.waits[index];
      for (const stored of runs) {
        const [list, count = 1, laps = NONE, freed = NONE] = typeof stored === "number" ? [stored] : stored;
        const run = new Run(wait, lists[list], count, laps, active.deadline(lists[list], wait));
        run.freed = freed;
        state.add(run);
      }
    }
    state.queue = rest?.queue?.map(([list, time]) => ({ taken: lists[list], time }));
    state.tallies = rest?.tallies;
    state.quiet = rest?.quiet;
    state.stored = undefined;
    state.recount();
  }

  private decodeLists(numbers: readonly number[]): Taken[] {
    const lists: Taken[] = [];
    for (let at = 0; at < numbers.length; at += 3) {
      const [back, entry, mark] = [numbers[at], numbers[at + 1], numbers[at + 2]];
      const previous = back === 0 ? undefined : lists[lists.length - back];
      const taken = new Taken(previous, this.entries[entry], this.active.automaton.stations[mark >> 2]);
      taken.matched = (mark & MATCHED) !== 0;
      taken.timedOut = (mark & TIMED_OUT) !== 0;
      lists.push(taken);
    }
    return lists;
  }
}

/** Numbers lists of taken events, each prefix once and before what extends it. */
class ListTable {
  readonly lists: number[] = [];
  readonly entries = new Map<Entry, number>();
  private readonly numbers = new Map<Taken, number>();

  add(last: Taken): number {
    const { numbers, entries } = this;
    const fresh: Taken[] = [];
    for (let taken: Taken | undefined = last; taken && !numbers.has(taken); taken = taken.previous) fresh.push(taken);
    for (const taken of fresh.reverse()) {
      if (!entries.has(taken.entry)) entries.set(taken.entry, entries.size);
      const back = taken.previous ? numbers.size - numbers.get(taken.previous)! : 0;
      const flags = (taken.matched ? MATCHED : 0) | (taken.timedOut ? TIMED_OUT : 0);
      this.lists.push(back, entries.get(taken.entry)!, (taken.station.index << 2) | flags);
      numbers.set(taken, numbers.size);
    }
    return numbers.get(last)!;
  }
}
