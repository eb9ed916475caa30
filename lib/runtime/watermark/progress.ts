// How far each partition is finished. A record is finished once all that it changes is committed, so that a retry skips
// it. Offsets start again when a topic is deleted and made anew, so progress also has an epoch, which counts those
// times.
import type { SourceRecord } from "../../formats/source";

export interface PartitionName {
  readonly topic: string;
  readonly partition: number;
}

/** How far a partition has been read. These names are stored. */
export interface Progress extends PartitionName {
  /** How often the topic was deleted and made anew. */
  readonly epoch: number;
  /** The first record seen in this epoch. */
  readonly first: readonly [offset: number, timestamp: number];
  /** Every record before this offset is finished. */
  readonly next: number;
  /** Among the finished records; -1 with none. */
  readonly highestTimestamp: number;
  /** In event time, how far the finished events have come. */
  readonly reach?: EventTimeProgress;
  /** By the wall clock. */
  readonly updatedAt: number;
}

/** A partition's latest event. Tombstones and rejected records do not count, so they do not reset its idle time. */
export interface EventTimeProgress {
  readonly time: number;
  readonly offset: number;
  /** By the records' timestamps, or by the wall clock where that is earlier. */
  readonly writtenAt: number;
  /** After a late event, the time that the partition had already reached by being idle. It stands in for `time`. */
  readonly floor?: number;
}

/**
 * Takes in the partition's next event. For a late one, `passed` is the time that all partitions had reached. The
 * partition must not fall back behind that, or one straggler would stop the watermark for as long as it had been idle.
 */
export function withEvent(
  before: EventTimeProgress | undefined,
  next: EventTimeProgress,
  passed?: number,
): EventTimeProgress {
  // A late event with the partition's highest time is a producer's backlog, and resets the idle time. Others do not.
  if (before && passed !== undefined && next.time <= before.time) return before;
  const time = Math.max(before?.time ?? -Infinity, next.time);
  const floor = Math.max(before?.floor ?? -Infinity, passed ?? -Infinity);
  // If idle time counted from an old timestamp, it would take the floor beyond the clock.
  const writtenAt = Math.max(before?.writtenAt ?? -Infinity, next.writtenAt, floor);
  return { time, offset: next.offset, writtenAt, floor: floor > time ? floor : undefined };
}

export function nameOf({ topic, partition }: PartitionName): string {
  return `${topic}-${partition}`;
}

/** Names the partition and its epoch. With an offset it makes a position, which goes into alert ids. */
export function labelOf(progress: Progress): string {
  return progress.epoch > 0 ? `${nameOf(progress)}~${progress.epoch}` : nameOf(progress);
}

/** The record's timestamp, or Kafka's -1 for none. */
export function timestampOf({ timestamp }: SourceRecord): number {
  return timestamp >= 0 && timestamp < Infinity ? timestamp : -1;
}

/** The progress that these records of one partition go on from: the stored one, or the beginning of a new epoch. */
export function progressFor(records: readonly SourceRecord[], stored: Progress | undefined, now: number): Progress {
  if (stored && !records.some((record) => isFromNewTopic(record, stored))) return stored;
  const [{ topic, partition, offset }] = records;
  const first = [offset, timestampOf(records[0])] as const;
  return {
    topic,
    partition,
    epoch: stored ? stored.epoch + 1 : 0,
    first,
    next: 0,
    highestTimestamp: -1,
    updatedAt: now,
  };
}

/**
 * A record at a finished offset is either a repeat or from a new topic. It is from a new topic if its timestamp is
 * later than that of every finished record. That test fails before anything is finished, and after one producer's clock
 * ran ahead. So the first record's timestamp is kept too, and another timestamp at that offset also means a new topic.
 */
function isFromNewTopic(record: SourceRecord, { first, next, highestTimestamp }: Progress): boolean {
  if (record.offset === first[0]) return timestampOf(record) !== first[1];
  return record.offset < next && timestampOf(record) > highestTimestamp;
}
