import type { Courier } from "./courier";
import { Document } from "./document";
import type { Store } from "./store";

export interface PartitionName {
  readonly topic: string;
  readonly partition: number;
}

/** How far a partition's events have come. Tombstones and rejected records do not count: they would end its silence. */
export interface Reach {
  readonly time: number;
  readonly offset: number;
  /** By their records' timestamps, or by the wall clock where that is earlier. */
  readonly writtenAt: number;
  /** The time that the partition had come to, by silence, when a late event ended that. */
  readonly floor?: number;
}

/**
 * Takes in the partition's next event. For one behind the watermark, `passed` is the time that all partitions had come
 * to. Were its partition set back, one straggler would stop the watermark for as long as that had been silent.
 */
export function extended(reach: Reach | undefined, next: Reach, passed?: number): Reach {
  // Late events that make headway are a producer's backlog, and end the silence. Others are resends, or a stopped clock.
  if (reach && passed !== undefined && next.time <= reach.time) return reach;
  const time = Math.max(reach?.time ?? -Infinity, next.time);
  const floor = Math.max(reach?.floor ?? -Infinity, passed ?? -Infinity);
  // Silence that counted from an old timestamp would take the floor beyond the clock.
  const writtenAt = Math.max(reach?.writtenAt ?? -Infinity, next.writtenAt, floor);
  return { time, offset: next.offset, writtenAt, floor: floor > time ? floor : undefined };
}

/** A partition's permanent item. */
export interface Progress extends PartitionName {
  /** How often the topic was made anew. */
  readonly epoch: number;
  /** Of the newest rules under which a batch has begun. */
  readonly generation: number;
  /** When that was, by the wall clock, if it replaced older rules. */
  readonly raisedAt?: number;
  /** An invocation that is still alive may yet apply the records up to this offset. */
  readonly claimed?: number;
  /** The first record seen in this epoch. */
  readonly first: readonly [offset: number, timestamp: number];
  /** Every record before this offset is finished. */
  readonly next: number;
  /** Among the finished records; -1 with none. */
  readonly highestTimestamp: number;
  /** In event time, of the finished events. */
  readonly reach?: Reach;
  /** By the wall clock. */
  readonly updatedAt: number;
}

/** Holds the pks of all partitions' items, so that finding them takes no scan. */
export const PARTITION_LIST = "partitions";

export function nameOf({ topic, partition }: PartitionName): string {
  return `${topic}-${partition}`;
}

export function progressPk(name: PartitionName): string {
  return `partition#${nameOf(name)}`;
}

export async function readProgress(store: Store, pks: string[] = [], courier?: Courier): Promise<Progress[]> {
  const documents = await Document.read<Progress[]>(store, pks, courier);
  return documents.flatMap(({ value }) => value ?? []);
}
