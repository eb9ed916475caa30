import type { Route } from "../delivery/message";
import type { KeyedState } from "../operator/keyed-state";
import { labelOf, nameOf, type Progress } from "../watermark/progress";
import type { EncodedOutbox, EntryContents, EntryFacts, KeySummary, OutboxName, StateBlock } from "./entry";
import { KeyCache } from "./key-cache";

/** Where a key's newest state is. A newer state gets a new record, so a record's identity tells whether it changed. */
export interface KeyRecord extends KeySummary {
  readonly entry: CachedEntry;
  /** Its place among the entry's keys. */
  readonly index: number;
  /** The state as text, if this process has inflated its block lately. */
  state: string | undefined;
  /** The state as objects, if this process has used it lately. */
  decoded: KeyedState | undefined;
  /** The length of its text, while `decoded` is set. */
  characters: number;
}

export interface CachedEntry {
  readonly number: number;
  readonly at: number;
  /** Without the outboxes that it carries forward, which have a bound of their own. */
  readonly bytes: number;
  /** Of its own alerts and notices. */
  readonly outboxBytes: number;
  readonly blocks: readonly StateBlock[];
  /** A key that a later entry holds is taken out. */
  readonly keys: (KeyRecord | undefined)[];
  /** No key of it has an earlier timer. */
  firstTimer: number;
}

/** An outbox that is not known to be delivered. */
export interface PendingOutbox extends EncodedOutbox {
  readonly origin: number;
  /** The entry that holds it now, and when that was written. */
  readonly entry: number;
  readonly at: number;
}

/** What a shard's journal amounts to: the result of applying its entries in order. It does no I/O. */
export class JournalView {
  readonly entries: CachedEntry[] = [];
  bytes = 0;
  keyCount = 0;
  generation = 0;
  watermark = -Infinity;
  /** By partition name. */
  readonly progress = new Map<string, Progress>();
  /** By partition label. */
  readonly applied = new Map<string, number>();
  /** For each destination, by the entry that first held it. */
  readonly unsent = new Map<Route, Map<number, PendingOutbox>>();
  unsentBytes = 0;
  /** The keys of the entries up to this one may have items. */
  flushingUpTo = 0;
  flushBeganAt = -Infinity;
  /** The last entry that began or ended a flush. */
  lastFlushEntry = 0;
  itemsExpireAt: Readonly<Record<string, number | null>> = {};
  firstItemTimer = Infinity;
  hasLostEntries = false;
  splitInto: number | undefined;
  readonly cache: KeyCache;
  private readonly keys = new Map<string, Map<string, KeyRecord>>();

  /** `start` is the first entry that is needed, and `head` the last that is applied. `share` is 1 over the shards. */
  constructor(
    public start: number,
    public head: number,
    share: number,
  ) {
    this.cache = new KeyCache(this.entries, share);
  }

  find(groupId: string, text: string): KeyRecord | undefined {
    return this.keys.get(groupId)?.get(text);
  }

  *records(): Iterable<KeyRecord> {
    for (const group of this.keys.values()) yield* group.values();
  }

  /** False if every item that was flushed for this group of rules has expired by the watermark. */
  mayHaveItems(groupId: string, watermark: number): boolean {
    const expiry = this.itemsExpireAt[groupId];
    return this.hasLostEntries || expiry === null || expiry > Math.max(watermark, this.watermark);
  }

  /** The highest offset of a partition that this shard's keys have taken; -1 for none. */
  appliedUpTo(name: string, label: string): number {
    const progress = this.progress.get(name);
    const finished = progress && labelOf(progress) === label ? progress.next - 1 : -1;
    return Math.max(finished, this.applied.get(label) ?? -1);
  }

  /** The keys whose timer is due, oldest entries first. */
  due(watermark: number, most: number): KeyRecord[] {
    const due: KeyRecord[] = [];
    for (const entry of this.entries) {
      if (entry.firstTimer > watermark) continue;
      entry.firstTimer = Infinity;
      for (const key of entry.keys) {
        if (key && key.timerAt < entry.firstTimer) entry.firstTimer = key.timerAt;
        if (key && key.timerAt <= watermark && due.length < most) due.push(key);
      }
      if (due.length === most) break;
    }
    return due;
  }

