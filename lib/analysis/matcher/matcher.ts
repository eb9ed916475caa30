import type { Alert, Notice, Position } from "../../engine/output/alert";
import type { RuleView } from "../../engine/state/inspect";
import { keyText } from "../../engine/key";
import type { Event } from "../../core/event";
import { causeOf } from "../../core/cause";
import { formatDuration } from "../../core/duration";
import { type ConditionFailures, Findings } from "./findings";
import { LiveKeys } from "./live-keys";
import { type MatcherOptions, type MatcherSetup, setUp } from "./options";
import { type Queued, TimeQueue } from "./time-queue";

export interface Matcher<E = Event> {
  /** Moves time on for all keys, then takes the event. `position` names it in alert ids; by default, its number. */
  push(event: E, position?: Position): (Alert<E> | Notice)[];
  /** Moves time on for all keys. Time never goes back. */
  advanceTo(time: number): (Alert<E> | Notice)[];
  /** Takes the events that still wait, and lets every window end. */
  finish(): (Alert<E> | Notice)[];
  /** The partial matches of one key, or of all. */
  inspect(key?: readonly unknown[]): (RuleView & { readonly key: readonly unknown[] })[];
  stats(): MatcherStats;
}

export interface MatcherStats {
  readonly events: number;
  /** Events that lacked the key fields of some rule. */
  readonly unkeyed: number;
  /** Keys that hold state now. */
  readonly keys: number;
  readonly conditionFailures: readonly ConditionFailures[];
}

/** Runs rules over events in memory. Throws a `RuleError` on an invalid rule. */
export function createMatcher<E extends object = Event>(options: MatcherOptions): Matcher<E> {
  const matcher = new MemoryMatcher(setUp(options));
  return {
    push: (event, position) => matcher.push(event as Event, position) as (Alert<E> | Notice)[],
    advanceTo: (time) => matcher.advanceTo(time) as (Alert<E> | Notice)[],
    finish: () => matcher.finish() as (Alert<E> | Notice)[],
    inspect: (key) => matcher.inspect(key),
    stats: () => matcher.stats(),
  };
}

interface Waiting extends Queued {
  readonly event: Event;
  readonly position: Position;
}

class MemoryMatcher implements Matcher {
  private readonly findings = new Findings();
  private readonly keys: LiveKeys;
  private readonly waiting = new TimeQueue<Waiting>();
  /** All before this has been taken. */
  private watermark = -Infinity;
  private latest = -Infinity;
  private events = 0;

  constructor(private readonly setup: MatcherSetup) {
    this.keys = new LiveKeys(setup.rules, this.findings);
  }

  push(event: Event, position: Position = this.events + 1): (Alert | Notice)[] {
    this.events++;
    const time = this.timeOf(event, position);
    if (time !== undefined) this.accept(event, time, position);
    return this.findings.drain();
  }

  advanceTo(time: number): (Alert | Notice)[] {
    if (typeof time !== "number" || Number.isNaN(time))
      throw new TypeError("advanceTo needs a time in epoch milliseconds");
    this.moveTo(time);
    return this.findings.drain();
  }

  finish(): (Alert | Notice)[] {
    return this.advanceTo(this.latest + this.setup.rules.longestWait);
  }

  inspect(key?: readonly unknown[]): ReturnType<Matcher["inspect"]> {
    const states = this.keys.catchUp().filter((state) => !key || keyText(state.key) === keyText(key));
    return states.flatMap((state) => state.inspect().map((view) => ({ key: state.key, ...view })));
  }

  stats(): MatcherStats {
    const keys = this.keys.catchUp().length;
    return { events: this.events, unkeyed: this.keys.unkeyed, keys, conditionFailures: this.findings.failures() };
  }

  private timeOf(event: Event, position: Position): number | undefined {
    try {
      if (typeof event !== "object" || event === null || Array.isArray(event))
        throw new Error("an event must be an object");
      return this.setup.timeOf ? this.setup.timeOf(event) : Math.max(Date.now(), this.watermark, this.latest);
    } catch (error) {
      this.findings.notice({ kind: "rejected", reason: causeOf(error), record: { position, event } });
      return undefined;
    }
  }

  private accept(event: Event, time: number, position: Position): void {
    const { maxOutOfOrder } = this.setup;
    if (time < this.watermark) {
      const by = this.watermark < Infinity ? `${formatDuration(this.watermark - time)} ` : "";
      const reason = `the event's time is ${by}before the watermark (maxOutOfOrder is ${formatDuration(maxOutOfOrder)})`;
      return this.findings.notice({ kind: "late", reason, record: { position, event } });
    }
    if (time > this.latest) this.latest = time;
    if (maxOutOfOrder === 0) {
      this.watermark = time;
      return this.keys.take(event, time, position);
    }
    this.waiting.set({ time, serial: this.events, place: -1, event, position });
    this.moveTo(time - maxOutOfOrder);
  }

  private moveTo(time: number): void {
    if (time < this.watermark) return;
    this.watermark = time;
    for (let next = this.waiting.first; next && next.time <= time; next = this.waiting.first) {
      this.waiting.remove(next);
      this.keys.take(next.event, next.time, next.position);
    }
    this.keys.advance(time);
  }
}
