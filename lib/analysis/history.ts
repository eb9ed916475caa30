import type { Event } from "../core/event";
import type { EventChunk } from "../connectors/files/event-file";
import { mergeByTime } from "../connectors/files/merge";
import { causeOf } from "../core/text";
import { isObject } from "../formats/json-event";
import { bySource, createValueReader, type SourceEvent } from "../formats/source";
import { listSources } from "../formats/source-settings";
import { type MatcherOptions, sourcesIn } from "./matcher/options";
import { merged } from "./cases/read-cases";

type Events = Iterable<object> | AsyncIterable<object>;

/**
 * Past events, read once. With `sources`, either each event names its source in `_source`, or the history gives the
 * events of each source under its name. `chunks` is an event file, read with the same settings as the analysis has.
 */
export type EventHistory = Events | Readonly<Record<string, Events>> | { readonly chunks: AsyncIterable<EventChunk> };

/** How a history is matched: the options of `createMatcher`, but for the rules. */
export type MatchSettings = Omit<MatcherOptions, "rules" | "tracer">;

const CHUNK_SIZE = 1_000;

/** Whether events have times of their own. */
export function inEventTime(settings: MatchSettings): boolean {
  return Boolean(listSources(settings)[0].timeField);
}

/** Any history as a file gives it. An event's line is its number in the history. */
export async function* chunksOf(history: EventHistory, settings: MatchSettings): AsyncGenerator<EventChunk> {
  const expected = "events must be a list or a stream of events";
  if (typeof history !== "object" || history === null) throw new TypeError(expected);
  if ("chunks" in history) return yield* history.chunks as AsyncIterable<EventChunk>;
  const readerNamed = bySource(sourcesIn(settings), createValueReader);

  if (Symbol.iterator in history || Symbol.asyncIterator in history) {
    const chunks = read(history as Events, (event) => {
      if (!isObject(event)) throw new Error("an event must be an object");
      return readerNamed(settings.sources && event._source)(event);
    });
    return yield* settings.sources ? mergeByTime([{ name: "events", chunks }]) : chunks;
  }
  if (!settings.sources) throw new TypeError(expected);
  const named = history as Record<string, Events>;
  const names = Object.keys(named).sort();
  yield* mergeByTime(names.map((name) => ({ name, chunks: read(named[name], readerNamed(name)) })));
}

async function* read(values: Events, eventsOf: (value: object) => readonly SourceEvent[]): AsyncGenerator<EventChunk> {
  let chunk: EventChunk = { events: [], rejected: [] };
  let line = 0;
  function reject(value: object, cause: string): void {
    const record = { position: line, event: value as Event };
    chunk.rejected.push({ kind: "rejected", reason: `event ${line}: ${cause}`, record });
  }
  for await (const value of values) {
    line++;
    try {
      for (const { event, time = 0, fraction, error } of eventsOf(value)) {
        if (error === undefined) chunk.events.push({ event, line, time, fraction });
        else reject(value, error);
      }
    } catch (error) {
      reject(value, causeOf(error));
    }
    if (line % CHUNK_SIZE > 0) continue;
    yield chunk;
    chunk = { events: [], rejected: [] };
  }
  yield chunk;
}

/** The time field of events that have none of their own. It is not enumerable, so nothing shows it. */
export const HIDDEN_TIME = "@time";

export function withHiddenTime(event: Event, time: number): Event {
  return Object.defineProperty(merged(event, {}), HIDDEN_TIME, { value: time });
}
