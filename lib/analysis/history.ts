import type { Notice } from "../engine/output/alert";
import type { Event } from "../core/event";
import { parseFieldPath } from "../core/field-path";
import type { EventChunk, FileEvent } from "../connectors/files/event-file";
import type { MatcherOptions } from "./matcher/options";
import { createTimeReader } from "../formats/event-time";
import { causeOf } from "../core/cause";

/** Past events, read once. `chunks` is an event file, read with the same time settings as the analysis has. */
export type EventHistory = Iterable<object> | AsyncIterable<object> | { readonly chunks: AsyncIterable<EventChunk> };

/** How a history is matched: the options of `createMatcher`, but for the rules. */
export type MatchSettings = Omit<MatcherOptions, "rules" | "tracer">;

const CHUNK_SIZE = 1_000;

/** Any history as a file gives it. An event's line is its number in the history. */
export async function* chunksOf(history: EventHistory, settings: MatchSettings): AsyncGenerator<EventChunk> {
  if (typeof history !== "object" || history === null)
    throw new TypeError("events must be a list or a stream of events");
  if ("chunks" in history) return yield* history.chunks;
  const read = eventReader(settings);
  let chunk: EventChunk = { events: [], rejected: [] };
  let line = 0;
  for await (const event of history) {
    const item = read(event, ++line);
    if ("kind" in item) chunk.rejected.push(item);
    else chunk.events.push(item);
    if (line % CHUNK_SIZE > 0) continue;
    yield chunk;
    chunk = { events: [], rejected: [] };
  }
  yield chunk;
}

function eventReader({
  timeField,
  timeUnit,
  timeZone,
}: MatchSettings): (event: unknown, line: number) => FileEvent | Notice {
  const timeOf = timeField && createTimeReader({ field: parseFieldPath(timeField), unit: timeUnit, zone: timeZone });
  return (event, line) => {
    try {
      if (typeof event !== "object" || event === null || Array.isArray(event))
        throw new Error("an event must be an object");
      return { event: event as Event, line, time: timeOf ? timeOf(event as Event) : 0 };
    } catch (error) {
      return { kind: "rejected", reason: `event ${line}: ${causeOf(error)}`, record: { position: line, event } };
    }
  };
}
