/** A place in the due index. */
export interface Due {
  readonly shard: number;
  readonly at: number;
}

export interface Item {
  /** At most 2,048 bytes. */
  readonly pk: string;
  /** The version of the layout of `body` and `outbox`. */
  readonly format: number;
  readonly body: Uint8Array;
  readonly outbox?: Uint8Array;
  readonly due?: Due;
  /** Epoch seconds, after which the store may delete it at any time. */
  readonly expiresAt?: number;
}

export interface StoredItem extends Item {
  /** Names the write that made it; empty if something else than a store did. */
  readonly writeId: string;
}

/** All that the commit protocol needs of a database. Any call may throw, before or after it took effect. */
export interface Store {
  /** Reads any number of distinct items, consistently. One that is not in the answer does not exist. */
  read(pks: readonly string[]): Promise<Map<string, StoredItem>>;
  /**
   * Replaces the item if its write id is still `expected`; with none expected, if it does not exist.
   * Gives the new write id, or `undefined` if the condition failed.
   */
  write(item: Item, expected: string | undefined): Promise<string | undefined>;
  remove(pk: string): Promise<void>;
  /** Pages of the pks in a shard that are due at `time` or before, earliest first. It lags: it is only a hint. */
  due(shard: number, time: number): AsyncIterable<string[]>;
}

/** Small enough that a page from each shard fits one wave of commits. */
export const DUE_PAGE_SIZE = 60;
