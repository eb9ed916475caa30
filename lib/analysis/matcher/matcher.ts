// The matcher runs the deployment's operator with every key in memory (runtime/operator/memory-keys.ts). It has no
// partitions to probe, so each `push` moves the watermark to `maxOutOfOrder` before the event's time. That handles the
// deadlines and waiting events of all keys up to there, and the call returns the alerts and notices that resulted.
//
// The `createMatcher` that the package exports is in source-matcher.ts, and adds `sources` to `createEventMatcher`.
import type { Alert, Notice, Position } from "../../engine/output/alert";
import type { RuleView } from "../../engine/state/inspect";
import type { Event } from "../../core/event";
import { causeOf } from "../../core/text";
import { MemoryKeys } from "../../runtime/operator/memory-keys";
import { Operator, timeFault } from "../../runtime/operator/operator";
import { type ConditionFailures, ResultCollector } from "./findings";
import { type MatcherOptions, type MatcherSetup, setUp } from "./options";

export interface EventMatcher<E = Event> {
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
  /** The field that the first of them lacked, and a rule that needs it, as `user of rule takeover`. */
  readonly missingKey?: string;
  /** Keys that hold state now. */
  readonly keys: number;
  /** Alerts that the `warmUp` of their rule held back. Set only if there were any. */
  readonly heldBack?: number;
  readonly conditionFailures: readonly ConditionFailures[];
}

/** Runs rules over events in memory. Throws a `RuleError` on an invalid rule. */
export function createEventMatcher<E extends object = Event>(
  options: MatcherOptions,
  sourceNames?: string[],
): EventMatcher<E> {
  const matcher = new MemoryMatcher(setUp(options, sourceNames));
  return {
    push: (event, position) => matcher.push(event as Event, position) as (Alert<E> | Notice)[],
    advanceTo: (time) => matcher.advanceTo(time) as (Alert<E> | Notice)[],
    finish: () => matcher.finish() as (Alert<E> | Notice)[],
    inspect: (key) => matcher.inspect(key),
    stats: () => matcher.stats(),
  };
}

/** The operator, with its keys in memory and a watermark that follows the events' own times. */
class MemoryMatcher implements EventMatcher {
  private readonly collector = new ResultCollector();
  private readonly operator: Operator;
  private readonly keys: MemoryKeys;
  private latest = -Infinity;
  private events = 0;

  constructor(private readonly setup: MatcherSetup) {
    this.operator = new Operator(setup.rules, {
      inEventTime: true,
      maxOutOfOrder: setup.maxOutOfOrder,
      partitionedByKey: false,
      hasSeveralSources: false,
      limitsState: setup.limits,
    });
    this.keys = new MemoryKeys(this.operator, this.collector);
  }

  push(event: Event, position: Position = this.events + 1): (Alert | Notice)[] {
    this.events++;
    const time = this.timeOf(event, position);
    if (time !== undefined) {
      if (time > this.latest) this.latest = time;
      this.keys.push({
        event,
        time,
        tieBreak: this.setup.maxOutOfOrder > 0 ? this.setup.tieBreakOf(event) : 0,
        position,
      });
    }
    return this.collector.drain();
  }

  advanceTo(time: number): (Alert | Notice)[] {
    if (typeof time !== "number" || Number.isNaN(time)) {
      throw new TypeError("advanceTo needs a time in epoch milliseconds");
    }
    this.keys.advanceTo(time);
    return this.collector.drain();
  }

  finish(): (Alert | Notice)[] {
    this.keys.checkSizes();
    return this.advanceTo(this.latest + this.setup.rules.longestWait);
  }

  inspect(key?: readonly unknown[]): ReturnType<EventMatcher["inspect"]> {
    return this.keys
      .live(key)
      .flatMap(({ state }) => state.inspect(this.operator.watermark).map((view) => ({ key: state.key, ...view })));
  }

  stats(): MatcherStats {
    const { events, operator, collector } = this;
    return {
      events,
      unkeyed: operator.withoutKey,
      ...(operator.missingKey !== undefined && { missingKey: operator.missingKey }),
      keys: this.keys.live().length,
      ...(collector.alertsHeldBack > 0 && { heldBack: collector.alertsHeldBack }),
      conditionFailures: collector.failures(),
    };
  }

  private timeOf(event: Event, position: Position): number | undefined {
    const { timeOf, maxAhead } = this.setup;
    try {
      if (typeof event !== "object" || event === null || Array.isArray(event)) {
        throw new Error("an event must be an object");
      }
      if (!timeOf) return Math.max(Date.now(), this.operator.watermark, this.latest);
      const time = timeOf(event);
      const fault = maxAhead === undefined ? undefined : timeFault(time, Date.now(), maxAhead);
      if (fault) throw new Error(fault);
      return time;
    } catch (error) {
      this.collector.notice({ kind: "rejected", reason: causeOf(error), record: { position, event } });
      return undefined;
    }
  }
}
