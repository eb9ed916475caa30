import pMap from "p-map";
import { parseJson } from "../../core/json";
import type { Lists, ValueList } from "../../core/lists";
import { type ChunkStore, IN_PARALLEL, readCopy, readJsonBlob } from "../chunked-blob";
import { type ListChange, listKey, listLabel, type ListName } from "./list-source";
import { SegmentIndex } from "./segments";
import type { ListContent, StoredList } from "./stored-list";

/** A `ValueList` over any way to find an entry. */
export function valueListOf(find: (value: string) => Omit<ListChange, "value"> | undefined): ValueList {
  const entryAt = (value: string, time: number): Omit<ListChange, "value"> | undefined => {
    const entry = find(value);
    return entry && !entry.removed && !(time >= (entry.expiresAt ?? Infinity)) ? entry : undefined;
  };
  return {
    has: (value, time) => entryAt(value, time) !== undefined,
    data(value, time) {
      const data = entryAt(value, time)?.data;
      return data === undefined ? undefined : parseJson(data);
    },
  };
}

/** What a function holds of one list. A generation that is still in use shares it, so it never changes. */
interface LoadedList {
  /** The names of the segments, joined. */
  readonly name: string;
  readonly index: SegmentIndex;
  /** By the name of each delta's blob, oldest first. */
  readonly deltas: ReadonlyMap<string, ReadonlyMap<string, ListChange>>;
}

/** Loads the lists of a generation, and reads only the parts that the generation before it did not have. */
export class ListCache {
  private loaded = new Map<string, LoadedList>();

  constructor(private readonly store: ChunkStore) {}

  /** Loads the `named` lists and no others. Throws if one cannot be loaded. */
  async load(named: readonly ListName[], stored: readonly StoredList[]): Promise<Lists> {
    const contents = new Map(stored.map((list) => [listKey(list), list.content]));
    const loaded = new Map<string, LoadedList>();
    const byTenant = new Map<string, Map<string, ValueList>>();
    const loadNamed = async ([key, { name, tenant = "" }]: [string, ListName]): Promise<void> => {
      const content = contents.get(key);
      if (!content) throw new Error(`the rule snapshot lacks the list ${listLabel({ name, tenant })}`);
      const list = await this.loadContent(content, this.loaded.get(key));
      loaded.set(key, list);
      byTenant.set(tenant, (byTenant.get(tenant) ?? new Map()).set(name, viewOf(list)));
    };
    await pMap(new Map(named.map((list) => [listKey(list), list])), loadNamed, IN_PARALLEL);
    this.loaded = loaded;
    return { get: (name, tenant = "") => byTenant.get(tenant)?.get(name) };
  }

  private async loadContent({ segments, entries, deltas }: ListContent, last?: LoadedList): Promise<LoadedList> {
    const { store } = this;
    const name = segments.map((blob) => blob.name).join();
    const index =
      last?.name === name
        ? last.index
        : new SegmentIndex(await pMap(segments, (blob) => readCopy(store, { blob }), IN_PARALLEL), entries);
    const loadedDeltas = await pMap(deltas, async ({ blob }) => {
      const known = last?.deltas.get(blob.name);
      if (known) return [blob.name, known] as const;
      const changes = await readJsonBlob<ListChange[]>(store, blob);
      return [blob.name, new Map(changes.map((change) => [change.value, change]))] as const;
    });
    return { name, index, deltas: new Map(loadedDeltas) };
  }
}

/** Each delta is under half the size of the one before, so there are few to look through. */
function viewOf({ index, deltas }: LoadedList): ValueList {
  const latestFirst = [...deltas.values()].reverse();
  return valueListOf((value) => {
    for (const delta of latestFirst) {
      const change = delta.get(value);
      if (change) return change;
    }
    return index.get(value);
  });
}
