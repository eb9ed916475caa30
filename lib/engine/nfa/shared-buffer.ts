import type { Event, Fold, History } from "../../core/event";
import { parseJson } from "../../core/json";
import type { Position } from "../output/alert";
import type { Station } from "./automaton";

/** An event in a key's order, held once however many runs take it. A restored one is parsed only when it is read. */
export class Entry {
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
export class Taken implements History {
  readonly first: Entry;
  readonly length: number;
  /** These keep a second run with these events from reporting them again. */
  matched = false;
  timedOut = false;
  /** Without these, a sum over a loop would cost each run its whole length at each event. */
  private folded: Folded | undefined = undefined;

  constructor(
    readonly previous: Taken | undefined,
    readonly entry: Entry,
    readonly station: Station,
  ) {
    this.first = previous ? previous.first : entry;
    this.length = previous ? previous.length + 1 : 1;
  }

  eventsOf(step: string): Event[] {
    return eventsUnder(this, step);
  }

  fold<T>({ name, step, start, add }: Fold<T>): T {
    let known = this.foldedAs(name);
    if (known) return known.result as T;

    const since: Taken[] = [this];
    for (let taken = this.previous; taken && !(known = taken.foldedAs(name)); taken = taken.previous) since.push(taken);
    const result = since.reduceRight(
      (soFar, { station, entry }) => (station.step.name === step ? add(soFar, entry.event) : soFar),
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
  list(): Taken[] {
    return prefixesOf(this);
  }
}

function eventsUnder(last: Taken, step: string): Event[] {
  const events: Event[] = [];
  for (let taken: Taken | undefined = last; taken; taken = taken.previous) {
    if (taken.station.step.name === step) events.push(taken.entry.event);
  }
  return events.reverse();
}

function prefixesOf(last: Taken): Taken[] {
  const list = new Array<Taken>(last.length);
  for (let taken: Taken | undefined = last; taken; taken = taken.previous) list[taken.length - 1] = taken;
  return list;
}

/** Earlier first event; more events; at the first place where they differ, the earlier event, then the earlier step. */
export function compareTaken(a: Taken, b: Taken): number {
  const order = a.first.seq - b.first.seq || b.length - a.length;
  if (order !== 0) return order;
  while (a.previous !== b.previous) {
    a = a.previous!;
    b = b.previous!;
  }
  return a.entry.seq - b.entry.seq || a.station.index - b.station.index;
}
