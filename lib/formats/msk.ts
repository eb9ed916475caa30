import type { SourceRecord } from "./record";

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

export function recordsOf(event: MskEvent): SourceRecord[] {
  if (typeof event?.records !== "object" || event.records === null) {
    throw new Error("the invocation has no `records`, so it did not come from a Kafka trigger");
  }
  return Object.values(event.records).flatMap((records) => records.map(recordOf));
}

export function recordOf({ topic, partition, offset, timestamp, key, value, headers }: MskRecord): SourceRecord {
  return {
    topic,
    partition,
    offset,
    timestamp,
    key: key == null ? null : Buffer.from(key, "base64"),
    value: value == null ? null : Buffer.from(value, "base64"),
    // A Uint8Array takes each number modulo 256, which undoes the sign.
    headers: (headers ?? []).flatMap((header) =>
      Object.entries(header).map(([name, bytes]) => [name, Uint8Array.from(bytes ?? [])] as const),
    ),
  };
}

export function mskRecordOf({ key, value, headers, ...place }: SourceRecord): MskRecord {
  return {
    ...place,
    ...(key && { key: Buffer.from(key).toString("base64") }),
    ...(value && { value: Buffer.from(value).toString("base64") }),
    headers: headers.map(([name, bytes]) => ({ [name]: [...Int8Array.from(bytes)] })),
  };
}
