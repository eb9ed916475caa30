// Which shard a key belongs to, and how the number of shards is raised. A new number is a multiple of the old, so each
// new shard takes its keys from exactly one old shard. The old journal is sealed by a last entry, and each of its
// successors starts with a copy of its share. Every step can be repeated, so whoever finds a split begun finishes it.
import type { Invocation } from "../invocation";
import { labelOf } from "../watermark/progress";
import { Document, updateDocument } from "./document";
import { blocksOf, type EntryContents, type KeyChange } from "./entry";
import { bareEntry, checkpointOf } from "./flush";
import { fencePartitions } from "./format-1";
import { Journal } from "./journal";
import { appendEntry } from "./transaction";

export const LAYOUT = "layout";
/** A flush takes whole entries, and one that held all of a shard's keys could outlast every invocation. */
const KEYS_PER_COPIED_ENTRY = 1_000;
const CHARACTERS_PER_COPIED_ENTRY = 2 * 1024 * 1024;

/** The table's journals. These names are stored. */
export interface Layout {
  readonly shards: number;
  /** The number of shards that a split has begun to make. */
  readonly splitting?: number;
  /** When the table's partitions of format 1 were fenced. It is not set if the table never held that format. */
  readonly upgradedAt?: number;
}

/** Kafka's own hash. If the topic has the same key and `shards` divides its partitions, a batch has one shard. */
export function shardOf(keyText: string, shards: number): number {
  return shards === 1 ? 0 : (murmur2(Buffer.from(keyText)) & 0x7fffffff) % shards;
}

/** The shard whose journal holds a partition's progress. */
export function homeOf(partition: number, shards: number): number {
  return partition % shards;
}

/** Reads the layout, after making the first journal if there is none, and splitting if `settings.shards` asks for more. */
export async function openLayout(invocation: Invocation): Promise<Layout> {
  const wanted = invocation.settings.shards;
  for (;;) {
    const document = await Document.read<Layout>(invocation, LAYOUT);
    const layout = document.value;
    if (!layout) {
      await document.replace(await firstLayout(invocation));
    } else if (layout.splitting) {
      await split(invocation, layout.shards, layout.splitting);
      await document.replace({ ...layout, shards: layout.splitting, splitting: undefined });
    } else if (wanted > layout.shards && wanted % layout.shards === 0) {
      await document.replace({ ...layout, splitting: wanted });
    } else {
      return layout;
    }
  }
}

/** Called on finding a sealed journal. The layout already records the split, unless its item was lost and made anew. */
export async function recordSplit(invocation: Invocation, { shards, view }: Journal): Promise<void> {
  await updateDocument<Layout>(invocation, LAYOUT, (layout) =>
    layout?.shards === shards && !layout.splitting ? { ...layout, splitting: view.splitInto } : undefined,
  );
}

async function firstLayout(invocation: Invocation): Promise<Layout> {
  const progress = await fencePartitions(invocation);
  const checkpoint = { start: 1, itemsExpireAt: {} };
  await new Journal(1, 0).create(invocation, 1, [bareEntry(invocation, { checkpoint, progress })]);
  return { shards: 1, upgradedAt: progress && invocation.now() };
}

async function split(invocation: Invocation, from: number, to: number): Promise<void> {
  for (let index = 0; index < from; index++) {
    const parent = new Journal(from, index);
    await parent.catchUp(invocation);
    await appendEntry(invocation, parent, () =>
      parent.view.splitInto ? undefined : bareEntry(invocation, { splitInto: to }),
    );
    for (let child = index; child < to; child += from) {
      const journal = new Journal(to, child);
      // Numbering goes on from the parent's, so that items still tell newer states from older ones.
      await journal.create(invocation, parent.view.head + 1, copyOfShare(invocation, parent, journal));
    }
  }
}

/** A new journal's first entries: a checkpoint with the parent's offsets and unsent alerts, and its share of the keys. */
function* copyOfShare(invocation: Invocation, parent: Journal, child: Journal): Iterable<EntryContents> {
  const { view } = parent;
  const { facts, outboxes } = checkpointOf(invocation, view, view.head + 1, []);
  const applied = { ...facts.applied };
  for (const [name, progress] of view.progress) applied[labelOf(progress)] = view.appliedUpTo(name, labelOf(progress));
  const progress = facts.progress!.filter(({ partition }) => homeOf(partition, child.shards) === child.index);
  let entry: EntryContents = {
    ...bareEntry(invocation, { ...facts, progress, applied }),
    outboxes: child.index === parent.index ? outboxes : [],
  };
  let keys: KeyChange[] = [];
  let characters = 0;
  for (const key of view.entries.flatMap((each) => each.keys)) {
    if (!key || shardOf(key.text, child.shards) !== child.index) continue;
    if (keys.length === KEYS_PER_COPIED_ENTRY || characters > CHARACTERS_PER_COPIED_ENTRY) {
      yield { ...entry, keys, blocks: blocksOf(keys) };
      [entry, keys, characters] = [bareEntry(invocation, {}), [], 0];
    }
    const state = view.cache.stateOf(key);
    keys.push({ ...key, hasItem: key.hasItem || key.entry.number <= view.flushingUpTo, state });
    characters += state.length;
  }
  yield { ...entry, keys, blocks: blocksOf(keys) };
}

function murmur2(bytes: Buffer): number {
  const m = 0x5bd1e995;
  const whole = bytes.length & ~3;
  let hash = 0x9747b28c ^ bytes.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(bytes.readInt32LE(at), m);
    hash = Math.imul(hash, m) ^ Math.imul(word ^ (word >>> 24), m);
  }
  if (whole < bytes.length) hash = Math.imul(hash ^ bytes.readUIntLE(whole, bytes.length - whole), m);
  hash = Math.imul(hash ^ (hash >>> 13), m);
  return hash ^ (hash >>> 15);
}
