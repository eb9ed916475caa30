/** One rule's runs at one key as a line of JSON. The line names its events by their place in a list kept beside it. */
import { parseJson, stringifyJson } from "../../core/json";
import type { AlertDetails } from "../../rule/model/alert-details";
import type { ActiveRule } from "../active-rule";
import { ALWAYS } from "../index/value-mask";
import { NONE, Run } from "../nfa/runs";
import { type BufferedEvent, LoopEvent, SharedBufferNode } from "../nfa/shared-buffer";
import type { Debt, DropCount } from "./limits";
import { Numbering } from "./numbering";
import { RuleState, type Suppression } from "./rule-state";

/**
 * `nodes` has three numbers for each node of the shared buffer: how many nodes back the one before it is (0 for none),
 * the place of its last event, and the index of its step times four plus its flags.
 */
type RuleLine = [nodes: number[], buckets: [nfaState: number, ...runs: StoredRun[]][], extras?: RuleExtras];

/** A bare number is the history of a run with its first count and nothing else. */
type StoredRun = number | [history: number, count: number, iterations?: readonly number[], freed?: readonly number[]];

/** These names are stored, and must not change. */
interface RuleExtras {
  /** `details` is JSON text of its own, since it may hold numbers that `JSON.parse` would round. */
  queue?: [history: number, time: number, details?: string][];
  tallies?: DropCount[];
  quiet?: Suppression[];
  debt?: Debt;
  /** Two numbers for each loop event: how many back its previous one is (0 for none), and the change in place. */
  loopEvents?: number[];
  /** Three numbers for each node that is a stretch of repeats: the node, its count, and its last loop event. */
  stretches?: number[];
}

/**
 * Starts a line in which a node's place, and a run's history, are each the change from the one written before. Format 1
 * wrote them as they are.
 */
const RELATIVE = "+";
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
    const table = new NodeTable();
    const buckets: RuleLine[1] = [];
    let lastNode = 0;
    for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
      const runs: RuleLine[1][number] = [bucket.nfaState.index];
      for (let run = bucket.first; run; run = run.next) {
        const { count, iterations, freed } = run;
        const change = table.add(run.history) - lastNode;
        lastNode += change;
        if (iterations.length > 0 || freed.length > 0) runs.push([change, count, iterations, freed]);
        else runs.push(count === 1 ? change : [change, count]);
      }
      buckets.push(runs);
    }
    const { dropCounts: tallies, suppressions: quiet, debt } = state;
    const queue: RuleExtras["queue"] = state.queue?.map(({ history, time, details }) =>
      details ? [table.add(history), time, stringifyJson(details)] : [table.add(history), time],
    );
    const loops = table.encodeStretches();
    const line: RuleLine = [table.nodes, buckets];
    if (queue || tallies || quiet || debt || loops) line.push({ queue, tallies, quiet, debt, ...loops });
    const text = RELATIVE + JSON.stringify(line);
    return new StoredRule(state.active, state.due, state.keepUntil, queue?.length ?? 0, table.places.items, text);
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

  /** Adds the runs to whatever the state has, under the state's own rule, which may be a later version. */
  decodeInto(state: RuleState): void {
    const { active } = state;
    const isRelative = this.line.startsWith(RELATIVE);
    const [numbers, buckets, extras = {}] = JSON.parse(isRelative ? this.line.slice(1) : this.line) as RuleLine;
    for (let at = 4; isRelative && at < numbers.length; at += 3) numbers[at] += numbers[at - 3];
    const nodes = this.decodeNodes(active, numbers, extras);
    const runs: Run[] = [];
    let node = 0;
    for (const [index, ...stored] of buckets) {
      const nfaState = active.automaton.nfaStates[index];
      for (const each of stored) {
        const [history, count = 1, iterations = NONE, freed = NONE] = typeof each === "number" ? [each] : each;
        node = isRelative ? node + history : history;
        const run = new Run(nfaState, nodes[node], count, iterations, active.deadline(nodes[node], nfaState));
        run.freed = freed;
        if (runs.length > 0) runs[runs.length - 1].next = run;
        runs.push(run);
      }
    }
    if (runs.length > 0) state.addAll(runs[0], runs.length);
    if (extras.queue) {
      const queue = extras.queue.map(([node, time, details]) => ({
        history: nodes[node],
        time,
        details: details === undefined ? undefined : (parseJson(details) as AlertDetails),
      }));
      state.queue = queue.concat(state.queue ?? []).sort((a, b) => a.history.first.seq - b.history.first.seq);
    }
    if (extras.tallies) state.dropCounts = extras.tallies.concat(state.dropCounts ?? []);
    state.suppressions ??= extras.quiet;
    state.debt ??= extras.debt;
    state.keepUntil = Math.max(state.keepUntil, this.keepUntil);
    state.stored = undefined;
    state.recount();
  }

  private decodeNodes({ automaton }: ActiveRule, numbers: readonly number[], extras: RuleExtras): SharedBufferNode[] {
    const { stretches = NONE } = extras;
    const loopEvents = this.decodeLoopEvents(extras.loopEvents ?? NONE);
    const nodes: SharedBufferNode[] = [];
    for (let at = 0, stretch = 0; at < numbers.length; at += 3) {
      const before = numbers[at] === 0 ? undefined : nodes[nodes.length - numbers[at]];
      const mark = numbers[at + 2];
      const isStretch = stretch < stretches.length && stretches[stretch] === nodes.length;
      const count = isStretch ? stretches[stretch + 1] : 1;
      const node = new SharedBufferNode(
        before,
        this.bufferedEvents[numbers[at + 1]],
        automaton.stepNodes[mark >> 2],
        count,
      );
      node.matched = (mark & MATCHED) !== 0;
      node.timedOut = (mark & TIMED_OUT) !== 0;
      if (isStretch) {
        node.loopEvents = loopEvents[stretches[stretch + 2]];
        stretch += 3;
      }
      nodes.push(node);
    }
    return nodes;
  }

  private decodeLoopEvents(numbers: readonly number[]): LoopEvent[] {
    const loopEvents: LoopEvent[] = [];
    for (let at = 0, place = 0; at < numbers.length; at += 2) {
      const previous = numbers[at] === 0 ? undefined : loopEvents[loopEvents.length - numbers[at]];
      loopEvents.push(new LoopEvent(previous, this.bufferedEvents[(place += numbers[at + 1])]));
    }
    return loopEvents;
  }
}

