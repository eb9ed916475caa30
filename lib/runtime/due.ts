import type { Due } from "./store";

/**
 * The index has this many shards of keys that are due by the watermark, then as many of items that are due by the wall
 * clock: an unsent alert must not wait for a watermark that has stalled.
 */
export const SHARDS = 16;

/** How long an outbox is left to the invocation that wrote it, and how far a key that fails is put back. */
export const RETRY_AFTER = 60_000;

export function dueByWatermark(keyPk: string, at: number): Due {
  return { shard: shardOf(keyPk), at };
}

export function dueByClock(keyPk: string, at: number): Due {
  return { shard: SHARDS + shardOf(keyPk), at };
}

export function isByWatermark({ shard }: Due): boolean {
  return shard < SHARDS;
}

/** A key's pk ends in a hexadecimal hash. */
function shardOf(keyPk: string): number {
  return Number.parseInt(keyPk.slice(-2), 16) % SHARDS;
}
