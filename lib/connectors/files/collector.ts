import { causeOf, pastLimit } from "../../core/text";
import type { Event } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { stringifyJson } from "../../core/json";
import { type RecordDecoder, openDecoder } from "../../formats/decoder";
import { asEvent, checkDepth, MAX_EVENT_BYTES, MAX_EVENT_DEPTH } from "../../formats/json-event";
import { createMapping, type Mapping } from "../../formats/mapping";
import { bySource, type SourceRecord } from "../../formats/source";
import type { Source } from "../../formats/source-settings";
import type { EventChunk, EventFileOptions, FileEvent } from "./event-file";
import { FileTimes } from "./file-times";
import type { LineConsumer } from "./reader";
import { hasBadBytes } from "./text";
import { byTime, TimeOrder } from "./time-order";

/** How the events of one source are read. */
interface SourceReader {
  readonly source: Source;
  readonly map: Mapping;
  readonly times?: FileTimes;
  /** Opened at the first record, since a file of JSON needs no registry whatever its topic's format. */
  decoder?: RecordDecoder;
}

interface PendingRecord {
  readonly reader: SourceReader;
  readonly record: SourceRecord;
  readonly text: string;
  readonly line: number;
}

/** Turns what a file's reader finds into events with times, and into notices. */
export class Collector implements LineConsumer {
  taken = 0;
  firstFault?: string;
  readonly warn: (message: string) => void;
  private chunk: EventChunk = { events: [], rejected: [] };
  private pending: PendingRecord[] = [];
  private sawOversized = false;
  private readonly readers: SourceReader[] = [];
  private readonly readerNamed: (name: unknown) => SourceReader;
  private readonly order: TimeOrder;

  constructor(private readonly options: EventFileOptions) {
    this.warn = options.warn ?? (() => {});
    const { format, columns, delimiter, sources = [{ format, columns, delimiter }] } = options;
    this.readerNamed = bySource(sources, (source) => {
      const { timeField, timeUnit: unit, timeZone: zone } = source;
      const time = timeField ? { field: parseFieldPath(timeField), unit, zone } : options.time;
      const reader = { source, map: createMapping(source), times: time && new FileTimes(time, options) };
      this.readers.push(reader);
      return reader;
    });
    this.order = new TimeOrder(options, {
      accept: (found) => {
        this.chunk.events.push(found);
        this.taken++;
      },
      reject: ({ event, line }, cause) => this.reject(stringifyJson(event), line, cause),
    });
  }

  take(text: string, line: number, parse: (text: string) => unknown): void {
    if (hasBadBytes(text)) {
      return this.reject(text, line, "not valid UTF-8: name the file's encoding, as in --encoding windows-1252");
    }
    try {
      const value = parse(text);
      const reader = this.readers.length === 1 ? this.readers[0] : this.readerNamed(asEvent(value)._source);
      this.takeValue(reader, value, text, line);
    } catch (error) {
      this.reject(text, line, causeOf(error));
    }
  }

  takeRecord(record: SourceRecord, text: string, line: number, isOfSeveralTopics: boolean): void {
    const { readers } = this;
    if (isOfSeveralTopics && readers[0].source.name === undefined) {
      throw new Error("this capture holds several topics: say how each is read with --sources");
    }
    const isOnly = readers.length === 1 && !isOfSeveralTopics;
    const reader = isOnly ? readers[0] : readers.find(({ source }) => source.topic === record.topic);
    if (reader) this.pending.push({ reader, record, text, line });
  }

  /** Decodes the records that were taken since the last call. A throw means that none of the file can be trusted. */
  async decodeRecords(): Promise<void> {
    const pending = this.pending.splice(0);
    for (const reader of new Set(pending.map((one) => one.reader))) {
      reader.decoder ??= openDecoder(reader.source, this.options);
      await reader.decoder.prepare?.(pending.filter((one) => one.reader === reader).map(({ record }) => record));
    }
    for (const { reader, record, text, line } of pending) {
      try {
        const value = reader.decoder!.decode(record);
        if (value !== undefined) this.takeValue(reader, value, text, line, record);
      } catch (error) {
        this.reject(text, line, causeOf(error));
      }
    }
  }

  reject(text: string, line: number, cause: string): void {
    const record = { position: line, bytes: Buffer.from(text).toString("base64") };
    const reason = `line ${line}: ${cause}`;
    this.firstFault ??= reason;
    this.chunk.rejected.push({ kind: "rejected", reason, record });
  }

  end(): void {
    this.order.end();
    for (const { times } of this.readers) times?.end();
  }

  *drain(): Generator<EventChunk> {
    const { chunk } = this;
    this.chunk = { events: [], rejected: [] };
    if (chunk.events.length > 0 || chunk.rejected.length > 0) yield chunk;
  }

  private takeValue(reader: SourceReader, value: unknown, text: string, line: number, record?: SourceRecord): void {
    const items = reader.map(value, record);
    const mayBeLarge = record !== undefined || text.length > MAX_EVENT_DEPTH;
    if (items.length === 1 && items[0].part === undefined) {
      return this.order.push(this.timed(reader, items[0].event, line, mayBeLarge ? text : undefined));
    }
    const found = items.flatMap(({ event, part, error }) => {
      try {
        if (error === undefined) return [this.timed(reader, event, line, mayBeLarge ? text : undefined)];
        this.reject(text, line, error);
      } catch (cause) {
        this.reject(text, line, `item ${part! + 1}: ${causeOf(cause)}`);
      }
      return [];
    });
    // A deployment gets a record's events all at once, so none of them is late because of another.
    for (const one of found.sort(byTime)) this.order.push(one);
  }

  /** `text` is given where the event may be past a limit. */
  private timed({ times }: SourceReader, event: Event, line: number, text?: string): FileEvent {
    if (text !== undefined) this.checkLimits(event, text, line);
    return times ? times.read(event, line) : { event, line, time: 0 };
  }

  /** Only a deployment limits an event's size, so an oversized one gets a warning and is still taken. */
  private checkLimits(event: Event, text: string, line: number): void {
    checkDepth(event);
    if (this.sawOversized || text.length * 3 <= MAX_EVENT_BYTES) return;
    const bytes = Buffer.byteLength(stringifyJson(event));
    this.sawOversized = bytes > MAX_EVENT_BYTES;
    if (!this.sawOversized) return;
    this.warn(`line ${line}: ${pastLimit("too large for a deployment", bytes, "bytes", MAX_EVENT_BYTES)}`);
  }
}
