import type { Event } from "../../core/event";
import { parseJson, stringifyJson } from "../../core/json";
import { formatCount, pastLimit } from "../../core/text";
import type { KeyGroup } from "../../engine/key-group";
import type { Position } from "../../engine/output/alert";
import { project } from "../../engine/state/keep";
import { pack } from "../commit/envelope";
import { MAX_EVENT_BYTES, MAX_WAITING_BYTES, MAX_WAITING_CHARACTERS } from "../limits";
import type { InputEvent } from "./operator";

/** An event that has reached its key, and that the key may not take yet. */
export interface WaitingEvent {
  readonly time: number;
  readonly tieBreak: number;
  /** Of the rules under which it arrived. */
  readonly generation: number;
  /** False if it has only the fields that those rules keep. */
  readonly isWhole: boolean;
  readonly position: Position;
  /** The event, or its JSON where it is to be stored. */
  readonly content: Event | string;
  /** Breaks ties between the keys of one process. */
  readonly serial: number;
}

const CUT = "cut";
/** No less than a stored line takes beside its event and position. */
const LINE_OVERHEAD = 60;
let serials = 0;

export function eventOf({ content }: WaitingEvent): Event {
  return typeof content === "string" ? (parseJson(content) as Event) : content;
}

/** The event as it waits, or why it cannot. With a group, it is cut to what that group needs, ready to be stored. */
export function bufferedForm(
  { event, position, tieBreak }: InputEvent,
  time: number,
  generation: number,
  storedFor: KeyGroup | false,
): WaitingEvent | string {
  const kept = storedFor && storedFor.kept;
  const content = storedFor ? stringifyJson(kept ? project(event, kept) : event) : event;
  // A record within the limit can still decode to an event beyond it.
  if (typeof content === "string" && content.length * 3 > MAX_EVENT_BYTES) {
    const bytes = Buffer.byteLength(content);
    if (bytes > MAX_EVENT_BYTES) return pastLimit("event too large", bytes, "bytes", MAX_EVENT_BYTES);
  }
  return { time, tieBreak, generation, isWhole: !kept, position, content, serial: serials++ };
}

/** A key's waiting events, in the order in which it will take them. */
export class ReorderBuffer {
  readonly events: WaitingEvent[];
  /** Bytes known to be free. It assumes that what was added since the last measurement does not compress. */
  private room = MAX_WAITING_BYTES;

  /** Reads what `lines` wrote. A line of format 1 has no tie-break. */
  constructor(lines: readonly string[] = []) {
    this.events = lines.map((line) => {
      const [time, generation, extent, position, content, tieBreak = 0] = line.split("\t");
      this.room -= Buffer.byteLength(line) + 1;
      return {
        time: Number(time),
        tieBreak: Number(tieBreak),
        generation: Number(generation),
        isWhole: extent !== CUT,
        position,
        content,
        serial: serials++,
      };
    });
  }

  get size(): number {
    return this.events.length;
  }

  get lastTime(): number | undefined {
    return this.events.at(-1)?.time;
  }

  get firstQuartile(): number {
    return this.events[this.events.length >> 2].time;
  }

  /** The time of the last waiting event that came from this partition. */
  lastTimeOf(partition: string | undefined): number | undefined {
    const prefix = `${partition}@`;
    return this.events.findLast(({ position }) => String(position).startsWith(prefix))?.time;
  }

  /** Returns false, and adds nothing, if the buffer is full. */
  add(event: WaitingEvent): boolean {
    const { events } = this;
    const { time, tieBreak, content, position } = event;
    if (typeof content === "string") {
      const bytes = Buffer.byteLength(content) + String(position).length + LINE_OVERHEAD;
      if (bytes > this.room && events.length > 0 && !this.measureRoom(bytes)) return false;
      this.room -= bytes;
    }
    const before = events.findLastIndex((other) => (other.time - time || other.tieBreak - tieBreak) <= 0);
    if (before === events.length - 1) events.push(event);
    else events.splice(before + 1, 0, event);
    return true;
  }

  lines(): string[] {
    return this.events.map(({ time, generation, isWhole, position, content, tieBreak }) => {
      const line = `${time}\t${generation}\t${isWhole ? "" : CUT}\t${position}\t${content as string}`;
      return tieBreak === 0 ? line : `${line}\t${tieBreak}`;
    });
  }

  describeOverflow(): string {
    const excess = `${formatCount(this.size)} fill the key (limit ${formatCount(MAX_WAITING_BYTES)} bytes)`;
    return `too many waiting events: ${excess}; the oldest were released before the watermark`;
  }

  private measureRoom(needed: number): boolean {
    const text = this.lines().join("\n");
    this.room = Math.min(MAX_WAITING_BYTES - pack(text).length, MAX_WAITING_CHARACTERS - text.length);
    // A nearly full buffer counts as full. Otherwise each of the last events would compress all the others again.
    return this.room >= needed + MAX_WAITING_BYTES / 16;
  }
}
