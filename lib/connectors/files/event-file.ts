import { createReadStream } from "node:fs";
import type { Notice } from "../../engine/output/alert";
import type { Event, FieldPath } from "../../core/event";
import { stringifyJson } from "../../core/json";
import type { DecimalMark } from "../../formats/csv-event";
import { checkDepth } from "../../formats/depth";
import { createTimeReader, type TimeSettings } from "../../formats/event-time";
import { MAX_EVENT_DEPTH } from "../../formats/depth";
import { MAX_EVENT_BYTES } from "../../runtime/limits";
import { pastLimit } from "../../core/text";
import type { LayoutOptions } from "./csv-layout";
import { detectingReader } from "./detect";
import type { DateOrder } from "./local-date";
import type { Findings } from "./reader";
import { sortByTime } from "./sort";
import { hasBadBytes, readText, type ByteSource } from "./text";
import { watchTimes } from "./time-doubts";

/** A path, `-` for standard input, or the bytes themselves. */
export type EventSource = string | ByteSource;

export interface EventFileOptions extends LayoutOptions {
  /** By default the content tells. */
  readonly format?: "json" | "csv";
  readonly decimal?: DecimalMark;
  /** Of a file without a byte-order mark; UTF-8 by default. */
  readonly encoding?: string;
  /** With it, each event gets its time, and one without a valid time is rejected. */
  readonly time?: TimeSettings;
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
  /** Where it starts, counting from 1. */
  readonly line: number;
  /** 0 where no time field is given. */
  readonly time: number;
}

/** What one piece of the file held. */
export interface EventChunk {
  readonly events: FileEvent[];
  /** Their positions are line numbers. */
  readonly rejected: Notice[];
}

/**
 * Streams CSV, JSON lines or a JSON array in constant memory. A bad line is rejected, and the rest goes on; it throws
 * only where the whole file cannot be read.
 */
export function readEvents(source: EventSource, options: EventFileOptions = {}): AsyncGenerator<EventChunk> {
  if (options.sort && !options.time) throw new Error("--sort needs --time-field");
  return options.sort ? sortByTime(readInOrder(source, options)) : readInOrder(source, options);
}

/** The first events of a file, as samples of its fields. */
export async function readSamples(
  source: EventSource,
  options: EventFileOptions = {},
  limit = 1_000,
): Promise<Event[]> {
  const samples: Event[] = [];
  for await (const { events, rejected } of readInOrder(source, options)) {
    for (const { reason } of rejected.slice(0, 3)) options.warn?.(reason);
    for (const { event } of events) if (samples.push(event) === limit) return samples;
  }
  return samples;
}

async function* readInOrder(source: EventSource, options: EventFileOptions): AsyncGenerator<EventChunk> {
  const collector = new Collector(options);
  const reader = detectingReader(options, collector);
  try {
    for await (const text of readText(open(source), options.encoding)) {
      reader.push(text);
      yield* collector.drain();
    }
    reader.end();
  } catch (error) {
    throw new Error(`${nameOf(source)}: ${causeOf(error as NodeJS.ErrnoException)}`, { cause: error });
  }
  yield* collector.drain();
  const { taken, firstFault, warn } = collector;
  if (taken > 0 || options.live) return;
  warn(`${nameOf(source)} holds no ${firstFault ? `event that can be read: ${firstFault}` : "events"}`);
}

class Collector implements Findings {
  taken = 0;
  firstFault?: string;
  readonly warn: (message: string) => void;
  private chunk: EventChunk = { events: [], rejected: [] };
  private sawOversized = false;
  private readonly timeOf?: (event: Event, line: number) => number;

  constructor(options: EventFileOptions) {
    this.warn = options.warn ?? (() => {});
    if (options.time) this.timeOf = watchTimes(createTimeReader(options.time), options, this.warn);
  }

  take(text: string, line: number, parse: (text: string) => Event): void {
    if (hasBadBytes(text))
      return this.reject(text, line, "not valid UTF-8: name the file's encoding, as in --encoding windows-1252");
    try {
      const event = parse(text);
      if (text.length > MAX_EVENT_DEPTH) this.checkLimits(event, text, line);
      this.chunk.events.push({ event, line, time: this.timeOf?.(event, line) ?? 0 });
      this.taken++;
    } catch (error) {
      this.reject(text, line, (error as Error).message);
    }
  }

  reject(text: string, line: number, cause: string): void {
    const record = { position: line, bytes: Buffer.from(text).toString("base64") };
    const reason = `line ${line}: ${cause}`;
    this.firstFault ??= reason;
    this.chunk.rejected.push({ kind: "rejected", reason, record });
  }

  *drain(): Generator<EventChunk> {
    const { chunk } = this;
    this.chunk = { events: [], rejected: [] };
    if (chunk.events.length > 0 || chunk.rejected.length > 0) yield chunk;
  }

  /** Size is only the store's limit, so a run in memory takes the event. */
  private checkLimits(event: Event, text: string, line: number): void {
    checkDepth(event);
    if (this.sawOversized || text.length * 3 <= MAX_EVENT_BYTES) return;
    const bytes = Buffer.byteLength(stringifyJson(event));
    this.sawOversized = bytes > MAX_EVENT_BYTES;
    if (!this.sawOversized) return;
    this.warn(`line ${line}: ${pastLimit("too large for a deployment", bytes, "bytes", MAX_EVENT_BYTES)}`);
  }
}

function open(source: EventSource): ByteSource {
  if (typeof source !== "string") return source;
  return source === "-" ? process.stdin : createReadStream(source);
}

function nameOf(source: EventSource): string {
  if (typeof source !== "string") return "the event file";
  return source === "-" ? "standard input" : source;
}

function causeOf({ code, message }: NodeJS.ErrnoException): string {
  if (code === "ENOENT") return "there is no such file";
  if (code === "EISDIR") return "this is a folder, not a file";
  return code?.startsWith("Z_") ? `the gzip data is damaged (${message})` : message;
}
