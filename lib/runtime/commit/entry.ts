// The stored form of a journal entry: a header, blocks of key states, and an outbox for each destination. Each is
// compressed apart, so that catching up inflates only the header, and a key costs only its own block.
import { brotliCompressSync, brotliDecompressSync, constants, deflateRawSync, inflateRawSync } from "node:zlib";
import type { Route } from "../delivery/message";
import type { Progress } from "../watermark/progress";
import { pack, unpack } from "./envelope";

/** What an entry says besides its keys and outboxes. These names are stored. */
export interface EntryFacts {
  /** When it was written, by the wall clock. */
  readonly at: number;
  readonly generation?: number;
  readonly watermark?: number;
  /** The partitions whose home is this shard, and whose records up to `next` are finished in every shard. */
  readonly progress?: readonly Progress[];
  /** For other partitions, the highest offset that this shard's keys have taken. */
  readonly applied?: Readonly<Record<string, number>>;
  /** Outboxes that are known to be delivered. */
  readonly sent?: readonly OutboxName[];
  /** A flush of the entries up to this one begins. */
  readonly flushing?: number;
  /** A flush has ended. `progress` and `applied` are then complete. */
  readonly checkpoint?: Checkpoint;
  /** No entry follows: the keys go on in the journals of this many shards. */
  readonly splitInto?: number;
}

export interface Checkpoint {
  /** The first entry that is still needed. */
  readonly start: number;
  /** For each group of rules, the time by which all its flushed items have expired; null for never. */
  readonly itemsExpireAt: Readonly<Record<string, number | null>>;
  /** The earliest timer that was ever flushed to an item. */
  readonly firstItemTimer?: number;
  /** Entries were lost, perhaps with a checkpoint, so any key may have an item. */
  readonly hasLostEntries?: true;
}

/** What a journal knows of a key without inflating its state. */
export interface KeySummary {
  readonly groupId: string;
  readonly text: string;
  readonly timerAt: number;
  /** Rounded up. */
  readonly expiresAt: number;
  /** Whether an item may hold an older state of the key, so that even its end must be flushed. */
  readonly hasItem: boolean;
}

export interface KeyChange extends KeySummary {
  readonly state: string;
}

export type OutboxName = readonly [entry: number, route: Route];

/** The messages of one commit for one destination, compressed. */
export interface EncodedOutbox {
  readonly route: Route;
  readonly count: number;
  readonly bytes: Uint8Array;
  /** The entry that first held it, if a flush has carried it forward. */
  readonly origin?: number;
}

export interface EntryContents {
  readonly facts: EntryFacts;
  readonly keys: readonly KeySummary[];
  readonly blocks: readonly StateBlock[];
  readonly outboxes: readonly EncodedOutbox[];
}

/** The states of `count` keys in a row, compressed. */
export interface StateBlock {
  readonly count: number;
  readonly bytes: Uint8Array;
}

/** Keys in a row that share a group, column by column. A time is its distance from `base`, and null is never. */
type KeyColumns = [groupId: string, texts: string[], timers: Times, expiries: Times, withItems: number[]];
type Times = (number | null)[];
type EntryHeader = [
  facts: EntryFacts,
  base: number,
  keys: KeyColumns[],
  blocks: [count: number, bytes: number][],
  outboxes: [route: Route, count: number, bytes: number, origin?: number][],
];

/** Larger blocks compress a little better, but a single key then costs more to read. */
const BLOCK_CHARACTERS = 96 * 1024;
/** An expiry only says when a key may be forgotten, so it can be coarse, which compresses well. */
const EXPIRY_STEP = 30_000;
/** JSON text never holds this character. */
const STATE_SEPARATOR = "\0";
/** Brotli at this quality takes two thirds of deflate's time on states, and gives 3 to 9% fewer bytes. */
const STATE_COMPRESSION = { params: { [constants.BROTLI_PARAM_QUALITY]: 3, [constants.BROTLI_PARAM_LGWIN]: 17 } };
const LENGTH_BYTES = 4;

/** For headers and outboxes, which are short and read often. Deflate is the quicker to start. */
export function compress(text: string): Buffer {
  return deflateRawSync(text);
}

export function roundExpiry(time: number): number {
  return Math.ceil(time / EXPIRY_STEP) * EXPIRY_STEP;
}

export function blocksOf(keys: readonly KeyChange[]): StateBlock[] {
  const blocks: StateBlock[] = [];
  let states: string[] = [];
  let characters = 0;
  keys.forEach(({ state }, index) => {
    states.push(state);
    if ((characters += state.length) < BLOCK_CHARACTERS && index < keys.length - 1) return;
    blocks.push({ count: states.length, bytes: brotliCompressSync(states.join(STATE_SEPARATOR), STATE_COMPRESSION) });
    states = [];
    characters = 0;
  });
  return blocks;
}

export function statesIn({ bytes }: StateBlock): string[] {
  return brotliDecompressSync(bytes).toString().split(STATE_SEPARATOR);
}

export function encodeEntry({ facts, keys, blocks, outboxes }: EntryContents): Buffer {
  const finite = keys.map(({ timerAt, expiresAt }) => Math.min(timerAt, expiresAt)).find(Number.isFinite) ?? 0;
  const base = roundExpiry(finite);
  const columns: KeyColumns[] = [];
  for (const { groupId, text, timerAt, expiresAt, hasItem } of keys) {
    if (columns.at(-1)?.[0] !== groupId) columns.push([groupId, [], [], [], []]);
    const [, texts, timers, expiries, withItems] = columns.at(-1)!;
    if (hasItem) withItems.push(texts.length);
    texts.push(text);
    timers.push(timerAt - base);
    // JSON has no -Infinity, and any time in the past serves as well.
    expiries.push(Math.max((expiresAt - base) / EXPIRY_STEP, -Number.MAX_SAFE_INTEGER));
  }
  const header: EntryHeader = [
    facts,
    base,
    columns,
    blocks.map(({ count, bytes }) => [count, bytes.length]),
    outboxes.map(({ route, count, bytes, origin }) =>
      origin === undefined ? [route, count, bytes.length] : [route, count, bytes.length, origin],
    ),
  ];
  const head = compress(JSON.stringify(header));
  const length = Buffer.allocUnsafe(LENGTH_BYTES);
  length.writeUInt32BE(head.length);
  return pack(Buffer.concat([length, head, ...[...blocks, ...outboxes].map(({ bytes }) => bytes)]), Infinity);
}

/** Throws if the entry is damaged. */
export function decodeEntry(packed: Uint8Array): EntryContents {
  const bytes = unpack(packed);
  let at = LENGTH_BYTES;
  const next = (length: number): Buffer => bytes.subarray(at, (at += length));
  const header = inflateRawSync(next(bytes.readUInt32BE())).toString();
  const [facts, base, columns, blocks, outboxes] = JSON.parse(header) as EntryHeader;
  const keys: KeySummary[] = [];
  for (const [groupId, texts, timers, expiries, withItems] of columns) {
    const flagged = new Set(withItems);
    texts.forEach((text, index) => {
      const timerAt = base + (timers[index] ?? Infinity);
      const expiresAt = base + (expiries[index] ?? Infinity) * EXPIRY_STEP;
      keys.push({ groupId, text, timerAt, expiresAt, hasItem: flagged.has(index) });
    });
  }
  return {
    facts,
    keys,
    blocks: blocks.map(([count, length]) => ({ count, bytes: next(length) })),
    outboxes: outboxes.map(([route, count, length, origin]) => ({ route, count, bytes: next(length), origin })),
  };
}
