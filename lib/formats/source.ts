import type { Event } from "../core/event";
import type { SourceRecord } from "./record";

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
  /** Fetches schemas and awaits decoders. Call it before `read`, with the same objects; a throw fails the batch. */
  prepare?(records: readonly SourceRecord[]): Promise<void>;
  /** Gives no event for a tombstone. A throw rejects the record. */
  read(record: SourceRecord): readonly SourceEvent[];
}
