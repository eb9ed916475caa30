// Turns one rehearsal of a history into the cost at any rate. A higher rate is taken to mean more keys, not busier ones,
// so each event changes as many keys as in the history, and a state lives as long. What the rate does change is how many
// states share an entry, and so how well they compress, and how soon the journal fills and must flush them.
import { blocksOf, encodeEntry, type KeyChange } from "../../runtime/commit/entry";
import { ENTRY_LIFE } from "../../runtime/commit/journal";
import type { CachedEntry, JournalView } from "../../runtime/commit/journal-view";
import { JOURNAL_LIMITS } from "../../runtime/limits";
import { batchesPerSecond, type Load } from "./bill";

/** What state and alerts consume at one rate. */
export interface StateLoad extends Load {
  readonly storedBytes: number;
  /** How long an entry stays in the journal, in milliseconds. */
  readonly journalSpan: number;
  /** The share of changed states that outlive the journal, and so are flushed to items of their own. */
  readonly flushedShare: number;
}

const SAMPLE_SIZE = 2_000;
/** Flushes keep a journal at about this share of its limits. */
const USUAL_FULLNESS = 0.82;
/** Each environment reads every entry. The timers function is one more. */
const MOST_ENVIRONMENTS = 4;
/** A key's item has this much beside its state. */
const ITEM_OVERHEAD_BYTES = 130;

/** Watches the entries of a rehearsal at the events' own pace. */
export class StateProfile {
  private writes = 0;
  private alertBytes = 0;
  /** Every so many states, so that they come from all of the history. */
  private sample: KeyChange[] = [];
  private stride = 1;
  /** For each state that has been replaced, how long it was needed. */
  private readonly lifetimes: number[] = [];
  private readonly latest = new Map<string, { at: number; until: number }>();

  observe(view: JournalView, { keys, at, outboxBytes }: CachedEntry): void {
    this.alertBytes += outboxBytes;
    for (const key of keys) {
      if (!key) continue;
      const name = `${key.groupId} ${key.text}`;
      const before = this.latest.get(name);
      if (before) this.lifetimes.push(Math.min(before.until, at) - before.at);
      this.latest.set(name, { at, until: Math.min(key.expiresAt, key.timerAt) });
      if (this.writes++ % this.stride === 0) this.sample.push({ ...key, state: view.cache.stateOf(key) });
      if (this.sample.length < 2 * SAMPLE_SIZE) continue;
      this.sample = this.sample.filter((_, index) => index % 2 === 0);
      this.stride *= 2;
    }
  }

  loadAt(eventsPerSecond: number, partitions: number, history: { events: number; alerts: number }): StateLoad {
    const [writesPerEvent, alertsPerEvent] = [this.writes / history.events, history.alerts / history.events];
    const batches = batchesPerSecond(eventsPerSecond, partitions);
    const batchSize = eventsPerSecond / batches;
    const bytesPerEvent =
      writesPerEvent * this.bytesPerState(writesPerEvent * batchSize) + this.alertBytes / history.events;
    const receiptsPerEvent = (1 - Math.exp(-alertsPerEvent * batchSize)) / batchSize;

    const lifetimes = [...this.lifetimes, ...Array.from(this.latest.values(), ({ at, until }) => until - at)];
    const { bytes, entries, keys, age } = JOURNAL_LIMITS;
    // A key that changes again takes no new place in the journal.
    const newKeysPerSecond = (eventsPerSecond * this.latest.size) / history.events;
    const seconds = Math.min(bytes / (bytesPerEvent * eventsPerSecond), entries / batches, keys / newKeysPerSecond);
    const journalSpan = USUAL_FULLNESS * Math.min(age, 1_000 * seconds);
    const outliving = lifetimes.filter((lifetime) => lifetime > journalSpan);
    const flushedShare = outliving.length / Math.max(1, lifetimes.length);
    const flushesPerEvent = flushedShare * writesPerEvent;
    const itemBytes = ITEM_OVERHEAD_BYTES + this.bytesPerState(1);
    // An item with a timer enters the index and leaves it, and is then written once more.
    const timerShare = this.sample.filter(({ timerAt }) => timerAt < Infinity).length / Math.max(1, this.sample.length);
    const itemSeconds = outliving.reduce((sum, lifetime) => sum + lifetime / 1_000, 0) / history.events;
    const readers = Math.min(partitions, MOST_ENVIRONMENTS);
    return {
      eventsPerSecond,
      partitions,
      alertsPerEvent,
      writeUnitsPerEvent:
        bytesPerEvent / 1_024 + receiptsPerEvent + flushesPerEvent * (Math.ceil(itemBytes / 1_024) + 3 * timerShare),
      readUnitsPerEvent: (readers * bytesPerEvent) / 4_096 + flushesPerEvent * Math.ceil(itemBytes / 4_096),
      storedBytes: eventsPerSecond * ((bytesPerEvent * ENTRY_LIFE) / 1_000 + itemSeconds * itemBytes),
      journalSpan,
      flushedShare,
    };
  }

  /** The size of a state, in an entry that has about this many. */
  private bytesPerState(statesPerEntry: number): number {
    const size = Math.max(1, Math.round(statesPerEntry));
    const sizeOf = (keys: readonly KeyChange[]): number =>
      encodeEntry({ facts: { at: 0 }, keys, blocks: blocksOf(keys), outboxes: [] }).length;
    let bytes = 0;
    for (let start = 0; start < this.sample.length; start += size)
      bytes += sizeOf(this.sample.slice(start, start + size)) - sizeOf([]);
    return bytes / Math.max(1, this.sample.length);
  }
}
