// Finds a key's state: in the journal, or else in the key's own item. A key that is in neither has none.
import pMap from "p-map";
import type { KeyGroup } from "../../engine/key-group";
import { OutputCollector } from "../delivery/output-collector";
import { FencedError, type Invocation } from "../invocation";
import { LONGEST_INVOCATION } from "../limits";
import { KeyedState } from "../operator/keyed-state";
import { quarantine } from "./document";
import { refuseNewerFormat, UnreadableError } from "./envelope";
import { fenceKey, hasOldLayout, openOldItem, readOldOutbox } from "./format-1";
import type { JournalView, KeyRecord } from "./journal-view";
import { keyPk, openKeyItem } from "./key-item";
import type { StoredItem } from "./store";

export interface KeyName {
  readonly group: KeyGroup;
  readonly text: string;
}

/** A key as a transaction found it. */
export interface LoadedKey {
  /** Its place in the journal, if it is there. */
  readonly record: KeyRecord | undefined;
  /** `undefined` for a key with no state. */
  key: KeyedState | undefined;
  /** Takes the alerts and notices that loading and changing the key give. */
  readonly out: OutputCollector;
  hasItem: boolean;
  /** The length of its stored text. */
  decodedCharacters: number;
}

/** Reads the items of those keys that the journal lacks, where the key's group may have any. */
export async function readItems(
  invocation: Invocation,
  view: JournalView,
  names: readonly KeyName[],
): Promise<Map<KeyName, StoredItem>> {
  const { store, report, settings } = invocation;
  const { upgradedAt } = invocation.layout;
  const mayHaveItem = ({ group, text }: KeyName): boolean =>
    (upgradedAt !== undefined || view.mayHaveItems(group.id, invocation.watermark)) && !view.find(group.id, text);
  const missing = new Map(names.filter(mayHaveItem).map((name) => [keyPk(name.group.id, name.text), name]));
  if (missing.size === 0) return new Map();

  const items = await store.read([...missing.keys()]);
  report.keysRead += missing.size;
  if (upgradedAt !== undefined && invocation.now() < upgradedAt + LONGEST_INVOCATION) {
    const fence = async (pk: string): Promise<unknown> =>
      items.set(pk, await fenceKey(store, pk, items.get(pk), invocation.now()));
    await pMap(missing.keys(), fence, { concurrency: settings.concurrency });
  }
  return new Map([...items].map(([pk, item]) => [missing.get(pk)!, item]));
}

/** Restores a key from the journal. The caller gets the only reference to its objects, and may change them. */
export function loadFromJournal(invocation: Invocation, view: JournalView, name: KeyName): LoadedKey {
  const { group, text } = name;
  const record = view.find(group.id, text);
  const out = new OutputCollector(invocation, name);
  if (!record) return { record, key: undefined, out, hasItem: false, decodedCharacters: 0 };

  const hasItem = record.hasItem || record.entry.number <= view.flushingUpTo;
  const decoded = view.cache.takeDecoded(record);
  // Objects that were decoded under other rules belong to another group object.
  if (decoded?.group === group) return { record, key: decoded, out, hasItem, decodedCharacters: record.characters };
  const state = view.cache.stateOf(record);
  return {
    record,
    key: KeyedState.deserialize(group, text, state, out),
    out,
    hasItem,
    decodedCharacters: state.length,
  };
}

/** Restores a key from its item. A damaged item is quarantined, and the key starts afresh with a notice. */
export async function loadFromItem(invocation: Invocation, name: KeyName, item: StoredItem): Promise<LoadedKey> {
  const { store } = invocation;
  refuseNewerFormat(item);
  const out = new OutputCollector(invocation, name);
  const loaded: LoadedKey = {
    record: undefined,
    key: undefined,
    out,
    hasItem: true,
    decodedCharacters: item.body.length,
  };
  try {
    if (item.outbox) out.adopt(await readOldOutbox(store, item));
  } catch (error) {
    if (!(error instanceof UnreadableError)) throw error;
    out.notice(await quarantine(store, item, error, invocation.now()));
  }
  try {
    loaded.key = restore(invocation, name, item, out);
    loaded.hasItem = loaded.key !== undefined || !out.isEmpty;
  } catch (error) {
    if (error instanceof FencedError) throw error;
    out.notice(await quarantine(store, item, error, invocation.now()));
  }
  return loaded;
}

function restore(
  invocation: Invocation,
  name: KeyName,
  item: StoredItem,
  out: OutputCollector,
): KeyedState | undefined {
  if (!hasOldLayout(item)) {
    const stored = openKeyItem(item);
    return stored && KeyedState.deserialize(name.group, name.text, stored.state, out);
  }
  const old = openOldItem(item, name.group, out);
  if (old && old.generation > invocation.generation) throw new FencedError(`${item.pk} was written under newer rules`);
  return old?.key;
}
