// Looks at a table from outside, for `status` and `inspect`. It changes nothing.
import type { Event } from "../core/event";
import { keyText } from "../engine/key";
import type { KeyGroup } from "../engine/key-group";
import type { KeyState } from "../engine/key-state";
import type { Output, Position } from "../engine/output/alert";
import { Document } from "./commit/document";
import { refuseNewerFormat } from "./commit/envelope";
import { fullnessOf } from "./commit/flush";
import { hasOldLayout, openOldItem, readOldProgress } from "./commit/format-1";
import { Journal, type JournalContext } from "./commit/journal";
import { keyPk, openKeyItem } from "./commit/key-item";
import { LAYOUT, type Layout, shardOf } from "./commit/shards";
import type { Store } from "./commit/store";
import { decodeOutbox, type Route } from "./delivery/message";
import { readReceipts } from "./delivery/receipts";
import { JOURNAL_LIMITS } from "./limits";
import { KeyedState } from "./operator/keyed-state";
import { eventOf } from "./operator/reorder-buffer";
import { labelOf, nameOf, type Progress } from "./watermark/progress";
import { strictReading, type Watermark, WATERMARK } from "./watermark/watermark";

export interface RuntimeStatus {
  readonly watermark?: number;
  /** By the wall clock: every record written before this is finished. */
  readonly readUpTo?: number;
  /** Those that have had a record. `end` is the end offset at the last probe that was stored. */
  readonly partitions: readonly (Progress & { readonly end?: number })[];
  readonly shards: readonly ShardStatus[];
  /** For each destination, how many messages wait for it. */
  readonly unsent: Partial<Record<Route, number>>;
  /** Whether so many commits go to one shard that more shards would help. */
  readonly needsMoreShards: boolean;
}

export interface ShardStatus {
  readonly entries: number;
  readonly bytes: number;
  readonly keys: number;
  /** 1 is at the journal's limit. */
  readonly fullness: number;
  /** Over the journal's last minute. */
  readonly commitsPerSecond: number;
}

export interface KeyView {
  readonly pk: string;
  readonly key: readonly unknown[];
  /** The newest rules under which its shard was written. */
  readonly generation: number;
  /** The highest offset that its shard has taken from each partition. */
  readonly offsets: Readonly<Record<string, number>>;
  readonly state: KeyState;
  /** `-Infinity` if there is none yet. */
  readonly watermark: number;
  readonly waiting: readonly { readonly time: number; readonly position: Position; readonly event: Event }[];
  /** Whether some of its alerts are not known to be delivered. */
  readonly hasOutbox: boolean;
  /** Of its state, before compression. */
  readonly bytes: number;
  /** The watermark at which the timers will look at it. */
  readonly due?: number;
  /** Epoch seconds. Only a key in an item of its own has it. */
  readonly expiresAt?: number;
}

/** Beyond this rate a commit takes about two offers on average, at the usual speed of DynamoDB. */
const BUSY_COMMITS_PER_SECOND = 35;
const UNHEARD: Output = { alert() {}, notice() {}, conditionFailed() {} };

export function readOnlyContext(store: Store): JournalContext {
  return { ...strictReading(store), limits: JOURNAL_LIMITS, now: () => 0, announce: async () => {}, isReadOnly: true };
}

/** The table's journals, or those that `wanted` picks, up to date. A table of format 1 has none. */
export async function readJournals(store: Store, wanted = (_journal: Journal): boolean => true): Promise<Journal[]> {
  const context = readOnlyContext(store);
  const { shards = 0 } = (await Document.read<Layout>(context, LAYOUT)).value ?? {};
  const journals = Array.from({ length: shards }, (_, index) => new Journal(shards, index)).filter(wanted);
  for (const journal of journals) {
    await journal.catchUp(context);
    await readReceipts(
      context,
      journal,
      [...journal.view.unsent.keys()].flatMap((route) => journal.view.pending(route)),
    );
  }
  return journals;
}

