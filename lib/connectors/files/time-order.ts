import { formatDuration } from "../../core/duration";
import { isLate, watermarkAfter } from "../../runtime/operator/operator";
import type { EventChunk, EventFileOptions, FileEvent } from "./event-file";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
/** How many later events may agree with a doubtful time before it is believed. */
const LOOK_AHEAD = 100;

export function byTime(a: Pick<FileEvent, "time" | "fraction">, b: Pick<FileEvent, "time" | "fraction">): number {
  return a.time - b.time || (a.fraction ?? 0) - (b.fraction ?? 0);
}

/**
 * Watches the order of a file's times. One wrong date, such as the year 2099, would end every window and make the rest
 * of the file late. So an event that is far ahead of both the clock and the event before it is held back, along with
 * those that follow. If one of them returns to the earlier times, the far ones are rejected. If none does, the file
 * simply has a gap.
 */
export class TimeOrder {
  private readonly horizon: number;
  private tolerance: number;
  private held: FileEvent[] = [];
  private previous?: FileEvent;
  private latest?: FileEvent;

  constructor(
    private readonly options: EventFileOptions,
    private readonly out: { accept(found: FileEvent): void; reject(found: FileEvent, cause: string): void },
  ) {
    // Live input cannot wait for later events, and goes to handlers that apply `maxAhead` themselves.
    this.horizon = options.live ? Infinity : Date.now() + HOUR;
    this.tolerance = options.sort || options.live ? Infinity : (options.maxOutOfOrder ?? 0);
  }

  push(found: FileEvent): void {
    if (this.held.length > 0) {
      if (this.isFarAhead(this.held[0], found)) return this.rejectHeld(found);
      if (this.held.push(found) > LOOK_AHEAD) this.release();
    } else if (found.time > this.horizon && (!this.previous || this.isFarAhead(found, this.previous))) {
      this.held.push(found);
    } else {
      this.accept(found);
    }
  }

  /** Nothing comes after a last event to confirm it, so it is judged by the one before, and may be a year from it. */
  end(): void {
    while (this.held.length > 0) {
      const [{ previous }, [first]] = [this, this.held];
      if (previous && this.held.length === 1 && first.time - previous.time > 366 * DAY)
        this.reject(this.held.pop()!, previous);
      else this.release();
    }
  }

  /** A file that is dated in the future throughout may be in any order, so there it takes more to be far. */
  private isFarAhead({ time }: FileEvent, neighbour: FileEvent): boolean {
    return time > this.horizon && time - neighbour.time > (neighbour.time > this.horizon ? 3_650 : 30) * DAY;
  }

  private release(): void {
    const [first, ...rest] = this.held.splice(0);
    this.accept(first);
    for (const found of rest) this.push(found);
  }

  private rejectHeld(neighbour: FileEvent): void {
    for (const found of this.held.splice(0)) {
      if (this.isFarAhead(found, neighbour)) this.reject(found, neighbour);
      else this.accept(found);
    }
    this.push(neighbour);
  }

  private reject(found: FileEvent, neighbour: FileEvent): void {
    const date = (time: number): string => new Date(time).toISOString();
    const near = `line ${neighbour.line} (${date(neighbour.time)})`;
    this.out.reject(found, `the event's time, ${date(found.time)}, is far ahead of both the clock and ${near}`);
  }

  private accept(found: FileEvent): void {
    const { latest } = this;
    if (!latest || found.time >= latest.time) {
      this.latest = found;
    } else if (latest.time - found.time > this.tolerance) {
      this.tolerance = Infinity;
      this.options.warn?.(
        `the events are not in time order: line ${found.line} is ${formatDuration(latest.time - found.time)} before line ${latest.line}. ` +
          "Such events are late, and match nothing. Add --sort, or allow for it with --max-out-of-order",
      );
    }
    this.previous = found;
    this.out.accept(found);
  }
}

/** Takes out the events that the operator would call late, so that each notice can name both lines of the file. */
export async function* withoutLate(chunks: AsyncIterable<EventChunk>, maxOutOfOrder = 0): AsyncGenerator<EventChunk> {
  let latest: FileEvent = { event: {}, time: -Infinity, line: 0 };
  for await (const { events, rejected } of chunks) {
    const inTime = events.filter((found) => {
      const { event, time, line } = found;
      if (time >= latest.time) latest = found;
      if (!isLate(time, watermarkAfter(latest.time, maxOutOfOrder))) return true;
      const by = `${formatDuration(latest.time - time)} before ${placeOf(latest)}`;
      const reason = `${placeOf(found)}: the event is ${by} (--max-out-of-order is ${formatDuration(maxOutOfOrder)})`;
      rejected.push({ kind: "late", reason, record: { position: line, event } });
      return false;
    });
    yield { events: inTime, rejected };
  }
}

function placeOf({ line, origin }: FileEvent): string {
  return origin ? `${origin.name}, line ${origin.line}` : `line ${line}`;
}
