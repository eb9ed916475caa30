/** A place in the index of due items. */
export interface Due {
  readonly shard: number;
  readonly at: number;
}

export interface Item {
  /** At most 2,048 bytes. */
  readonly pk: string;
  /** The version of the layout of `body`. */
  readonly format: number;
  readonly body: Uint8Array;
  /** For a key's item: the number of the journal entry that its state was flushed from. */
  readonly entry?: number;
  /** Unsent alerts. Only format 1 kept them in a key's item. */
  readonly outbox?: Uint8Array;
  readonly due?: Due;
  /** Epoch seconds, after which the store may delete it at any time. */
  readonly expiresAt?: number;
}

export interface StoredItem extends Item {
  /** Names the write that made it; empty if something other than a store did. */
  readonly writeId: string;
}

/**
 * When a write takes effect: if the item still has a write id; if there is no item (`undefined`); if the item has no
 * `entry` as high as the new one's; or always.
 */
export type WriteCondition = string | undefined | typeof IF_NEWER | typeof ALWAYS;
export const IF_NEWER = Symbol("if newer");
export const ALWAYS = Symbol("always");

/** All that the commit protocol needs of a database. Any call may throw, before or after it took effect. */
export interface Store {
  /** Reads any number of distinct items, each consistently. One that is not in the answer did not exist. */
  read(pks: readonly string[]): Promise<Map<string, StoredItem>>;
  /** Gives the new write id, or `undefined` if the condition failed. */
  write(item: Item, condition: WriteCondition): Promise<string | undefined>;
  remove(pk: string): Promise<void>;
  /** Pages of the pks in an index shard that are due at `time` or before, earliest first. It lags: it is only a hint. */
  due(shard: number, time: number): AsyncIterable<string[]>;
  /** Pages of all items whose pk starts so. It reads the whole table, so only commands use it. */
  scan(prefix: string): AsyncIterable<StoredItem[]>;
}

export const DUE_PAGE_SIZE = 100;

/** An item's `expiresAt` for a time in milliseconds. */
export function expiryAt(time: number): number {
  return Math.ceil(time / 1000);
}
