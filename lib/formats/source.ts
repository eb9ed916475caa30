// A record becomes events in four steps, each in its own file:
//   1. decoder.ts turns its bytes into a value: it unpacks gzip, then reads JSON, CSV, or data with a schema (schemas/).
//   2. envelopes.ts takes the rows out of a Debezium, Canal or CloudEvents envelope.
//   3. mapping.ts splits a list into its items (`each`), and sets the source's `fields` and `_source` on each.
//   4. event-time.ts reads each event's time.
// Only the first step may have to wait, for a schema or a user's decoder. It does that for a whole batch in `prepare`,
// so that reading a record is synchronous. Event files and `createMatcher` go through the same steps.
import { causeOf } from "../core/text";
import type { Event } from "../core/event";
import { parseFieldPath } from "../core/field-path";
import { type DecoderContext, openDecoder } from "./decoder";
import { createTimeReader, type TimeReader } from "./event-time";
import { excerpt } from "./excerpt";
import { checkDepth, checkSize } from "./json-event";
import { createMapping, splitsRecords } from "./mapping";
import type { Source, SourceSettings } from "./source-settings";

/** One event of a record. */
export interface SourceEvent {
  readonly event: Event;
  /** In whole epoch milliseconds. There is none in processing time. */
  readonly time?: number;
  /** The part of the time below a millisecond, from 0 up to 1. It only breaks ties. */
  readonly fraction?: number;
  /** Its place in the record, from 0. Set only where a record can hold several events. */
  readonly part?: number;
  /** Why this item is rejected. The record's other events stand. */
  readonly error?: string;
}

/** Turns the records of every source into events. */
export interface RecordReader {
  /** In the order of their names. A deployment without `sources` has one, with no name. */
  readonly sources: readonly { readonly name?: string; readonly topic?: string }[];
  readonly inEventTime: boolean;
  /** Whether some source has `each`, so that one record can hold events of several keys. */
  readonly splitsRecords: boolean;
  /** False if nothing looks at a record's key: no source has metadata or a user's decoder. */
  readonly readsKeys?: boolean;
  /** Fetches schemas and awaits decoders. Call it before `read`, with the same objects; a throw fails the batch. */
  prepare?(records: readonly SourceRecord[]): Promise<void>;
  /** Gives no event for a tombstone. A throw rejects the record. */
  read(record: SourceRecord): readonly SourceEvent[];
}

/** Throws at once on settings that could read nothing. */
export function createRecordReader(sources: readonly Source[], context: DecoderContext = {}): RecordReader {
  const readers = sources.map((source) => ({
    topic: source.topic,
    decoder: named(source, () => openDecoder(source, context)),
    read: createValueReader(source),
  }));
  const byTopic = new Map(readers.map((reader) => [reader.topic, reader]));
  // A deployment with one unnamed source takes whatever its mapping delivers.
  const only = sources[0].name === undefined ? readers[0] : undefined;
  const waiting = readers.filter(({ decoder }) => decoder.prepare);

  async function prepare(records: readonly SourceRecord[]): Promise<void> {
    for (const { topic, decoder } of waiting) {
      await decoder.prepare!(only ? records : records.filter((record) => record.topic === topic));
    }
  }

  return {
    sources: sources.map(({ name, topic }) => ({ name, topic })),
    inEventTime: sources[0].timeField !== undefined,
    splitsRecords: sources.some(splitsRecords),
    readsKeys: sources.some(
      ({ metadataField, format = "json" }) => metadataField || Object.hasOwn(context.decoders ?? {}, format),
    ),
    ...(waiting.length > 0 && { prepare }),
    read(record) {
      const reader = only ?? byTopic.get(record.topic);
      if (!reader) throw new Error(`no source reads the topic ${record.topic}`);
      const value = reader.decoder.decode(record);
      return value === undefined ? [] : reader.read(value, record);
    },
  };
}

/** All that follows decoding: the mapping, the limit on nesting, and each event's time. */
export function createValueReader(source: Source): (value: unknown, record?: SourceRecord) => SourceEvent[] {
  const map = createMapping(source);
  const timeOf = timeReaderOf(source);
  // The limit on a record's size says little about what its bytes unpack to.
  const mayBeUnpacked = source.compression !== undefined || source.schemaRegistry === "glue";

  function withTime(item: SourceEvent): SourceEvent {
    const { event, part, error } = item;
    if (error !== undefined) return item;
    try {
      checkDepth(event);
      if (mayBeUnpacked) checkSize(event);
      return timeOf ? { event, time: timeOf(event), fraction: timeOf.fraction(event), part } : item;
    } catch (cause) {
      if (part === undefined) throw cause;
      return { event: {}, part, error: `item ${part + 1}: ${causeOf(cause)}` };
    }
  }

  return (value, record) => {
    const items = map(value, record);
    for (let index = 0; index < items.length; index++) items[index] = withTime(items[index]);
    return items;
  };
}

export function timeReaderOf({ timeField, timeUnit: unit, timeZone: zone }: SourceSettings): TimeReader | undefined {
  return timeField == null ? undefined : createTimeReader({ field: parseFieldPath(timeField), unit, zone });
}

/** Picks what belongs to the source that an event names in `_source`. With one source, an event need not name it. */
export function bySource<T>(sources: readonly Source[], make: (source: Source) => T): (name: unknown) => T {
  const made = new Map<unknown, T>(sources.map((source) => [source.name, make(source)]));
  if (sources.length === 1) made.set(undefined, made.get(sources[0].name)!);
  const names = sources.map(({ name }) => name).join(", ");
  return (name) => {
    if (made.has(name)) return made.get(name)!;
    if (name === undefined) throw new Error(`the event does not name its source: give it a _source, one of ${names}`);
    throw new Error(`there is no source ${excerpt(name)}: there are ${names}`);
  };
}

function named<T>({ name }: Source, open: () => T): T {
  try {
    return open();
  } catch (cause) {
    throw name === undefined ? cause : new Error(`the source ${name}: ${causeOf(cause)}`, { cause });
  }
}

/** A Kafka record, whoever fetched it. */
export interface SourceRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  readonly key: Uint8Array | null;
  /** `null` is a tombstone. */
  readonly value: Uint8Array | null;
  readonly headers: readonly (readonly [name: string, value: Uint8Array])[];
}
