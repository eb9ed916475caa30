// A flush keeps a journal within its limits. It announces which entries it is about to drop, writes the keys that are
// still needed from them to their items, and then appends a checkpoint, which repeats their offsets and unsent alerts
// and moves the journal's start. Most keys have changed again or expired by then, and cost nothing.
import pMap from "p-map";
import { readReceipts } from "../delivery/receipts";
import type { Invocation } from "../invocation";
import { updateDocument } from "./document";
import type { Checkpoint, EntryContents, EntryFacts } from "./entry";
import type { Journal, Manifest } from "./journal";
import type { CachedEntry, JournalView, KeyRecord } from "./journal-view";
import { keyItem, keyPk, tombstone } from "./key-item";
import { IF_NEWER } from "./store";
import { appendEntry } from "./transaction";

/** As shares of the limits: the timers function flushes at the first, and a flush aims for the second. */
const FLUSH_AT = 0.85;
const FLUSH_TO = 0.8;
/** A batch flushes at the limit, unless another flush began within `FLUSH_LEASE`. From here on it always does. */
const FLUSH_URGENTLY_AT = 1.2;
const FLUSH_LEASE = 30_000;
/** Keeps one flush within seconds, in a function with little CPU. */
const MOST_KEYS_PER_FLUSH = 2_000;
/** Unsent alerts beyond this many bytes are carried forward in an entry of their own. */
const MOST_CARRIED_BY_CHECKPOINT = 32 * 1024;
/** A sweep must get back to the watermark, while a batch may take as long as it needs to make room. */
const MOST_FLUSHES = { timers: 1, batch: 20 };

/** How full the journal is: 1 is at its share of the tightest limit. */
export function fullnessOf({ limits }: Pick<Invocation, "limits">, { view, shards }: Journal): number {
  return (
    shards * Math.max(view.bytes / limits.bytes, view.keyCount / limits.keys, view.entries.length / limits.entries)
  );
}

/** Flushes while the journal needs it, up to `MOST_FLUSHES` times. The timers start sooner, so batches seldom have to. */
export async function flushIfNeeded(invocation: Invocation, journal: Journal, by: "batch" | "timers"): Promise<void> {
  for (let flushes = 0; flushes < MOST_FLUSHES[by] && needsFlush(invocation, journal, by); flushes++) {
    await flush(invocation, journal, lastEntryToDrop(invocation, journal));
  }
}

function needsFlush(invocation: Invocation, journal: Journal, by: "batch" | "timers"): boolean {
  const { view } = journal;
  const now = invocation.now();
  const fullness = fullnessOf(invocation, journal);
  const age = (now - (view.entries[0]?.at ?? now)) / invocation.limits.age;
  const isNeeded = by === "timers" ? fullness >= FLUSH_AT || age >= 1 : fullness >= 1 || age >= 2;
  const isUnderWay = now < view.flushBeganAt + FLUSH_LEASE && fullness < FLUSH_URGENTLY_AT;
  return isNeeded && !isUnderWay;
}

/** Drops the entries up to `upTo`. */
export async function flush(invocation: Invocation, journal: Journal, upTo: number): Promise<void> {
  const { store, report, settings } = invocation;
  const watermark = Math.max(invocation.watermark, journal.view.watermark);
  const isLive = ({ expiresAt }: KeyRecord): boolean => expiresAt > watermark;
  const keysToWrite = (): KeyRecord[] =>
    entriesUpTo(journal.view, upTo).flatMap(
      ({ keys }) => keys.filter((key) => key && (key.hasItem || isLive(key))) as KeyRecord[],
    );

  if (keysToWrite().length > 0) await appendEntry(invocation, journal, () => bareEntry(invocation, { flushing: upTo }));
  const keys = keysToWrite();
  const { view } = journal;
  const write = async (key: KeyRecord): Promise<void> => {
    const item = isLive(key)
      ? keyItem(key, view.cache.stateOf(key), key.entry.number, watermark, invocation.now())
      : tombstone(keyPk(key.groupId, key.text), key.entry.number, invocation.now());
    await store.write(item, IF_NEWER);
    report.keysFlushed++;
  };
  await pMap(keys, write, { concurrency: settings.concurrency, stopOnError: false }).catch((error: AggregateError) => {
    throw error.errors[0];
  });

  const outboxes = view.allPending();
  await readReceipts(
    invocation,
    journal,
    outboxes.filter(({ entry, origin }) => entry <= upTo && entry === origin),
  );
  await carryBacklog(invocation, journal, upTo);
  const live = keys.filter(isLive);
  const done = await appendEntry(invocation, journal, () =>
    journal.view.start > upTo ? undefined : checkpointOf(invocation, journal.view, upTo + 1, live),
  );
  if (!done) return;
  const { start, head } = journal.view;
  await updateDocument<Manifest>(invocation, journal.manifestPk, (manifest) =>
    manifest && manifest.start < start ? { ...manifest, start, head } : undefined,
  );
}

