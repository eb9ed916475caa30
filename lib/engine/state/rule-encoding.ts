import type { ActiveRule } from "../active-rule";
import type { DropCount } from "./overflow";
import { RuleState } from "./rule-state";
import { NONE, Run } from "../nfa/runs";
import { ALWAYS } from "../index/value-mask";
import type { Suppression } from "../output/suppress";
import { type BufferedEvent, SharedBufferNode } from "../nfa/shared-buffer";

/**
 * One rule's line in a key's text. `lists` has three numbers for each list of taken events: how many lists back its
 * prefix is (0 for none), its last event's place in the rule's entries, and its station times four plus its flags.
 */
type RuleLine = [lists: number[], buckets: [nfaState: number, ...runs: StoredRun[]][], rest?: RuleExtras];

/** A bare number is the list of a run with its first count and nothing else. */
type StoredRun = number | [list: number, count: number, iterations?: readonly number[], freed?: readonly number[]];

interface RuleExtras {
  queue?: [list: number, time: number][];
  tallies?: DropCount[];
  quiet?: Suppression[];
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
    readonly bufferedEvents: readonly BufferedEvent[],
    readonly line: string,
  ) {}

  static of(state: RuleState): StoredRule {
    if (state.stored) return state.stored;
    const table = new ListTable();
    const buckets = state.buckets().map((bucket): RuleLine[1][number] => [
      bucket.nfaState.index,
      ...bucket.runs().map(({ history, count, iterations, freed }): StoredRun => {
        const list = table.add(history);
        if (iterations.length > 0 || freed.length > 0) return [list, count, iterations, freed];
        return count === 1 ? list : [list, count];
      }),
    ]);
    const { tallies, quiet } = state;
    const queue = state.queue?.map(({ history, time }): [number, number] => [table.add(history), time]);
    const line: RuleLine =
      queue || tallies || quiet ? [table.lists, buckets, { queue, tallies, quiet }] : [table.lists, buckets];
    const bufferedEvents = [...table.bufferedEvents.keys()];
    return new StoredRule(
      state.active,
      state.due,
      state.keepUntil,
      queue?.length ?? 0,
      bufferedEvents,
      JSON.stringify(line),
    );
  }

  /** Whether it counts dropped runs that a notice has yet to report, or has lately reported. */
  get hasDropCounts(): boolean {
    return this.line.endsWith("}]") && this.line.includes('"tallies":');
  }

  /** A state that holds this, not yet decoded. */
  toState(): RuleState {
    const state = new RuleState(this.active);
    state.stored = this;
    state.mask = ALWAYS;
    state.due = this.due;
    state.keepUntil = this.keepUntil;
    return state;
  }

  decodeInto(state: RuleState): void {
    const { active } = this;
    const [numbers, buckets, rest] = JSON.parse(this.line) as RuleLine;
    const lists = this.decodeLists(numbers);
    for (const [index, ...runs] of buckets) {
      const nfaState = active.automaton.nfaStates[index];
      for (const stored of runs) {
        const [list, count = 1, iterations = NONE, freed = NONE] = typeof stored === "number" ? [stored] : stored;
        const run = new Run(nfaState, lists[list], count, iterations, active.deadline(lists[list], nfaState));
        run.freed = freed;
        state.add(run);
      }
    }
    state.queue = rest?.queue?.map(([list, time]) => ({ history: lists[list], time }));
    state.tallies = rest?.tallies;
    state.quiet = rest?.quiet;
    state.stored = undefined;
    state.recount();
  }

  private decodeLists(numbers: readonly number[]): SharedBufferNode[] {
    const lists: SharedBufferNode[] = [];
    for (let at = 0; at < numbers.length; at += 3) {
      const [back, buffered, mark] = [numbers[at], numbers[at + 1], numbers[at + 2]];
      const previous = back === 0 ? undefined : lists[lists.length - back];
      const history = new SharedBufferNode(
        previous,
        this.bufferedEvents[buffered],
        this.active.automaton.stepNodes[mark >> 2],
      );
      history.matched = (mark & MATCHED) !== 0;
      history.timedOut = (mark & TIMED_OUT) !== 0;
      lists.push(history);
    }
    return lists;
  }
}

/** Numbers lists of taken events, each prefix once and before what extends it. */
class ListTable {
  readonly lists: number[] = [];
  readonly bufferedEvents = new Map<BufferedEvent, number>();
  private readonly numbers = new Map<SharedBufferNode, number>();

  add(last: SharedBufferNode): number {
    const { numbers, bufferedEvents } = this;
    const fresh: SharedBufferNode[] = [];
    for (let history: SharedBufferNode | undefined = last; history && !numbers.has(history); history = history.previous)
      fresh.push(history);
    for (const history of fresh.reverse()) {
      if (!bufferedEvents.has(history.buffered)) bufferedEvents.set(history.buffered, bufferedEvents.size);
      const back = history.previous ? numbers.size - numbers.get(history.previous)! : 0;
      const flags = (history.matched ? MATCHED : 0) | (history.timedOut ? TIMED_OUT : 0);
      this.lists.push(back, bufferedEvents.get(history.buffered)!, (history.stepNode.index << 2) | flags);
      numbers.set(history, numbers.size);
    }
    return numbers.get(last)!;
  }
}
