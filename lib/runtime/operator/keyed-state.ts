import type { Event, FieldPath } from "../../core/event";
import { parseJson, stringifyJson } from "../../core/json";
import { pastLimit } from "../../core/text";
import { keyOf, keyText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import type { KeyedEvent, KeyState } from "../../engine/key-state";
import type { Output } from "../../engine/output/alert";
import { type BackfillScope, type Erased, hasValue } from "../../engine/state/maintenance";
import { pack } from "../commit/envelope";
import { MAX_STATE_BYTES, MAX_STATE_CHARACTERS } from "../limits";
import { eventOf, ReorderBuffer, type WaitingEvent } from "./reorder-buffer";
import type { Timer } from "./timer-queue";

/** A key's text is this as a line of JSON, then a line for each waiting event, then the engine's own text. */
interface KeyedStateHeader {
  /** The key's values, unless the key is one string. */
  k?: readonly unknown[];
  /** The number of waiting events. */
  w?: number;
  /** `takenUpTo`, where the engine's clock is behind it. */
  t?: number;
  o?: Record<string, number>;
}

/** All that is kept for one key of one group of rules: the engine's state, and the events that wait. */
export class KeyedState implements Timer {
  /** The time of the next thing that needs no new event: a deadline that may give output, or a waiting event. */
  timerAt = Infinity;
  waiting: ReorderBuffer | undefined = undefined;
  /** The offsets that a table of format 1 had applied to this key, until the journal's own have passed them. */
  formatOneOffsets: Record<string, number> | undefined = undefined;
  /** These three belong to the timer queue of a caller that keeps all keys in memory. */
  queuedAt = Infinity;
  serial = 0;
  place = -1;
  /** The time of the last event that was released. The engine's clock does not show one that changed no run. */
  private takenUpTo = -Infinity;
  private wakeAt = Infinity;
  private changedHere = false;

  constructor(
    readonly group: KeyGroup,
    readonly text: string,
    public state: KeyState,
  ) {}

  /** Throws on text that `serialize` did not write. */
  static deserialize(group: KeyGroup, text: string, stored: string, out: Output): KeyedState {
    const end = stored.indexOf("\n");
    const { k = [text], w = 0, t, o } = end === 0 ? NO_HEADER : (parseJson(stored.slice(0, end)) as KeyedStateHeader);
    return KeyedState.restore(group, { key: k, waiting: w, takenUpTo: t, offsets: o }, stored.slice(end + 1), out);
  }

  /** `rest` is what follows the header, which is the same in every format. */
  static restore(
    group: KeyGroup,
    header: { key: readonly unknown[]; waiting: number; takenUpTo?: number | null; offsets?: KeyedStateHeader["o"] },
    rest: string,
    out: Output,
  ): KeyedState {
    let start = 0;
    const nextLine = (): string => rest.slice(start, (start = rest.indexOf("\n", start) + 1) - 1);
    const waiting =
      header.waiting > 0 ? new ReorderBuffer(Array.from({ length: header.waiting }, nextLine)) : undefined;
    const key = new KeyedState(group, keyText(header.key), group.restore(header.key, rest.slice(start), out));
    key.waiting = waiting;
    key.takenUpTo = header.takenUpTo ?? -Infinity;
    key.formatOneOffsets = header.offsets;
    key.updateTimer(true);
    return key;
  }

  /** The key can take no event from before this time. */
  get time(): number {
    return Math.max(this.state.clock, this.takenUpTo);
  }

  /** Once the watermark is here, the key equals one that was never seen. */
  get expiresAt(): number {
    if (this.timerAt < Infinity || this.formatOneOffsets) return Infinity;
    return Math.max(this.state.expiresAt, this.time);
  }

  /** Whether anything changed since it was restored, or since this was last set to false. */
  get changed(): boolean {
    return this.changedHere || this.state.changed;
  }

  set changed(changed: boolean) {
    this.changedHere = changed;
    this.state.changed = false;
  }

  /** A deadline goes before an event of the same time. */
  get isEventNext(): boolean {
    return this.timerAt < this.wakeAt;
  }

  /** Returns false if nothing changed. */
  take(input: KeyedEvent, out: Output, candidates = this.group.candidatesFor(input.event)): boolean {
    const { event, time } = input;
    const isDue = this.state.due <= time;
    if (isDue) this.advance(time, out);
    if (!candidates || !this.state.mayBeAffected(candidates)) return isDue;
    if (!this.state.hasRuns) {
      // A key that was just restored may seem affected by any event. With no runs, only one that starts something counts.
      if (candidates.starters.length === 0) return isDue;
      this.renewIfIdle(event, time);
    }
    if (!this.state.takeCandidates(candidates, input, out)) return isDue;
    this.updateTimer(true);
    return true;
  }

  /** Handles the deadlines up to `time`. */
  advance(time: number, out: Output): void {
    this.state.advance(time, out);
    this.updateTimer(true);
  }

  /** Returns false if too many events wait already. */
  wait(event: WaitingEvent): boolean {
    if (!(this.waiting ??= new ReorderBuffer()).add(event)) return false;
    this.changedHere = true;
    this.updateTimer(false);
    return true;
  }

  /** Takes the first event out of the buffer. */
  release(): WaitingEvent {
    const next = this.waiting!.events.shift()!;
    if (this.waiting!.size === 0) this.waiting = undefined;
    this.takenUpTo = next.time;
    this.changedHere = true;
    this.updateTimer(false);
    return next;
  }

  /** Gives past events, oldest first, to the aggregates. `scope.watermark` is the table's. */
  backfill(events: readonly Pick<KeyedEvent, "event" | "time">[], out: Output, scope: BackfillScope): void {
    const { clock } = this.state;
    // The key's clock must not pass an event that waits, or a deadline that is still to be handled.
    const endOf: BackfillScope["endOf"] = (aggregate) => Math.min(scope.endOf(aggregate), this.timerAt);
    this.state.backfill(events, out, { ...scope, watermark: Math.min(scope.watermark, this.timerAt), endOf });
    // The last of them could still arrive live, and must then be late, as the earlier ones are.
    if (this.state.clock > clock && this.state.clock >= scope.watermark) this.takenUpTo = this.state.clock + 1;
    this.updateTimer(true);
  }

  /** Forgets the runs and the waiting events that hold this value of the field, and the value in aggregates. */
  erase(field: FieldPath, text: string, out: Output): Erased & { waitingEvents: number } {
    const events = this.waiting?.events ?? [];
    const lines = this.waiting?.lines().filter((_, index) => !hasValue(eventOf(events[index]), field, text)) ?? [];
    if (lines.length < events.length) {
      this.waiting = lines.length > 0 ? new ReorderBuffer(lines) : undefined;
      this.changedHere = true;
    }
    const erased = this.state.erase(field, text, out);
    this.updateTimer(true);
    return { ...erased, waitingEvents: events.length - lines.length };
  }

  /** The text to store. If that would pass the size limit, the oldest runs are dropped first, with a notice. */
  serialize(out: Output): string {
    for (;;) {
      const text = this.encode();
      const excess = sizeFault(text);
      if (!excess) return text;
      if (!this.state.dropOldest(out, `${excess}; the oldest runs were dropped`)) {
        const { key } = this.state;
        out.notice({ kind: "overflow", reason: `${excess}; the key forgot its aggregates and suppression`, key });
        this.state = this.group.create(key);
        this.updateTimer(true);
        return this.encode();
      }
      this.updateTimer(true);
    }
  }

  private encode(): string {
    const { state, waiting, takenUpTo, formatOneOffsets } = this;
    const header: KeyedStateHeader = {};
    if (state.key.length !== 1 || typeof state.key[0] !== "string") header.k = state.key;
    if (waiting) header.w = waiting.size;
    if (takenUpTo > state.clock) header.t = takenUpTo;
    if (formatOneOffsets) header.o = formatOneOffsets;
    if (!header.k && !waiting && header.t === undefined && !formatOneOffsets) return `\n${state.encode()}`;
    return [stringifyJson(header), ...(waiting?.lines() ?? []), state.encode()].join("\n");
  }

  /**
   * An expired key must act the same whether or not it was deleted, so it is reset. Like a new key, it takes its values
   * from this event, which may give as the number 7 what an earlier event gave as the text "7".
   */
  private renewIfIdle(event: Event, time: number): void {
    const { expiresAt, key } = this.state;
    if (expiresAt > time) return;
    if (expiresAt > -Infinity) {
      // A later event must not go back to a time at which the forgotten state still counted.
      this.takenUpTo = Math.max(this.time, expiresAt);
      this.state = this.group.create(key);
      this.changedHere = true;
    }
    for (const fields of this.group.keyFields) {
      const spelling = keyOf(event, fields);
      if (spelling && keyText(spelling) === this.text) return void (this.state.key = spelling);
    }
  }

  private updateTimer(engineChanged: boolean): void {
    if (engineChanged) this.wakeAt = this.state.wakeAt;
    this.timerAt = this.waiting ? Math.min(this.wakeAt, this.waiting.events[0].time) : this.wakeAt;
  }
}

const NO_HEADER: KeyedStateHeader = {};

function sizeFault(text: string): string | undefined {
  if (text.length * 3 <= MAX_STATE_BYTES) return undefined;
  if (text.length > MAX_STATE_CHARACTERS) {
    return pastLimit("state too large", text.length, "characters before compression", MAX_STATE_CHARACTERS);
  }
  const bytes = Buffer.byteLength(text) <= MAX_STATE_BYTES ? 0 : pack(text).length;
  return bytes > MAX_STATE_BYTES ? pastLimit("state too large", bytes, "bytes", MAX_STATE_BYTES) : undefined;
}
