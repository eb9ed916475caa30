import type { Position } from "../../engine/output/alert";
import { keyOf, keyText } from "../../engine/key";
import type { Event, FieldPath, History } from "../../core/event";
import { nearnessTo } from "../../rule/compile/logic";
import type { Condition } from "../../rule/model/rule";

/** An event of the explained key. The matcher gets its number as its position. */
export interface Numbered {
  readonly number: number;
  readonly line: number;
  readonly time: number;
  readonly event: Event;
}

/** How far a search looks, so that explaining many runs of a busy key stays quick. */
const LONGEST_SEARCH = 500;

/** A key's events in the order in which the engine took them. */
export class Timeline {
  readonly events: readonly Numbered[];
  private readonly places: ReadonlyMap<Position, number>;

  constructor(events: readonly Numbered[]) {
    this.events = events.toSorted((a, b) => a.time - b.time);
    this.places = new Map(this.events.map(({ number }, place) => [number, place]));
  }

  at(position: Position): Numbered {
    return this.events[this.places.get(position)!];
  }

  /** Some of the events after one, up to another or to a time, neither included. */
  between(after: Position, end: { readonly time: number; readonly position?: Position }): readonly Numbered[] {
    const start = this.places.get(after)! + 1;
    const stop = end.position === undefined ? this.placeAt(end.time) : this.places.get(end.position)!;
    return this.events.slice(start, Math.min(stop, start + LONGEST_SEARCH));
  }

  /** Some of the events from a time on. */
  since(time: number): readonly Numbered[] {
    const start = this.placeAt(time);
    return this.events.slice(start, start + LONGEST_SEARCH);
  }

  private placeAt(time: number): number {
    let [low, high] = [0, this.events.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.events[middle].time < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Each key's timeline, made when it is asked for. */
export class Timelines {
  private readonly byKey = new Map<string, Numbered[] | Timeline>();

  constructor(events: readonly Numbered[], paths: readonly FieldPath[]) {
    for (const event of events) {
      const key = keyText(keyOf(event.event, paths)!);
      if (!(this.byKey.get(key) as Numbered[] | undefined)?.push(event)) this.byKey.set(key, [event]);
    }
  }

  of(key: readonly unknown[]): Timeline {
    const known = this.byKey.get(keyText(key)) ?? [];
    const timeline = known instanceof Timeline ? known : new Timeline(known);
    this.byKey.set(keyText(key), timeline);
    return timeline;
  }
}

export function fits(condition: Condition, event: Event, history: History): boolean {
  try {
    return condition.test(event, history);
  } catch {
    // As in the engine; `explain` gives the error.
    return false;
  }
}

/** Of the events that do not fit, the first that comes nearest. */
export function nearest(
  events: readonly Numbered[],
  condition: Condition,
  history: History,
): { event: Numbered; nearness: number } | undefined {
  let best: { event: Numbered; nearness: number } | undefined;
  for (const event of events) {
    if (fits(condition, event.event, history)) continue;
    const nearness = nearnessTo(condition, event.event, history);
    if (!best || nearness > best.nearness) best = { event, nearness };
  }
  return best;
}
