/** A key's events as the engine took them, each with what is needed to test a condition on it again afterwards. */
import type { EvaluationContext, Event } from "../../core/event";
import type { Lists } from "../../core/lists";
import { keyText } from "../../engine/key";
import type { ConditionCheck, EventContext, KeyContext } from "../../engine/nfa/context";
import type { SharedBufferNode } from "../../engine/nfa/shared-buffer";
import type { Position } from "../../engine/output/alert";
import type { EventOrigin } from "../../engine/scope";
import { nearnessTo } from "../../rule/compile/logic";
import type { Rule } from "../../rule/model/rule";

/** An event of the explained key. The matcher gets its number as its position. */
export interface Numbered {
  readonly number: number;
  readonly line: number;
  readonly event: Event;
}

/** What expressions could read at one event or deadline, besides a run's events. */
export interface Readings {
  readonly time: number;
  readonly lists: Lists | undefined;
  /** Each aggregate's value, by its definition. */
  readonly aggregates: ReadonlyMap<string, unknown> | undefined;
}

export interface TimelineEvent extends Numbered, Readings {
  readonly position: Position;
  readonly origin: EventOrigin | undefined;
}

/** The run for which a condition is tested. One that an event might start has no history. */
export interface Asker {
  readonly rule: Rule;
  readonly history?: SharedBufferNode;
}

/** How far a search looks, so that explaining many runs of a busy key stays quick. */
const LONGEST_SEARCH = 500;

export class Timeline {
  readonly events: TimelineEvent[] = [];
  private readonly places = new Map<Position, number>();

  has(position: Position): boolean {
    return this.places.has(position);
  }

  add(event: TimelineEvent): void {
    this.places.set(event.position, this.events.push(event) - 1);
  }

  at(position: Position): TimelineEvent {
    return this.events[this.places.get(position)!];
  }

  /** Some of the events after one, up to another or to a time, neither included. */
  between(after: Position, end: { readonly time: number; readonly position?: Position }): readonly TimelineEvent[] {
    const start = this.places.get(after)! + 1;
    const stop = end.position === undefined ? this.placeAt(end.time) : this.places.get(end.position)!;
    return this.events.slice(start, Math.min(stop, start + LONGEST_SEARCH));
  }

  /** Whether an event is one of all those that `between` picks from. */
  isBetween(
    event: TimelineEvent,
    after: Position,
    end: { readonly time: number; readonly position?: Position },
  ): boolean {
    const place = this.places.get(event.position)!;
    const stop = end.position === undefined ? this.placeAt(end.time) : this.places.get(end.position)!;
    return place > this.places.get(after)! && place < stop;
  }

  /** Some of the events from a time on. */
  since(time: number): readonly TimelineEvent[] {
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

/** The timeline of each key. Alerts that a rule reads are numbered on from the last event. */
export class Timelines {
  private readonly byKey = new Map<string, Timeline>();
  private readonly lines: ReadonlyMap<Position, number>;
  private lastNumber: number;

  constructor(events: readonly Numbered[]) {
    this.lines = new Map(events.map(({ number, line }) => [number, line]));
    this.lastNumber = events.at(-1)?.number ?? 0;
  }

  record(at: EventContext): void {
    const { event, origin, buffered } = at;
    const { position } = buffered;
    const timeline = this.of(at.key);
    // Versions of the rule with different keys each get the event.
    if (timeline.has(position)) return;
    const number = origin?.isAlert ? ++this.lastNumber : (position as number);
    timeline.add({ number, line: this.lines.get(position) ?? 0, event, position, origin, ...readingsAt(at) });
  }

  /** Each key's timeline, by the key's text. */
  all(): Iterable<[string, Timeline]> {
    return this.byKey;
  }

  of(key: readonly unknown[]): Timeline {
    const text = keyText(key);
    if (!this.byKey.has(text)) this.byKey.set(text, new Timeline());
    return this.byKey.get(text)!;
  }
}

export function readingsAt(at: KeyContext): Readings {
  const { time, lists, aggregates } = at;
  const values = aggregates?.set.all.map(
    (each) => [each.definition.definition, aggregates.resultOf(each, at)] as const,
  );
  return { time, lists, aggregates: values && new Map(values) };
}

export function contextOf({ rule, history }: Asker, { time, lists, aggregates }: Readings): EvaluationContext {
  return {
    time,
    eventsOf: (step) => history?.eventsOf(step) ?? [],
    fold: (fold) => (history ? history.fold(fold).result : fold.start),
    valueList: (name) => lists?.get(name, rule.tenant),
    aggregate: (name) => aggregates?.get(rule.aggregates.find((each) => each.name === name)!.definition),
  };
}

function isInScope({ scope }: ConditionCheck, { event, origin }: TimelineEvent): boolean {
  return scope?.includes(event, origin) ?? true;
}

export function fits(check: ConditionCheck, at: TimelineEvent, asker: Asker): boolean {
  try {
    return isInScope(check, at) && check.condition.test(at.event, contextOf(asker, at));
  } catch {
    // As in the engine, a condition that fails does not fit. `explain` gives the error.
    return false;
  }
}

/** Why the event fits the step or does not. */
export function explainFit(check: ConditionCheck, at: TimelineEvent, asker: Asker): string {
  const { scope, condition } = check;
  if (scope && !isInScope(check, at)) {
    if (at.origin?.isAlert !== true && scope.readsAlerts) return "the step reads only the alerts of other rules";
    if (at.origin?.isAlert) return "it is an alert, which only a step with from: alerts reads";
    if (scope.includes(at.event, undefined)) return "the step's by gives another key for this event";
  }
  return condition.explain(at.event, contextOf(asker, at));
}

export interface NearMiss {
  readonly event: TimelineEvent;
  readonly check: ConditionCheck;
  readonly nearness: number;
}

/** Of the events that fit none of the steps, the first that comes nearest to one of them. */
export function nearest(
  events: readonly TimelineEvent[],
  checks: readonly ConditionCheck[],
  asker: Asker,
): NearMiss | undefined {
  let best: NearMiss | undefined;
  for (const event of events) {
    if (checks.some((check) => fits(check, event, asker))) continue;
    for (const check of checks) {
      const nearness = isInScope(check, event) ? nearnessTo(check.condition, event.event, contextOf(asker, event)) : -1;
      if (!best || nearness > best.nearness) best = { event, check, nearness };
    }
  }
  return best && { ...best, nearness: Math.max(best.nearness, 0) };
}