/**
 * Copies a large backlog of unsent alerts into an entry of its own, which is encoded only once. The checkpoint could
 * carry them, but it is encoded again after each lost race, and would then be too slow ever to win on a busy journal.
 */
async function carryBacklog(invocation: Invocation, journal: Journal, upTo: number): Promise<void> {
  const outboxes = journal.view.allPending().filter(({ entry }) => entry <= upTo);
  if (outboxes.reduce((sum, { bytes }) => sum + bytes.length, 0) <= MOST_CARRIED_BY_CHECKPOINT) return;
  const entry = { ...bareEntry(invocation, {}), outboxes };
  await appendEntry(invocation, journal, () => (journal.view.start > upTo ? undefined : entry));
}

/** The checkpoint that replaces the entries before `start`. The keys in `flushed` must be in their items already. */
export function checkpointOf(
  invocation: Invocation,
  view: JournalView,
  start: number,
  flushed: readonly KeyRecord[],
): EntryContents {
  const itemsExpireAt: Record<string, number | null> = { ...view.itemsExpireAt };
  let { firstItemTimer } = view;
  for (const { groupId, expiresAt, timerAt } of flushed) {
    const known = itemsExpireAt[groupId];
    itemsExpireAt[groupId] = known === null || expiresAt === Infinity ? null : Math.max(known ?? expiresAt, expiresAt);
    firstItemTimer = Math.min(firstItemTimer, timerAt);
  }
  const checkpoint: Checkpoint = {
    start,
    itemsExpireAt,
    ...(firstItemTimer < Infinity && { firstItemTimer }),
    ...(view.hasLostEntries && { hasLostEntries: true }),
  };
  const watermark = Math.max(invocation.watermark, view.watermark);
  const entry = bareEntry(invocation, {
    checkpoint,
    generation: view.generation,
    watermark: watermark > -Infinity ? watermark : undefined,
    progress: [...view.progress.values()],
    applied: Object.fromEntries(view.applied),
  });
  return { ...entry, outboxes: view.allPending().filter((outbox) => outbox.entry < start) };
}

/** An entry with no keys and no alerts. */
export function bareEntry({ now }: Pick<Invocation, "now">, facts: Omit<EntryFacts, "at">): EntryContents {
  return { facts: { at: now(), ...facts }, keys: [], blocks: [], outboxes: [] };
}

function entriesUpTo({ entries }: JournalView, upTo: number): CachedEntry[] {
  return entries.filter(({ number }) => number <= upTo);
}

function lastEntryToDrop({ limits, now, watermark }: Invocation, { view, shards }: Journal): number {
  const share = FLUSH_TO / shards;
  // The flush's own two entries count too.
  const excess = {
    bytes: view.bytes - share * limits.bytes,
    keys: view.keyCount - share * limits.keys,
    entries: view.entries.length + 2 - share * limits.entries,
  };
  const oldBefore = now() - FLUSH_TO * limits.age;
  let last = view.entries[0].number;
  let keysToWrite = 0;
  for (const { number, at, bytes, keys } of view.entries) {
    if (keysToWrite >= MOST_KEYS_PER_FLUSH) break;
    if (at >= oldBefore && excess.bytes <= 0 && excess.keys <= 0 && excess.entries <= 0) break;
    last = number;
    excess.bytes -= bytes;
    excess.entries--;
    for (const key of keys) {
      if (key) excess.keys--;
      if (key && (key.hasItem || key.expiresAt > Math.max(watermark, view.watermark))) keysToWrite++;
    }
  }
  return last;
}