  /** The outboxes that wait for a destination, oldest first. */
  pending(route: Route): PendingOutbox[] {
    return [...(this.unsent.get(route)?.values() ?? [])].sort((a, b) => a.origin - b.origin);
  }

  allPending(): PendingOutbox[] {
    return [...this.unsent.keys()].flatMap((route) => this.pending(route));
  }

  markSent([origin, route]: OutboxName): void {
    const pending = this.unsent.get(route);
    this.unsentBytes -= pending?.get(origin)?.bytes.length ?? 0;
    if (pending?.delete(origin) && pending.size === 0) this.unsent.delete(route);
  }

  apply(number: number, { facts, keys, blocks, outboxes }: EntryContents, size: number): void {
    const carried = outboxes.reduce((sum, { origin, bytes }) => sum + (origin === undefined ? 0 : bytes.length), 0);
    const outboxBytes = outboxes.reduce((sum, { bytes }) => sum + bytes.length, 0) - carried;
    const entry: CachedEntry = {
      number,
      at: facts.at,
      bytes: size - carried,
      outboxBytes,
      blocks,
      keys: [],
      firstTimer: Infinity,
    };
    this.head = number;
    this.entries.push(entry);
    this.bytes += entry.bytes;
    for (const key of keys) this.addKey(key, entry);
    for (const name of facts.sent ?? []) this.markSent(name);
    for (const outbox of outboxes) {
      const origin = outbox.origin ?? number;
      this.markSent([origin, outbox.route]);
      if (!this.unsent.has(outbox.route)) this.unsent.set(outbox.route, new Map());
      this.unsent.get(outbox.route)!.set(origin, { ...outbox, origin, entry: number, at: facts.at });
      this.unsentBytes += outbox.bytes.length;
    }
    this.applyFacts(number, facts);
  }

  private addKey({ groupId, text, timerAt, expiresAt, hasItem }: KeySummary, entry: CachedEntry): void {
    let group = this.keys.get(groupId);
    if (!group) this.keys.set(groupId, (group = new Map()));
    const older = group.get(text);
    if (older) {
      this.cache.forget(older);
      older.entry.keys[older.index] = undefined;
    } else this.keyCount++;
    const index = entry.keys.length;
    const record: KeyRecord = {
      groupId,
      text,
      timerAt,
      expiresAt,
      hasItem,
      entry,
      index,
      state: undefined,
      decoded: undefined,
      characters: 0,
    };
    group.set(text, record);
    entry.keys.push(record);
    if (timerAt < entry.firstTimer) entry.firstTimer = timerAt;
  }

  private applyFacts(number: number, facts: EntryFacts): void {
    const { generation = 0, watermark = -Infinity, flushing, checkpoint } = facts;
    this.generation = Math.max(this.generation, generation);
    this.watermark = Math.max(this.watermark, watermark);
    this.splitInto ??= facts.splitInto;
    for (const progress of facts.progress ?? []) this.progress.set(nameOf(progress), progress);
    for (const [label, offset] of Object.entries(facts.applied ?? {})) this.applied.set(label, offset);
    if (flushing !== undefined) {
      this.flushingUpTo = Math.max(this.flushingUpTo, flushing);
      this.flushBeganAt = facts.at;
      this.lastFlushEntry = number;
    }
    if (!checkpoint) return;
    this.itemsExpireAt = checkpoint.itemsExpireAt;
    this.firstItemTimer = checkpoint.firstItemTimer ?? Infinity;
    this.hasLostEntries ||= checkpoint.hasLostEntries ?? false;
    this.flushBeganAt = -Infinity;
    this.lastFlushEntry = number;
    this.dropBefore(checkpoint.start);
  }

  private dropBefore(start: number): void {
    this.start = Math.max(this.start, start);
    const kept = this.entries.findIndex(({ number }) => number >= start);
    for (const entry of this.entries.splice(0, kept)) {
      this.bytes -= entry.bytes;
      for (const key of entry.keys.splice(0)) {
        if (key) this.cache.forget(key);
        if (key && this.keys.get(key.groupId)!.delete(key.text)) this.keyCount--;
      }
    }
    // The checkpoint has carried forward those of their outboxes that were not delivered.
    for (const pending of [...this.unsent.values()].flatMap((outboxes) => [...outboxes.values()])) {
      if (pending.entry < start) this.markSent([pending.origin, pending.route]);
    }
  }
}
