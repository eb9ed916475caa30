// The operator decides every result: which keys an event has, whether it is late, how long it waits, when a deadline
// passes, and what a limit drops. It is synchronous, and reads no clock. `createMatcher`, back-tests and the Lambda
// functions all run it, and differ only in where they keep the keys and in who moves the watermark.
//
// An event takes two steps. `route` finds the keys that it may affect, without looking at any state, so that a caller
// can fetch those keys first. `accept` then gives it to one key, which takes it at once if no earlier event can still
// arrive, and otherwise keeps it in a reorder buffer until the watermark has passed it.
import { formatDuration } from "../../core/duration";
import type { Event, FieldPath } from "../../core/event";
import type { CandidateRules } from "../../engine/index/posting-list";
import { keyFault, keyOf, keyValueOf, valueText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import { describeMissingKey } from "../../engine/missing-key";
import type { Output, Position } from "../../engine/output/alert";
import type { RuleSet } from "../../engine/rule-set";
import { MAX_TIME } from "../limits";
import { KeyedState } from "./keyed-state";
import { bufferedForm, eventOf } from "./reorder-buffer";

export interface InputEvent {
  readonly event: Event;
  /** Its own time, in milliseconds. In processing time that is its record's timestamp. */
  readonly time: number;
  /** Among events of one time, the lower goes first; among equal ones, the one that arrived first. */
  readonly tieBreak: number;
  readonly position: Position;
  /** The partition that it was read from, if any. */
  readonly partition?: string;
  /** The highest timestamp of its partition's records so far. */
  readonly partitionTime?: number;
}

export interface OperatorSettings {
  readonly inEventTime: boolean;
  /** In event time, how far an event may lie behind the latest of its partition. */
  readonly maxOutOfOrder: number;
  /** Whether all events of one value of the deployment's key arrive in one partition. */
  readonly partitionedByKey: boolean;
  /** Whether events come from several sources, which are read at their own pace. */
  readonly hasSeveralSources: boolean;
  /** Whether waiting events are held to what a deployment can store. */
  readonly limitsState: boolean;
}

/** A partition whose unread records go back to about `time`, which is well behind the clock. */
export type Backlog = readonly [partition: string, time: number];

/** Is told each key that an event is routed to. */
export interface KeyVisitor {
  /** `fields` are those that gave the key. */
  visitKey(
    group: KeyGroup,
    text: string,
    fields: readonly FieldPath[],
    input: InputEvent,
    candidates: CandidateRules,
  ): void;
  /** The event has a key that cannot be used. */
  rejectKey(input: InputEvent, reason: string): void;
}

/**
 * In processing time, an event that is read just after a newer one of its key counts as simultaneous with it. Beyond
 * this gap that would invent matches, so the event is late instead.
 */
export const MAX_PARTITION_SKEW = 15_000;

export class Operator {
  /** No unread event is before this time. */
  watermark = -Infinity;
  /** In processing time, the partitions that are known to lag. */
  backlogs: readonly Backlog[] = [];
  /** Of the rules. A waiting event remembers it. */
  generation = Infinity;
  /** For each group of rules, how many events had its key. */
  readonly keyedEvents: number[];
  /** Events that lacked the key fields of some rule, and of every rule. */
  withoutKey = 0;
  withoutAnyKey = 0;
  /** For the first such event, the field that it lacked and a rule that needs it. */
  missingKey: string | undefined;

  constructor(
    readonly rules: RuleSet,
    readonly settings: OperatorSettings,
  ) {
    this.keyedEvents = rules.groups.map(() => 0);
  }

  /** Tells the visitor once of each key under which the event may affect a rule. Returns whether there was any. */
  route(input: InputEvent, visitor: KeyVisitor): boolean {
    const { groups } = this.rules;
    const { event } = input;
    let groupsWithoutKey = 0;
    let groupsOfOtherSources = 0;
    let isRouted = false;
    for (let index = 0; index < groups.length; index++) {
      const group = groups[index];
      const { keyFields } = group;
      const seen: string[] | undefined = keyFields.length > 1 ? [] : undefined;
      let hasKey = false;
      let candidates: CandidateRules | undefined;
      for (let choice = 0; choice < keyFields.length; choice++) {
        const fields = keyFields[choice];
        const value = keyValueOf(event, fields);
        if (value === undefined) continue;
        if (!hasKey) candidates = group.candidatesIfConcerned(event);
        hasKey = true;
        if (!candidates) break;
        const text = valueText(value);
        if (seen?.includes(text)) continue;
        seen?.push(text);
        isRouted = true;
        const reason = keyFault(text);
        if (reason) visitor.rejectKey(input, reason);
        else visitor.visitKey(group, text, fields, input, candidates);
      }
      if (hasKey) this.keyedEvents[index]++;
      else if (!group.readsSourceOf(event)) groupsOfOtherSources++;
      else {
        groupsWithoutKey++;
        this.missingKey ??= describeMissingKey(group, event);
      }
    }
    if (groupsWithoutKey > 0) this.withoutKey++;
    if (groupsWithoutKey > 0 && groupsWithoutKey + groupsOfOtherSources === groups.length) this.withoutAnyKey++;
    return isRouted;
  }

  /** A key that has no state yet. */
  createKey(group: KeyGroup, text: string, fields: readonly FieldPath[], { event }: InputEvent): KeyedState {
    return new KeyedState(group, text, group.create(keyOf(event, fields)!));
  }

  /** Sends a notice, and returns true, if the event is behind the watermark or behind what its key has taken. */
  reportIfLate(input: InputEvent, out: Output, key?: KeyedState): boolean {
    const { watermark, settings } = this;
    const { time, position, event, partitionTime = time } = input;
    const keyTime = key ? key.time : -Infinity;
    const isTooLate = settings.inEventTime
      ? isLate(time, Math.max(watermark, keyTime))
      : Math.max(partitionTime, watermark) + MAX_PARTITION_SKEW < keyTime && !this.seesAllEventsOf(key!);
    if (!isTooLate) return false;

    const passed = Math.max(watermark, keyTime);
    const by = passed < MAX_TIME ? `${formatDuration(passed - time)} ` : "";
    const what = passed === watermark ? "the watermark" : "an event that its key has already taken";
    const cause = settings.inEventTime
      ? `maxOutOfOrder is ${formatDuration(settings.maxOutOfOrder)}`
      : "its partition fell behind before a probe showed it";
    const reason = `the event's time is ${by}before ${what} (${cause})`;
    out.notice({ kind: "late", reason, ...(key && { key: key.state.key }), record: { position, event } });
    return true;
  }

  /** Gives an event to one of the keys that `route` found for it. `candidates` save looking it up again. */
  accept(key: KeyedState, input: InputEvent, out: Output, candidates?: CandidateRules): void {
    this.catchUp(key, out);
    if (this.reportIfLate(input, out, key)) return;
    // In processing time a partition's order holds, whatever its producers' clocks say.
    const time = this.settings.inEventTime
      ? input.time
      : Math.max(input.time, this.watermark, key.time, key.waiting?.lastTimeOf(input.partition) ?? -Infinity);

    if (key.timerAt > time && this.mayTake(key, time, time, input.partition)) {
      return void key.take({ event: input.event, time, position: input.position }, out, candidates);
    }
    const waiting = bufferedForm(input, time, this.generation, this.settings.limitsState && key.group);
    if (typeof waiting === "string") {
      return out.notice({ kind: "rejected", reason: waiting, record: { position: input.position } });
    }
    if (key.wait(waiting)) return this.catchUp(key, out);
    this.releaseEarly(key, out);
    this.accept(key, input, out);
  }

  /** Handles the key's deadlines and waiting events, as far as no unread event can precede them. */
  catchUp(key: KeyedState, out: Output): void {
    while (this.step(key, out));
  }

  /** Handles the key's next deadline or waiting event, unless an unread event may come before it. */
  step(key: KeyedState, out: Output): boolean {
    const { timerAt } = key;
    if (timerAt === Infinity) return false;
    const latest = key.waiting?.lastTime ?? -Infinity;
    const isSafe = key.isEventNext ? this.mayTake(key, timerAt, latest) : timerAt <= this.safeTime(key, latest);
    if (isSafe) forceStep(key, out);
    return isSafe;
  }

  /** No unread event of the key is before this time. `latest` is the time of its latest event. */
  private safeTime(key: KeyedState, latest: number): number {
    if (!this.seesAllEventsOf(key)) return this.watermark;
    return Math.max(this.watermark, latest - (this.settings.inEventTime ? this.settings.maxOutOfOrder : 0));
  }

  /**
   * Whether the key may take an event of this time now. Once the watermark has passed it, it always may. Before that:
   * - In event time it may not.
   * - With one source it may, unless another partition lags and may hold an earlier event.
   * - With several sources it may only while some partitions lag, and only if it is before all that those have unread.
   *   The others are then known to be further on.
   */
  private mayTake(key: KeyedState, time: number, latest: number, ownPartition?: string): boolean {
    if (time <= this.safeTime(key, latest)) return true;
    const { inEventTime, hasSeveralSources } = this.settings;
    if (inEventTime || (hasSeveralSources && this.backlogs.length === 0)) return false;
    if (hasSeveralSources) return this.backlogs.every(([, unreadFrom]) => time < unreadFrom);
    return this.backlogs.every(([partition, unreadFrom]) => time < unreadFrom || partition === ownPartition);
  }

  /** Whether all the key's events are in one partition, so that they can move its time. */
  private seesAllEventsOf({ group }: KeyedState): boolean {
    return this.settings.partitionedByKey && group.isDefault;
  }

  private releaseEarly(key: KeyedState, out: Output): void {
    const waiting = key.waiting!;
    const before = waiting.size;
    const reason = waiting.describeOverflow();
    const upTo = waiting.firstQuartile;
    while (key.timerAt <= upTo) forceStep(key, out);
    out.notice({ kind: "overflow", reason, count: before - waiting.size, key: key.state.key });
  }
}

/** An event of exactly the watermark's time is still in time. */
export function isLate(time: number, watermark: number): boolean {
  return time < watermark;
}

/** Without partitions to probe, the watermark follows the latest event at this distance. */
export function watermarkAfter(latest: number, maxOutOfOrder: number): number {
  return latest - maxOutOfOrder;
}

function forceStep(key: KeyedState, out: Output): void {
  if (!key.isEventNext) return key.advance(key.timerAt, out);
  const next = key.release();
  const { time, position, generation, isWhole } = next;
  key.take({ event: eventOf(next), time, position, generation, isWhole }, out);
}

/** Why an event's time cannot be right, if it cannot. `writtenAt` is its record's timestamp, or the clock. */
export function timeFault(time: number, writtenAt: number, maxAhead: number): string | undefined {
  if (!(Math.abs(time) <= MAX_TIME)) return `the event's time, ${time}, is no date`;
  if (time - writtenAt <= maxAhead) return undefined;
  return `event time too far beyond its record's: ${formatDuration(time - writtenAt)} (limit ${formatDuration(maxAhead)})`;
}
