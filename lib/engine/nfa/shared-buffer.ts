/**
 * The events that runs have taken, held so that runs share them.
 *
 * A run's history is a linked list from its last event back to its first, so the runs that split from one run share
 * their common start. That is not enough for a long loop: every event starts a run, and n events would make n²/2 nodes.
 * So once a run is long, one node stands for a whole stretch of repeats of a step, and points into a list of events
 * that all the runs in that loop share.
 */
import type { Event, Fold } from "../../core/event";
import { parseJson } from "../../core/json";
import { stepsSpent } from "../../expression/values/budget";
import type { Position } from "../output/alert";
import type { StepNode } from "./automaton";

/** A shorter run keeps a node for each event, which is faster and is stored in fewer bytes. */
const LONG_RUN = 8;

/** An event in a key's order, held once however many runs take it. A restored one is parsed only when it is read. */
export class BufferedEvent {
  /** Its stored form, once it has been written or read. A key is written many times while one event stays in it. */
  line: string | undefined = undefined;

  constructor(
    /** Its place in the key's order of events. */
    readonly seq: number,
    readonly time: number,
    readonly position: Position,
    private parsed: Event | undefined,
  ) {}

  static fromLine(seq: number, line: string): BufferedEvent {
    const afterTime = line.indexOf("\t");
    const afterPosition = line.indexOf("\t", afterTime + 1);
    const position = JSON.parse(line.slice(afterTime + 1, afterPosition)) as Position;
    const buffered = new BufferedEvent(seq, Number(line.slice(0, afterTime)), position, undefined);
    buffered.line = line;
    return buffered;
  }

  get event(): Event {
    return (this.parsed ??= parseJson(this.line!.slice(this.line!.lastIndexOf("\t") + 1)) as Event);
  }

  /** `json` is the event, or the fields of it that are kept. JSON holds no tab. */
  writeLine(json: string): void {
    this.line = [this.time, JSON.stringify(this.position), json].join("\t");
  }
}

/** One of the events that a loop has taken, in a list from the last back to the first. */
export class LoopEvent {
  /** How many events the list has, up to and including this one. */
  readonly depth: number;
  private successor: LoopEvent | undefined = undefined;

  constructor(
    readonly previous: LoopEvent | undefined,
    readonly buffered: BufferedEvent,
  ) {
    this.depth = previous ? previous.depth + 1 : 1;
  }

  /** The list with one more event. All the runs that add the same event get the same object. */
  followedBy(buffered: BufferedEvent): LoopEvent {
    if (this.successor?.buffered !== buffered) this.successor = new LoopEvent(this, buffered);
    return this.successor;
  }
}

/** An event under the step that took it. */
export interface TakenEvent {
  readonly stepNode: StepNode;
  readonly buffered: BufferedEvent;
}

/** The result of a fold over the first `length` events of a history. */
interface FoldResult<T = unknown> {
  readonly name: string;
  readonly length: number;
  readonly result: T;
  /** The expression steps that all those events took. */
  readonly steps: number;
  readonly next: FoldResult | undefined;
}

/** A run's history. Runs that hold the same events under the same steps hold the same object. */
export class SharedBufferNode implements TakenEvent {
  readonly first: BufferedEvent;
  readonly length: number;
  /**
   * How many of its events count against the limit on memory: all but the repeats that it shares with other runs. It
   * depends only on the steps taken, so that it is the same after a restore.
   */
  readonly weight: number;
  /** These keep a second run with these events from reporting them again. */
  matched = false;
  timedOut = false;
  /** Set if this node is a stretch of repeats: the last `count` events of this list are the stretch. */
  loopEvents: LoopEvent | undefined = undefined;
  /** Passed on as the run grows. Without these, a sum over a loop would cost each run its whole length at each event. */
  private folds: FoldResult | undefined;
  /** The history before this node's events. */
  before: SharedBufferNode | undefined;
  /** How many events this node stands for. */
  count: number;

