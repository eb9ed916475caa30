import type { Event } from "../core/event";
import { parseJson } from "../core/json";
import { pack } from "./envelope";
import { MAX_WAITING_BYTES, MAX_WAITING_CHARACTERS } from "./limits";

const CUT = "cut";

/** An event that has reached its key, and that the key may not take yet. */
export interface WaitingEvent {
  readonly time: number;
  /** Of the rules under which it arrived. */
  readonly generation: number;
  /** False if it has only the fields that those rules keep. */
  readonly isWhole: boolean;
  readonly position: string;
  /** The event as JSON. */
  readonly text: string;
}

export function eventOf({ text }: WaitingEvent): Event {
  return parseJson(text) as Event;
}

/** A key's waiting events, by time, and among equal times by arrival. */
export class Waiting {
  readonly events: WaitingEvent[];
  /** Bytes known to be free. It assumes that what was added since the last measurement does not compress. */
  private room = MAX_WAITING_BYTES;

  constructor(lines: readonly string[] = []) {
    this.events = lines.map((line) => {
      const [time, generation, extent, position, text] = line.split("\t");
      this.room -= Buffer.byteLength(line) + 1;
      return { time: Number(time), generation: Number(generation), isWhole: extent !== CUT, position, text };
    });
  }

  lines(): string[] {
    return this.events.map(lineOf);
  }

  /** False, with nothing added, if the key is full. */
  add(event: WaitingEvent): boolean {
    const bytes = Buffer.byteLength(lineOf(event)) + 1;
    if (bytes > this.room && !this.measureRoom(bytes)) return false;
    this.room -= bytes;
    this.events.splice(this.events.findLastIndex(({ time }) => time <= event.time) + 1, 0, event);
    return true;
  }

  /** The time of the last one whose position starts so, if it is after `time`; else `time`. */
  notBefore(time: number, source: string): number {
    for (let index = this.events.length - 1; index >= 0 && this.events[index].time > time; index--) {
      if (this.events[index].position.startsWith(`${source}@`)) return this.events[index].time;
    }
    return time;
  }

  private measureRoom(needed: number): boolean {
    const text = this.lines().join("\n");
    this.room = Math.min(MAX_WAITING_BYTES - pack(text).length, MAX_WAITING_CHARACTERS - text.length);
    // Nearly full counts as full, or each of the last events would compress all the others again.
    return this.room >= needed + MAX_WAITING_BYTES / 16;
  }
}

function lineOf({ time, generation, isWhole, position, text }: WaitingEvent): string {
  return `${time}\t${generation}\t${isWhole ? "" : CUT}\t${position}\t${text}`;
}