export async function readStatus(store: Store): Promise<RuntimeStatus> {
  const context = readOnlyContext(store);
  const { value: mark } = await Document.read<Watermark>(context, WATERMARK);
  const journals = await readJournals(store);
  const ends = new Map(mark?.partitions?.map(({ name, end }) => [name, end]));
  const progress =
    journals.length > 0 ? journals.flatMap(({ view }) => [...view.progress.values()]) : await readOldProgress(context);
  const partitions = progress
    .map((own) => ({ ...own, end: ends.get(nameOf(own)) }))
    .sort((a, b) => a.topic.localeCompare(b.topic) || a.partition - b.partition);
  const unsent: RuntimeStatus["unsent"] = {};
  for (const { view } of journals) {
    for (const [route, outboxes] of view.unsent)
      for (const { count } of outboxes.values()) unsent[route] = (unsent[route] ?? 0) + count;
  }
  const shards = journals.map((journal): ShardStatus => {
    const { entries, bytes, keyCount } = journal.view;
    const recent = entries.filter(({ at }) => at > entries.at(-1)!.at - 60_000).length;
    return {
      entries: entries.length,
      bytes,
      keys: keyCount,
      fullness: fullnessOf(context, journal),
      commitsPerSecond: recent / 60,
    };
  });
  const needsMoreShards = shards.some(({ commitsPerSecond }) => commitsPerSecond > BUSY_COMMITS_PER_SECOND);
  const watermark = journals.reduce((highest, { view }) => Math.max(highest, view.watermark), mark?.time ?? -Infinity);
  return {
    watermark: watermark > -Infinity ? watermark : undefined,
    readUpTo: mark?.readUpTo,
    partitions,
    shards,
    unsent,
    needsMoreShards,
  };
}

/** Reads one key's state. */
export async function inspectKey(
  store: Store,
  group: KeyGroup,
  values: readonly unknown[],
): Promise<KeyView | undefined> {
  const text = keyText(values);
  const pk = keyPk(group.id, text);
  const view = (await readJournals(store, ({ shards, index }) => shardOf(text, shards) === index)).at(0)?.view;
  const record = view?.find(group.id, text);
  const item = record ? undefined : (await store.read([pk])).get(pk);
  if (item) refuseNewerFormat(item);
  const old = item && hasOldLayout(item) ? openOldItem(item, group, UNHEARD) : undefined;
  const stored = record
    ? view!.cache.stateOf(record)
    : item && !hasOldLayout(item)
      ? openKeyItem(item)?.state
      : undefined;
  const key = stored === undefined ? old?.key : KeyedState.deserialize(group, text, stored, UNHEARD);
  if (!key) return undefined;

  // Runs whose end gives no output have no timer, so they may still be stored after it.
  const { value: mark } = await Document.read<Watermark>(readOnlyContext(store), WATERMARK);
  const watermark = Math.max(mark?.time ?? -Infinity, view?.watermark ?? -Infinity);
  key.advance(Math.min(watermark, key.timerAt - 1), UNHEARD);
  const finished = [...(view?.progress.values() ?? [])].map((own) => [labelOf(own), own.next - 1] as const);
  const unsent = [...(view?.unsent.keys() ?? [])].flatMap((route) => view!.pending(route)).flatMap(decodeOutbox);
  return {
    pk,
    key: key.state.key,
    generation: Math.max(view?.generation ?? 0, old?.generation ?? 0),
    offsets: { ...key.formatOneOffsets, ...Object.fromEntries([...(view?.applied ?? []), ...finished]) },
    state: key.state,
    watermark,
    waiting: (key.waiting?.events ?? []).map((held) => ({
      time: held.time,
      position: held.position,
      event: eventOf(held),
    })),
    hasOutbox:
      item?.outbox !== undefined || unsent.some(({ key: owner }) => owner?.[0] === group.id && owner[1] === text),
    bytes: stored === undefined ? item!.body.length : Buffer.byteLength(stored),
    due: key.timerAt < Infinity ? key.timerAt : undefined,
    expiresAt: item?.expiresAt,
  };
}