  /** The history `previous`, followed by `added` events under one step, of which `buffered` is the last. */
  constructor(
    previous: SharedBufferNode | undefined,
    readonly buffered: BufferedEvent,
    readonly stepNode: StepNode,
    added: number,
  ) {
    this.before = previous;
    this.count = added;
    this.first = previous ? previous.first : buffered;
    this.length = previous ? previous.length + added : added;
    const isShared = stepNode.repeatsAlike && previous?.isInLongLoop(stepNode);
    this.weight = (previous ? previous.weight : 0) + (isShared ? 0 : added);
    this.folds = previous?.folds;
  }

  /** This history with one more event. A stretch is replaced by a longer one, so that the old node can be freed. */
  extendedBy(buffered: BufferedEvent, stepNode: StepNode): SharedBufferNode {
    const longer = new SharedBufferNode(this, buffered, stepNode, 1);
    if (this.loopEvents && stepNode === this.stepNode) {
      longer.before = this.before;
      longer.count += this.count;
      longer.loopEvents = this.loopEvents.followedBy(buffered);
    }
    return longer;
  }

  /** Whether taking an event under this step would be a repeat that belongs in a stretch. */
  isInLongLoop(stepNode: StepNode): boolean {
    return this.length >= LONG_RUN && this.stepNode === stepNode;
  }

  eventsOf(step: string): Event[] {
    const events: Event[] = [];
    for (let node = this as SharedBufferNode | undefined; node; node = node.before) {
      if (node.stepNode.step.name !== step) continue;
      events.push(node.buffered.event);
      for (let left = node.count - 1, link = node.loopEvents!; left > 0; left--) {
        events.push((link = link.previous!).buffered.event);
      }
    }
    return events.reverse();
  }

  fold<T>({ name, step, start, add }: Fold<T>): FoldResult<T> {
    let known = this.folds;
    while (known && known.name !== name) known = known.next;
    let result = known ? (known.result as T) : start;
    const done = known ? known.length : 0;
    if (done === this.length) return known as FoldResult<T>;
    const spent = stepsSpent();
    if (done < this.length - 1) {
      for (const { stepNode, buffered } of this.list(done)) {
        if (stepNode.step.name === step) result = add(result, buffered.event);
      }
    } else if (this.stepNode.step.name === step) {
      result = add(result, this.buffered.event);
    }
    const steps = (known ? known.steps : 0) + stepsSpent() - spent;
    const next = known ? without(this.folds!, known) : this.folds;
    return (this.folds = { name, length: this.length, result, steps, next });
  }

  /** Its events in order, leaving out the first `skipped`. */
  list(skipped = 0): TakenEvent[] {
    let index = this.length - skipped;
    const list = new Array<TakenEvent>(index);
    for (let node = this as SharedBufferNode; index > 0; node = node.before!) {
      list[--index] = node;
      for (let left = node.count - 1, link = node.loopEvents!; left > 0 && index > 0; left--) {
        list[--index] = { stepNode: node.stepNode, buffered: (link = link.previous!).buffered };
      }
    }
    return list;
  }

  /** How many of its last events were taken under its last step or any-order group, counting no further than `most`. */
  repeats(most = Infinity): number {
    let count = 0;
    let node = this as SharedBufferNode | undefined;
    for (; node?.stepNode.counted === this.stepNode.counted && count < most; node = node.before) count += node.count;
    return Math.min(count, most);
  }
}

function without(folds: FoldResult, removed: FoldResult): FoldResult | undefined {
  return folds === removed ? folds.next : { ...folds, next: without(folds.next!, removed) };
}

/**
 * The order of matches that complete together: the earlier first event; then more events; then, at the first place
 * where they differ, the earlier event or else the earlier step.
 */
export function compareHistories(a: SharedBufferNode, b: SharedBufferNode): number {
  const order = a.first.seq - b.first.seq || b.length - a.length;
  if (order !== 0) return order;
  const shared = sharedLength(a, b);
  const [left, right] = [a.list(shared), b.list(shared)];
  for (let at = 0; at < left.length; at++) {
    const order = left[at].buffered.seq - right[at].buffered.seq || left[at].stepNode.index - right[at].stepNode.index;
    if (order !== 0) return order;
  }
  return 0;
}

function sharedLength(a: SharedBufferNode | undefined, b: SharedBufferNode | undefined): number {
  while (a && b && a !== b) {
    if (a.length > b.length) a = a.before;
    else b = b.before;
  }
  return a && b ? a.length : 0;
}
