// A journal's entries stay compressed in memory. Two bounded caches spare a batch the work of opening them: the text of
// keys whose block was inflated, and the objects of keys that were used lately. Both are fields of the keys' records,
// so a newer state of a key frees what was kept of the older one.
import { detached } from "../../core/text";
import type { KeyedState } from "../operator/keyed-state";
import { statesIn } from "./entry";
import type { CachedEntry, KeyRecord } from "./journal-view";

/** What the caches of all shards may hold together, in characters of state. */
const TEXT_CHARACTERS = 24 * 1024 * 1024;
const DECODED_CHARACTERS = 8 * 1024 * 1024;
/** What a key takes in memory beyond its text, in the same measure. */
const TEXT_OVERHEAD = 50;
const DECODED_OVERHEAD = 150;
/** The text of aggregates is much denser than that of runs. */
const AGGREGATES_DENSITY = 5;
/** A full cache is cut to this share of its limit, so that the walk over the entries is rare. */
const SHARE_KEPT = 0.75;

export class KeyCache {
  private textCharacters = 0;
  private decodedCharacters = 0;

  /** `entries` are the journal's, oldest first. `share` is 1 over the number of shards. */
  constructor(
    private readonly entries: readonly CachedEntry[],
    private readonly share: number,
  ) {}

  /** A key's stored text. The other keys of its block are kept too, unless they have newer states. */
  stateOf({ entry, index, state }: KeyRecord): string {
    if (state !== undefined) return state;
    let first = 0;
    for (const block of entry.blocks) {
      if (index >= first + block.count) {
        first += block.count;
        continue;
      }
      const states = statesIn(block);
      this.keepTexts(entry.keys.slice(first, first + block.count), states);
      return entry.keys[index]?.state ?? detached(states[index - first]);
    }
    throw new RangeError(`journal entry ${entry.number} has no state for one of its keys`);
  }

  /** Keeps a key's objects for the next batch. They must equal the record's stored state. */
  keepDecoded(record: KeyRecord, key: KeyedState, characters: number): void {
    this.forget(record);
    record.decoded = key;
    record.characters = characters;
    const limit = DECODED_CHARACTERS * this.share;
    if ((this.decodedCharacters += weightOf(key, characters)) <= limit) return;
    this.evict(
      (other) => this.takeDecoded(other),
      () => this.decodedCharacters <= SHARE_KEPT * limit,
    );
  }

  /** Takes a key's objects out of the cache, if they are in it. */
  takeDecoded(record: KeyRecord): KeyedState | undefined {
    const { decoded } = record;
    if (decoded) this.decodedCharacters -= weightOf(decoded, record.characters);
    record.decoded = undefined;
    return decoded;
  }

  forget(record: KeyRecord): void {
    this.takeDecoded(record);
    this.dropText(record);
  }

  private keepTexts(records: readonly (KeyRecord | undefined)[], states: readonly string[]): void {
    const limit = TEXT_CHARACTERS * this.share;
    if (this.textCharacters > limit) {
      this.evict(
        (other) => this.dropText(other),
        () => this.textCharacters <= SHARE_KEPT * limit,
      );
    }
    records.forEach((record, index) => {
      if (!record || record.state !== undefined) return;
      // Without the copy, each state would keep its whole block in memory.
      record.state = detached(states[index]);
      this.textCharacters += TEXT_OVERHEAD + record.state.length;
    });
  }

  private dropText(record: KeyRecord): void {
    if (record.state !== undefined) this.textCharacters -= TEXT_OVERHEAD + record.state.length;
    record.state = undefined;
  }

  /** The keys that changed longest ago go first. */
  private evict(drop: (record: KeyRecord) => void, isEnough: () => boolean): void {
    for (const entry of this.entries) {
      for (const record of entry.keys) if (record) drop(record);
      if (isEnough()) return;
    }
  }
}

function weightOf({ group }: KeyedState, characters: number): number {
  return DECODED_OVERHEAD + characters * (group.aggregates.all.length > 0 ? AGGREGATES_DENSITY : 1);
}