/** Numbers the nodes of the shared buffer, each once and before the nodes that follow it. */
class NodeTable {
  readonly nodes: number[] = [];
  readonly places = new Numbering<BufferedEvent>();
  private readonly numbers = new Numbering<SharedBufferNode>();
  private lastPlace = 0;
  private readonly stretches: SharedBufferNode[] = [];

  add(last: SharedBufferNode): number {
    const { numbers } = this;
    const fresh: SharedBufferNode[] = [];
    let number = -1;
    for (
      let node = last as SharedBufferNode | undefined;
      node && (number = numbers.find(node)) < 0;
      node = node.before
    ) {
      fresh.push(node);
    }
    for (let node = fresh.pop(); node; node = fresh.pop()) {
      const before = number;
      number = numbers.add(node);
      const place = this.places.add(node.buffered);
      const flags = (node.matched ? MATCHED : 0) | (node.timedOut ? TIMED_OUT : 0);
      this.nodes.push(before < 0 ? 0 : number - before, place - this.lastPlace, (node.stepNode.index << 2) | flags);
      this.lastPlace = place;
      if (node.loopEvents) this.stretches.push(node);
    }
    return number;
  }

  /** Writes only the loop events that some stretch reaches. The earlier ones belonged to runs that have ended. */
  encodeStretches(): Pick<RuleExtras, "loopEvents" | "stretches"> | undefined {
    if (this.stretches.length === 0) return undefined;
    // For each loop event, how many the longest stretch through it needs from there back.
    const needed = new Map<LoopEvent, number>();
    for (const { loopEvents, count } of this.stretches.toSorted((a, b) => b.count - a.count)) {
      let link = loopEvents;
      for (let left = count; link && left > (needed.get(link) ?? 0); link = link.previous) needed.set(link, left--);
    }
    const numbers = new Map<LoopEvent, number>();
    const loopEvents: number[] = [];
    let lastPlace = 0;
    const stretches = this.stretches.flatMap((node) => {
      const fresh: LoopEvent[] = [];
      for (let link = node.loopEvents; link && needed.has(link) && !numbers.has(link); link = link.previous)
        fresh.push(link);
      for (const link of fresh.reverse()) {
        const previous = link.previous && numbers.get(link.previous);
        const place = this.places.add(link.buffered);
        loopEvents.push(previous === undefined ? 0 : numbers.size - previous, place - lastPlace);
        lastPlace = place;
        numbers.set(link, numbers.size);
      }
      return [this.numbers.find(node), node.count, numbers.get(node.loopEvents!)!];
    });
    return { loopEvents, stretches };
  }
}
