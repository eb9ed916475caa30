import type { Event, Fold, History } from "../../core/event";
import { parseJson } from "../../core/json";
import type { Position } from "../output/alert";
import type { StepNode } from "./automaton";

/** An event in a key's order, held once however many runs take it. A restored one is parsed only when it is read. */
export class BufferedEvent {
  constructor(
    readonly seq: number,
    readonly time: number,
    readonly position: Position,
    private parsed: Event | undefined,
    readonly text: string | undefined,
  ) {}

  get event(): Event {
    return (this.parsed ??= parseJson(this.text!) as Event);
  }
}

interface Folded {
  readonly name: string;
  readonly result: unknown;
  readonly next: Folded | undefined;
}

/**
 * The events that a run has taken, as a list from the last back to the first, so that runs share their prefixes.
 * The same events under the same steps are always the same object.
 */
export class SharedBufferNode implements History {
  readonly first: BufferedEvent;
  readonly length: number;
  /** These keep a second run with these events from reporting them again. */
  matched = false;
  timedOut = false;
  /** Without these, a sum over a loop would cost each run its whole length at each event. */
  private folded: Folded | undefined = undefined;

  constructor(
    readonly previous: SharedBufferNode | undefined,
    readonly buffered: BufferedEvent,
    readonly stepNode: StepNode,
  ) {
    this.first = previous ? previous.first : buffered;
    this.length = previous ? previous.length + 1 : 1;
  }

  eventsOf(step: string): Event[] {
    return eventsUnder(this, step);
  }

  fold<T>({ name, step, start, add }: Fold<T>): T {
    let known = this.foldedAs(name);
    if (known) return known.result as T;

    const since: SharedBufferNode[] = [this];
    for (let history = this.previous; history && !(known = history.foldedAs(name)); history = history.previous)
      since.push(history);
    const result = since.reduceRight(
      (soFar, { stepNode, buffered }) => (stepNode.step.name === step ? add(soFar, buffered.event) : soFar),
      known ? (known.result as T) : start,
    );
    this.folded = { name, result, next: this.folded };
    return result;
  }

  private foldedAs(name: string): Folded | undefined {
    let { folded } = this;
    while (folded && folded.name !== name) folded = folded.next;
    return folded;
  }

  /** Each prefix, the shortest first. */
  list(): SharedBufferNode[] {
    return prefixesOf(this);
  }
}

function eventsUnder(last: SharedBufferNode, step: string): Event[] {
  const events: Event[] = [];
  for (let history: SharedBufferNode | undefined = last; history; history = history.previous) {
    if (history.stepNode.step.name === step) events.push(history.buffered.event);
  }
  return events.reverse();
}

function prefixesOf(last: SharedBufferNode): SharedBufferNode[] {
  const list = new Array<SharedBufferNode>(last.length);
  for (let history: SharedBufferNode | undefined = last; history; history = history.previous)
    list[history.length - 1] = history;
  return list;
}

/** Earlier first event; more events; at the first place where they differ, the earlier event, then the earlier step. */
export function compareHistories(a: SharedBufferNode, b: SharedBufferNode): number {
  const order = a.first.seq - b.first.seq || b.length - a.length;
  if (order !== 0) return order;
  while (a.previous !== b.previous) {
    a = a.previous!;
    b = b.previous!;
  }
  return a.buffered.seq - b.buffered.seq || a.stepNode.index - b.stepNode.index;
}
