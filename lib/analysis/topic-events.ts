// Reads the events of a span of time from topics. A topic is indexed by when its records were written, and a span is of
// when the events happened. An event is not written long before it happens, so reading can start near the span's start.
// It may be written long after, so reading goes on until an hour of records has held no event of the span.
import type { EventChunk, FileEvent } from "../connectors/files/event-file";
import { sortByTime } from "../connectors/files/sort";
import { causeOf } from "../core/text";
import type { Event } from "../core/event";
import type { Notice } from "../engine/output/alert";
import type { RecordReader, SourceRecord } from "../formats/source";
import { timeFault } from "../runtime/operator/operator";
import { DEFAULT_SETTINGS } from "../runtime/runtime";
import { nameOf } from "../runtime/watermark/progress";

export interface TopicLog {
  readonly reader: RecordReader;
  /** By the records' timestamps, merged. It joins no consumer group, and commits nothing. */
  records(span: { readonly from?: number; readonly to?: number }): AsyncIterable<readonly SourceRecord[]>;
}

export interface TopicSpan {
  /** Of the events' times. */
  readonly from?: number;
  readonly to?: number;
  /** The deployment's setting. */
  readonly maxAhead?: number;
  /** By name, the label of each partition whose topic was made anew. */
  readonly labels?: ReadonlyMap<string, string>;
  readonly isWanted?: (record: SourceRecord) => boolean;
  readonly onProgress?: (records: number) => void;
}

export interface PlacedEvent extends FileEvent {
  /** As a deployment names it, so that a match has the same alert id. */
  readonly position?: string;
}

export interface PlacedChunk extends EventChunk {
  readonly events: PlacedEvent[];
}

const LONGEST_DELAY = 3_600_000;

/** In the order of their records. */
export async function* readTopicEvents({ reader, records }: TopicLog, span: TopicSpan): AsyncGenerator<PlacedChunk> {
  const { from = -Infinity, to = Infinity, maxAhead = DEFAULT_SETTINGS.maxAhead, isWanted = () => true } = span;
  const start = reader.inEventTime ? from - maxAhead : from;
  const ranks = new Map(reader.sources.map(({ topic }, rank) => [topic, rank]));
  let [count, line, lastNeeded] = [0, 0, to];
  for await (const page of records({
    from: start > 0 ? start : undefined,
    to: reader.inEventTime ? undefined : span.to,
  })) {
    const wanted = page.filter(isWanted);
    await reader.prepare?.(wanted);
    const chunk: PlacedChunk = { events: [], rejected: [] };
    let isPast = false;
    for (const record of wanted) {
      const { timestamp } = record;
      const place = `${span.labels?.get(nameOf(record)) ?? nameOf(record)}@${record.offset}`;
      const reject = (position: string, cause: string): unknown => chunk.rejected.push(rejection(position, cause));
      try {
        for (const { event, time = timestamp, fraction = 0, part, error } of reader.read(record)) {
          const position = part === undefined ? place : `${place}.${part}`;
          const fault = error ?? (timestamp < 0 ? undefined : timeFault(time, timestamp, maxAhead));
          if (fault) reject(position, fault);
          else if (time >= to) isPast = timestamp > lastNeeded + LONGEST_DELAY;
          else {
            [isPast, lastNeeded] = [false, Math.max(lastNeeded, timestamp)];
            // Below a nanosecond, the fraction puts events of one time in the order of their sources.
            const tieBreak = Math.round(fraction * 1e6) / 1e6 + (ranks.get(record.topic) ?? 0) / 1e9;
            if (time >= from) chunk.events.push({ event, time, fraction: tieBreak, line: ++line, position });
          }
        }
      } catch (error) {
        reject(place, causeOf(error));
      }
    }
    span.onProgress?.((count += page.length));
    yield chunk;
    if (isPast) return;
  }
}

/** Sorts on disk if need be. */
export async function* inTimeOrder(chunks: AsyncIterable<PlacedChunk>): AsyncGenerator<PlacedChunk> {
  // The sort keeps an event and its time, so the position travels inside the event.
  async function* wrapped(): AsyncGenerator<EventChunk> {
    for await (const { events, rejected } of chunks)
      yield {
        rejected,
        events: events.map(({ position, event, ...rest }) => ({ ...rest, event: { position, event } })),
      };
  }
  for await (const { events, rejected } of sortByTime(wrapped()))
    yield {
      rejected,
      events: events.map((found) => ({ ...found, ...(found.event as { position?: string; event: Event }) })),
    };
}

function rejection(position: string, cause: string): Notice {
  return { kind: "rejected", reason: `${position}: ${cause}`, record: { position } };
}
