// An event file is read as a stream, in constant memory:
//   1. text.ts turns its bytes into text, whatever its compression, encoding and line ends.
//   2. detect.ts looks at the first lines, and chooses a reader: CSV, JSON lines, a JSON array, or captured records.
//   3. collector.ts sends each value through its source's mapping, as a deployment does, and reads its time.
//   4. sort.ts puts the events in time order if asked, and merge.ts merges several files by time.
// A bad line becomes a `rejected` notice, and the rest goes on. Only a file that cannot be read at all is an error.
import { createReadStream } from "node:fs";
import type { Notice } from "../../engine/output/alert";
import type { Event, FieldPath } from "../../core/event";
import type { DecimalMark } from "../../formats/csv-event";
import type { DecoderContext } from "../../formats/decoder";
import type { TimeFieldSettings } from "../../formats/event-time";
import type { Source } from "../../formats/source-settings";
import { Collector } from "./collector";
import type { LayoutOptions } from "./csv-layout";
import { detectingReader } from "./detect";
import type { DateOrder } from "./local-date";
import { sortByTime } from "./sort";
import { readText, type ByteSource } from "./text";

/** A path, `-` for standard input, or the bytes themselves. */
export type EventInput = string | ByteSource;

export interface EventFileOptions extends LayoutOptions, DecoderContext {
  /** `json`, `csv`, or the name of a decoder, which is given each line. By default the content tells. */
  readonly format?: string;
  readonly decimal?: DecimalMark;
  /** Of a file without a byte-order mark; UTF-8 by default. */
  readonly encoding?: string;
  /** With it, each event gets its time, and one without a valid time is rejected. Named sources have their own. */
  readonly time?: TimeFieldSettings;
  /** The source of the file's events. If there are several, each event names its own in `_source`. */
  readonly sources?: readonly Source[];
  /** Of times written like 01/03/2024. */
  readonly dateOrder?: DateOrder;
  /** A CSV file must have these columns. */
  readonly key?: readonly FieldPath[];
  /** Gives the events in time order, equal times in the file's order. */
  readonly sort?: boolean;
  /** Disorder beyond this many milliseconds is warned of. */
  readonly maxOutOfOrder?: number;
  /** Someone may be typing: wait for no more than one line to tell the format. */
  readonly live?: boolean;
  /** Hears of what was read but may not be what was meant. */
  readonly warn?: (message: string) => void;
}

export interface FileEvent {
  readonly event: Event;
  /** Where it starts, counting from 1. In a merged history, this is its number there instead. */
  readonly line: number;
  /** 0 where no time field is given. */
  readonly time: number;
  /** The part of the time below a millisecond. */
  readonly fraction?: number;
  /** In a merged history, the source or file that it came from, and its line there. */
  readonly origin?: { readonly name: string; readonly line: number };
}

/** What one piece of the file held. */
export interface EventChunk {
  readonly events: FileEvent[];
  /** Their positions are line numbers. */
  readonly rejected: Notice[];
}

export function readEvents(input: EventInput, options: EventFileOptions = {}): AsyncGenerator<EventChunk> {
  if (options.sort && !options.time && !options.sources?.[0].timeField) throw new Error("--sort needs --time-field");
  return options.sort ? sortByTime(readInOrder(input, options)) : readInOrder(input, options);
}

/** The first events of a file, as samples of its fields. */
export async function readSamples(input: EventInput, options: EventFileOptions = {}, limit = 1_000): Promise<Event[]> {
  const samples: Event[] = [];
  for await (const { events, rejected } of readInOrder(input, options)) {
    for (const { reason } of rejected.slice(0, 3)) options.warn?.(reason);
    for (const { event } of events) if (samples.push(event) === limit) return samples;
  }
  return samples;
}

async function* readInOrder(input: EventInput, options: EventFileOptions): AsyncGenerator<EventChunk> {
  const collector = new Collector(options);
  const reader = detectingReader(options, collector);
  try {
    for await (const text of readText(open(input), options.encoding)) {
      reader.push(text);
      await collector.decodeRecords();
      yield* collector.drain();
    }
    reader.end();
    await collector.decodeRecords();
    collector.end();
  } catch (error) {
    throw new Error(`${nameOf(input)}: ${describeFailure(error as NodeJS.ErrnoException)}`, { cause: error });
  }
  yield* collector.drain();
  const { taken, firstFault, warn } = collector;
  if (taken > 0 || options.live) return;
  warn(`${nameOf(input)} holds no ${firstFault ? `event that can be read: ${firstFault}` : "events"}`);
}

function open(input: EventInput): ByteSource {
  if (typeof input !== "string") return input;
  return input === "-" ? process.stdin : createReadStream(input);
}

function nameOf(input: EventInput): string {
  if (typeof input !== "string") return "the event file";
  return input === "-" ? "standard input" : input;
}

function describeFailure({ code, message }: NodeJS.ErrnoException): string {
  if (code === "ENOENT") return "there is no such file";
  if (code === "EISDIR") return "this is a folder, not a file";
  return code?.startsWith("Z_") ? `the gzip data is damaged (${message})` : message;
}
