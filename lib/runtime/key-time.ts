import type { Notice } from "../engine/output/alert";
import { project } from "../engine/state/keep";
import type { KeyGroup } from "../engine/key-group";
import { formatCount } from "../core/text";
import { stringifyJson } from "../core/json";
import type { Findings } from "./findings";
import { traitsOf } from "./group-traits";
import type { Arrival } from "./intake";
import type { KeyItem } from "./key-item";
import { MAX_EVENT_BYTES, MAX_WAITING_BYTES } from "./limits";
import { pastLimit } from "../core/text";
import type { Pass } from "./pass";
import { eventOf } from "./waiting";

export function lateNotice(
  { position, event, time }: Omit<Arrival, "key">,
  clock: number,
  key?: readonly unknown[],
): Notice {
  const reason = `the event's time is ${clock - time} ms before ${new Date(clock).toISOString()}, which has already passed`;
  return { kind: "late", reason, key, record: { position, event } };
}

/**
 * Moves one key through time: it decides when an event is late, waits or is taken, and when a deadline may pass.
 * Each method that gives a boolean stops with false when the outbox is full, at a point from which a commit can resume.
 */
export class KeyTime {
  /** Whether the waiting events changed. */
  changed = false;
  /** Unlike a change of state, this depends on when the event is looked at. */
  sawLateEvent = false;
  readonly inEventTime: boolean;
  /** If so, each record changes its key's item, whatever it does to the runs. */
  readonly holdsEveryEvent: boolean;
  /** How far behind its latest event the key's own time is; infinite where only the watermark moves it. */
  private readonly ownDelay: number;

  constructor(
    private readonly item: KeyItem,
    private readonly group: KeyGroup,
    private readonly pass: Pass,
    private readonly out: Findings,
  ) {
    const { timeOf, partitionedByKey, maxOutOfOrder } = pass.parts.settings;
    this.inEventTime = timeOf !== undefined;
    const seesAllItsEvents = partitionedByKey && group.isDefault;
    this.ownDelay = !seesAllItsEvents ? Infinity : this.inEventTime ? maxOutOfOrder : 0;
    this.holdsEveryEvent = this.inEventTime && this.ownDelay > 0;
  }

  /** Does all that no unread event can come before. */
  catchUp(): boolean {
    return this.releaseUpTo(this.safeTime(this.item.waiting.events.at(-1)?.time ?? -Infinity));
  }

  /** If it gives false, the event is not accepted. */
  accept(arrival: Arrival): boolean {
    if (!this.catchUp() || this.out.isFull) return false;
    const { state, waiting, releasedUpTo } = this.item;
    const passed = Math.max(this.pass.watermark, state.clock, releasedUpTo);
    if (this.inEventTime && arrival.time < passed) {
      // It goes through the outbox, so that a record is late or taken, and never both.
      this.out.notice(lateNotice(arrival, passed, state.key));
      this.sawLateEvent = true;
      return true;
    }
    // In processing time a partition's order holds, whatever its producers' clocks say.
    const time = this.inEventTime
      ? arrival.time
      : waiting.notBefore(Math.max(arrival.time, passed), arrival.partition.source);
    if (this.holdsEveryEvent || waiting.events.length > 0 || state.due <= time) return this.hold(arrival, time);
    state.take(arrival.event, time, arrival.position, this.out);
    return true;
  }

  private safeTime(latest: number): number {
    return Math.max(this.pass.watermark, latest - this.ownDelay);
  }

  /** In processing time an event waits only behind a deadline. */
  private mustWait(time: number, safeTime: number): boolean {
    return this.inEventTime && time > safeTime;
  }

  private hold(arrival: Arrival, time: number): boolean {
    const { position, event } = arrival;
    const { kept } = traitsOf(this.group);
    const text = stringifyJson(kept ? project(event, kept) : event);
    const bytes = Buffer.byteLength(text);
    // A record within the limit can still decode to an event beyond it.
    if (bytes > MAX_EVENT_BYTES) {
      this.out.notice({
        kind: "rejected",
        reason: pastLimit("event too large", bytes, "bytes", MAX_EVENT_BYTES),
        record: { position },
      });
      return true;
    }
    this.changed = true;
    const { generation } = this.pass;
    if (this.item.waiting.add({ time, generation, isWhole: !kept, position, text })) return true;
    return this.releaseEarly() && this.accept(arrival);
  }

  private releaseEarly(): boolean {
    const { events } = this.item.waiting;
    const before = events.length;
    const done = this.releaseUpTo(events[Math.floor(before / 4)].time);
    const reason = `too many waiting events: ${formatCount(before)} fill the key (limit ${formatCount(MAX_WAITING_BYTES)} bytes); the oldest were released before the watermark`;
    this.out.notice({ kind: "overflow", reason, count: before - events.length, key: this.item.state.key });
    return done;
  }

  /** One deadline or event at a time, so that the outbox passes its size by no more than one of them can raise. */
  private releaseUpTo(safeTime: number): boolean {
    const { state, waiting } = this.item;
    for (;;) {
      const next = waiting.events.at(0);
      const eventIsFirst = next !== undefined && next.time < state.due;
      if (eventIsFirst ? this.mustWait(next.time, safeTime) : state.due > safeTime) return true;
      if (this.out.isFull) return false;
      if (eventIsFirst) {
        waiting.events.shift();
        this.changed = true;
        this.item.releasedUpTo = next.time;
        state.take(eventOf(next), next.time, next.position, this.out, next.generation, next.isWhole);
      } else {
        state.advance(state.due, this.out);
      }
    }
  }
}
