import type { SourceRecord } from "./source";

/** A record as Lambda's Kafka triggers give it. Key and value are base64; header bytes are Java's, from -128 to 127. */
export interface MskRecord {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timestamp: number;
  readonly timestampType?: string;
  readonly key?: string | null;
  readonly value?: string | null;
  readonly headers?: readonly Readonly<Record<string, readonly number[] | null>>[] | null;
}

export interface MskEvent {
  readonly eventSource?: string;
  /** By "topic-partition", which cannot be taken apart again, since a topic's name may hold hyphens. */
  readonly records: Readonly<Record<string, readonly MskRecord[]>>;
}

const NO_HEADERS: SourceRecord["headers"] = Object.freeze([]);

/** Decoding a record's key costs as much as decoding its value, so a caller that reads none can leave them null. */
export function recordsOf(event: MskEvent, withKeys = true): SourceRecord[] {
  if (typeof event?.records !== "object" || event.records === null) {
    throw new Error("the invocation has no `records`, so it did not come from a Kafka trigger");
  }
  const all: SourceRecord[] = [];
  for (const records of Object.values(event.records))
    for (const record of records) all.push(recordOf(record, withKeys));
  return all;
}

export function recordOf(
  { topic, partition, offset, timestamp, key, value, headers }: MskRecord,
  withKey = true,
): SourceRecord {
  return {
    topic,
    partition,
    offset,
    timestamp,
    key: key == null || !withKey ? null : Buffer.from(key, "base64"),
    value: value == null ? null : Buffer.from(value, "base64"),
    headers: headers?.length ? headers.flatMap(headersOf) : NO_HEADERS,
  };
}

/** A Uint8Array takes each number modulo 256, which undoes the sign. */
function headersOf(header: Readonly<Record<string, readonly number[] | null>>): SourceRecord["headers"] {
  return Object.entries(header).map(([name, bytes]) => [name, Uint8Array.from(bytes ?? [])]);
}

export function mskRecordOf({ key, value, headers, ...place }: SourceRecord): MskRecord {
  return {
    ...place,
    ...(key && { key: Buffer.from(key).toString("base64") }),
    ...(value && { value: Buffer.from(value).toString("base64") }),
    headers: headers.map(([name, bytes]) => ({ [name]: [...Int8Array.from(bytes)] })),
  };
}
