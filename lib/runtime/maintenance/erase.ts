// Erasing one value of one field. Nothing indexes what keys hold, so it first searches every key, in the journals and
// in items, by erasing the value from a copy. It then commits the change for each key that it found, which shadows the
// key's item, and overwrites that item. Old journal entries keep their copies until they expire (but see scrub.ts).
import pMap from "p-map";
import { formatFieldPath } from "../../core/field-path";
import { valueText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import type { Output } from "../../engine/output/alert";
import { QUARANTINE_PREFIX } from "../commit/document";
import { refuseNewerFormat } from "../commit/envelope";
import { hasOldLayout, openOldItem } from "../commit/format-1";
import { groupIdOf, KEY_PREFIX, keyPk, openKeyItem, tombstone } from "../commit/key-item";
import { shardOf } from "../commit/shards";
import type { StoredItem } from "../commit/store";
import { decodeOutbox } from "../delivery/message";
import { readReceipts } from "../delivery/receipts";
import type { Invocation } from "../invocation";
import { KeyedState } from "../operator/keyed-state";
import type { Runtime } from "../runtime";
import { changeKeys, type KeyUpdate, withTable } from "./change-keys";
import type { ErasedValue } from "./erased-value";

export interface ErasedCounts {
  /** Keys that have the value, and are removed whole. */
  keys: number;
  /** Other keys that held it. The next three counts are of what they held. */
  otherKeys: number;
  runs: number;
  waitingEvents: number;
  aggregateValues: number;
}

export interface ErasureReport extends ErasedCounts {
  /** Copies of damaged items, and damaged items that were not yet copied. */
  readonly quarantined: number;
  /** Alerts and notices that name the value and wait for their destination. They are still delivered. */
  readonly unsent: number;
}

interface KeyToErase {
  readonly groupId: string;
  readonly text: string;
  readonly counts: ErasedCounts;
}

const DAMAGED = Symbol("damaged");
const UNHEARD: Output = { alert() {}, notice() {}, conditionFailed() {} };

export class Erasure {
  /** By the pk of the key's item. */
  private readonly found = new Map<string, KeyToErase>();
  private readonly damaged = new Map<string, StoredItem>();
  private searched = 0;
  private onSearched?: (keys: number) => void;

  constructor(
    private readonly runtime: Runtime,
    private readonly subject: ErasedValue,
  ) {}

  /** Finds what `apply` would remove, and changes nothing. */
  async search(onProgress?: (keys: number) => void): Promise<ErasureReport> {
    this.onSearched = onProgress;
    await withTable(this.runtime, async (invocation) => {
      // The journals go first, so that a key which is flushed meanwhile is found in its item.
      this.searchJournals(invocation);
      for await (const items of invocation.store.scan("")) for (const item of items) this.searchItem(invocation, item);
    });
    return this.reportOf([...this.found.values()].map(({ counts }) => counts));
  }

  /** Removes what `search` found, and whatever has entered the journals since. */
  async apply(onProgress?: (keys: number, total: number) => void): Promise<ErasureReport> {
    this.onSearched = undefined;
    const { runtime, found, damaged } = this;
    await withTable(runtime, async (invocation) => this.searchJournals(invocation));
    const removed: ErasedCounts[] = [];
    const onErased = (counts: ErasedCounts): void => {
      removed.push(counts);
      onProgress?.(removed.length, found.size);
    };
    await changeKeys(
      runtime,
      [...found.values()].map((key) => this.updateOf(key, onErased)),
    );
    await withTable(runtime, async (invocation) => {
      const { store, settings } = invocation;
      await pMap(found.values(), (key) => overwriteItem(invocation, key), { concurrency: settings.concurrency });
      for (const item of damaged.values()) {
        if (item.pk.startsWith(QUARANTINE_PREFIX)) await store.remove(item.pk);
        else await store.write(tombstone(item.pk, item.entry, invocation.now()), item.writeId);
      }
    });
    return this.reportOf(removed);
  }

  private searchJournals({ journals, rules }: Invocation): void {
    for (const { view } of journals) {
      for (const record of view.records()) {
        const state = view.cache.stateOf(record);
        this.searchKey(KeyedState.deserialize(rules.group(record.groupId), record.text, state, UNHEARD), state);
      }
    }
  }

  private searchItem({ rules }: Invocation, item: StoredItem): void {
    if (item.pk.startsWith(KEY_PREFIX)) {
      const key = restore(item, rules.group(groupIdOf(item.pk)));
      // A damaged item is judged as its copy would be.
      if (key !== DAMAGED) return key && this.searchKey(key, this.subject.textIn(item));
    } else if (!item.pk.startsWith(QUARANTINE_PREFIX)) return;
    const isOwn = rules.groups.some(({ id }) => item.pk.includes(keyPk(id, this.subject.text)));
    if (isOwn || this.subject.mayBeIn(item)) this.damaged.set(item.pk, item);
  }

  /** `stored` is the text that the key was restored from. */
  private searchKey(key: KeyedState, stored: string): void {
    this.onSearched?.(++this.searched);
    const { group, text } = key;
    // Restoring leaves out the state of rules that are gone, which stays stored until the key is next written.
    const hasRemains = key.changed && this.subject.isIn(stored);
    const counts = this.eraseFrom(key, UNHEARD).counts ?? (hasRemains ? { ...noCounts(), otherKeys: 1 } : undefined);
    if (counts) this.found.set(keyPk(group.id, text), { groupId: group.id, text, counts });
  }

  /** There are no counts if the key holds nothing of the value. */
  private eraseFrom(key: KeyedState, out: Output): { key: KeyedState; counts?: ErasedCounts } {
    const { field, text } = this.subject;
    if (this.isOwnKey(key)) {
      const hadState = key.expiresAt > -Infinity || key.changed;
      return { key: emptyKey(key.group, key.text), counts: hadState ? { ...noCounts(), keys: 1 } : undefined };
    }
    const erased = key.erase(field, text, out);
    return { key, counts: Object.values(erased).some(Boolean) ? { keys: 0, otherKeys: 1, ...erased } : undefined };
  }

  /** The fields of a group whose rules are all gone are not known, so there any part of the key counts. */
  private isOwnKey({ group, state }: KeyedState): boolean {
    const name = formatFieldPath(this.subject.field);
    const isTheField = (part: number): boolean =>
      group.rules.length === 0 || group.keyFields.some((fields) => formatFieldPath(fields[part]) === name);
    return state.key.some((value, part) => valueText(value) === this.subject.text && isTheField(part));
  }

  private updateOf(
    { groupId, text, counts: foundCounts }: KeyToErase,
    onErased: (counts: ErasedCounts) => void,
  ): KeyUpdate {
    let counts = foundCounts;
    return {
      groupId,
      text,
      run: (stored, { rules }, out) => {
        const result = stored && this.eraseFrom(stored, out);
        counts = result?.counts ?? foundCounts;
        const key = result?.key ?? emptyKey(rules.group(groupId), text);
        // It is written even if only its item holds the value, because only an item that is shadowed can be emptied.
        key.changed = true;
        return key;
      },
      onCommitted: () => onErased(counts),
    };
  }

  private async reportOf(all: readonly ErasedCounts[]): Promise<ErasureReport> {
    const total = noCounts();
    for (const counts of all)
      for (const name of Object.keys(total) as (keyof ErasedCounts)[]) total[name] += counts[name];
    return { ...total, quarantined: this.damaged.size, unsent: await this.countUnsent() };
  }

  private countUnsent(): Promise<number> {
    return withTable(this.runtime, async (invocation) => {
      let count = 0;
      for (const journal of invocation.journals) {
        await readReceipts(invocation, journal, journal.view.allPending());
        for (const outbox of journal.view.allPending())
          count += decodeOutbox(outbox).filter(({ body }) => this.subject.isIn(body)).length;
      }
      return count;
    });
  }
}

/** Empties an item that the journal shadows. The tombstone's number also stops a slow flush of any older state. */
async function overwriteItem({ store, journals, now }: Invocation, { groupId, text }: KeyToErase): Promise<void> {
  const entry = journals[shardOf(text, journals.length)].view.find(groupId, text)?.entry.number;
  // A key that has left the journal again was flushed, which has replaced its item.
  if (entry === undefined) return;
  const pk = keyPk(groupId, text);
  for (;;) {
    const item = (await store.read([pk])).get(pk);
    if ((item?.entry ?? 0) >= entry) return;
    if ((await store.write(tombstone(pk, entry - 1, now()), item?.writeId)) !== undefined) return;
  }
}

/** Gives `undefined` for a key that has ended. */
function restore(item: StoredItem, group: KeyGroup): KeyedState | undefined | typeof DAMAGED {
  refuseNewerFormat(item);
  try {
    if (hasOldLayout(item)) return openOldItem(item, group, UNHEARD)?.key;
    const stored = openKeyItem(item);
    return stored && KeyedState.deserialize(group, stored.text, stored.state, UNHEARD);
  } catch {
    return DAMAGED;
  }
}

/** A key of several fields keeps their number, since its text is made from them. */
function emptyKey(group: KeyGroup, text: string): KeyedState {
  return new KeyedState(group, text, group.create(group.paths.length > 1 ? (JSON.parse(text) as string[]) : [text]));
}

function noCounts(): ErasedCounts {
  return { keys: 0, otherKeys: 0, runs: 0, waitingEvents: 0, aggregateValues: 0 };
}
