// How a list gets from the database into the snapshot, at a cost in proportion to its change.
//
// Triggers count each list's changes, and log which values they touched. A poll compares that count with the
// snapshot's. If it rose, the changed values are read and stored as a delta on top of the list's segments. Like the
// levels of a log-structured merge tree, a delta is merged with the one before it once it is half that size, and when
// the deltas have grown large the list is read whole again.
//
// Reading a large list takes many queries, between which it may change. So the changes that were logged meanwhile are
// read afterwards and laid on top. The result is the list as one committed transaction left it.
import pMap from "p-map";
import { overLimit } from "../../core/text";
import { type ChunkStore, compress, type CompressedText, IN_PARALLEL, readJsonBlob, writeBlob } from "../chunked-blob";
import {
  checkedEntry,
  InvalidListError,
  LIST_LIMITS,
  type ListChange,
  listKey,
  type ListSource,
  type ListState,
} from "./list-source";
import { SegmentWriter } from "./segments";
import { blobsOfLists, type ListContent, sizeOf, type StoredList } from "./stored-list";

/** A list of up to this many entries is read whole at each change, which is as cheap as a delta. */
const SMALL_LIST = 1_000;
/** The deltas may hold changes to a tenth of a list, and no more than this. */
const MOST_CHANGES = 50_000;

export interface ListSyncOptions {
  /** Without one, there are no lists. */
  readonly source?: ListSource;
  readonly store: ChunkStore;
  /** Only this tenant's lists; unset takes all. */
  readonly tenant?: string;
  /** Of the head that will name what is written. */
  readonly revision: number;
  /** The names of stored blobs that are damaged. */
  readonly lost: ReadonlySet<string>;
}

/** The lists of the next snapshot, given those of the last. It stores their content, but no head names that yet. */
export async function syncLists(options: ListSyncOptions, last: readonly StoredList[]): Promise<StoredList[]> {
  const { source, tenant, lost } = options;
  const isWhole = (list: StoredList): boolean => !blobsOfLists([list]).some(({ name }) => lost.has(name));
  const lists = new Map<string, StoredList>(
    last.filter(isWhole).map((list) => [listKey(list), { ...list, isDeleted: true }]),
  );
  let bytes = [...lists.values()].reduce((sum, { content }) => sum + sizeOf(content).bytes, 0);

  for (const state of (await source?.states()) ?? []) {
    if (tenant && state.tenant !== tenant) continue;
    const known = lists.get(listKey(state));
    const earlier = known && { ...known, isDeleted: undefined };
    bytes -= sizeOf(earlier?.content).bytes;
    const list = await new ListUpdate(options, source!, state, LIST_LIMITS.bytes - bytes).from(earlier);
    bytes += sizeOf(list.content).bytes;
    lists.set(listKey(state), list);
  }
  return [...lists.keys()].sort().map((key) => lists.get(key)!);
}

/** The update of one list in one poll. `room` is the bytes that the other lists leave. */
class ListUpdate {
  constructor(
    private readonly options: ListSyncOptions,
    private readonly source: ListSource,
    private readonly state: ListState,
    private readonly room: number,
  ) {}

  async from(last: StoredList | undefined): Promise<StoredList> {
    const { state, room } = this;
    if (last && this.isUpToDate(last)) return last;
    try {
      const updated = (last && (await this.addDelta(last))) ?? (await this.readWhole(last?.content));
      // It changed faster than it could be read. The next poll tries again.
      return updated ?? last ?? { ...state, position: undefined, refused: "it changed while it was read" };
    } catch (error) {
      if (!(error instanceof InvalidListError)) throw error;
      return { ...state, content: last?.content, refused: error.message, room };
    }
  }

  private isUpToDate({ position, isEmpty, room = Infinity }: StoredList): boolean {
    const { state } = this;
    // MySQL's TRUNCATE fires no trigger, so emptiness counts as well.
    if (isEmpty !== state.isEmpty || this.room > room) return false;
    return isEmpty || (position !== undefined && JSON.stringify(position) === JSON.stringify(state.position));
  }

  /** `undefined` if the list has to be read whole. */
  private async addDelta({ content, position, refused }: StoredList): Promise<StoredList | undefined> {
    const { state } = this;
    if (!content || !position || !state.position || refused !== undefined || state.isEmpty) return undefined;
    const allowance = Math.min(content.entries / 10, MOST_CHANGES) - sizeOf(content).changes;
    if (content.entries <= SMALL_LIST || allowance < 1) return undefined;
    const logged = await this.source.changesSince(state, position);
    if (!logged || logged.changes.length > allowance) return undefined;

    const changes = logged.changes.map(checkedEntry);
    const { entries, bytes } = sizeOf(content);
    if (entries + changes.length > LIST_LIMITS.entries || bytes + JSON.stringify(changes).length > this.room)
      return undefined;
    return { ...state, position: logged.position, content: await this.withChanges(content, changes) };
  }

  private async withChanges(content: ListContent, latest: readonly ListChange[]): Promise<ListContent> {
    const { store, revision } = this.options;
    if (latest.length === 0) return content;
    const deltas = [...content.deltas];
    let changes = latest;
    while (deltas.length > 0 && deltas.at(-1)!.changes <= 2 * changes.length) {
      const earlier = await readJsonBlob<ListChange[]>(store, deltas.pop()!.blob);
      changes = [...new Map([...earlier, ...changes].map((change) => [change.value, change])).values()];
    }
    const text = JSON.stringify(changes);
    const blob = await writeBlob(store, compress(text), revision);
    return { ...content, deltas: [...deltas, { blob, changes: changes.length, bytes: text.length }] };
  }

  /** `undefined` if what was read may not be the list of one moment. */
  private async readWhole(last: ListContent | undefined): Promise<StoredList | undefined> {
    const { state, source, options } = this;
    const { segments, pages, ...size } = await this.readSegments();
    const digests = (texts: readonly { digest: string }[] = []): string => texts.map(({ digest }) => digest).join();

    const logged = pages > 1 && state.position ? await source.changesSince(state, state.position) : undefined;
    if (pages > 1 && !logged && digests(segments) !== digests(last?.segments)) {
      // With no log to say what changed meanwhile, two readings have to agree.
      if (state.position || digests(segments) !== digests((await this.readSegments()).segments)) return undefined;
    }

    const changes = logged?.changes.map(checkedEntry) ?? [];
    const stored = new Map(last?.segments.map((blob) => [blob.digest, blob]));
    const blobs = await pMap(
      segments,
      (segment) => stored.get(segment.digest) ?? writeBlob(options.store, segment, options.revision),
      IN_PARALLEL,
    );
    const content = await this.withChanges({ segments: blobs, ...size, deltas: [] }, changes);
    return { ...state, position: logged?.position ?? state.position, content };
  }

  private async readSegments(): Promise<{ segments: CompressedText[]; entries: number; bytes: number; pages: number }> {
    const writer = new SegmentWriter();
    let pages = 0;
    for await (const page of this.state.isEmpty ? [] : this.source.entries(this.state)) {
      for (const entry of page) writer.add(checkedEntry(entry));
      this.holdToLimits(writer);
      pages++;
    }
    const segments = writer.finish();
    this.holdToLimits(writer);
    return { segments, entries: writer.entries, bytes: writer.bytes, pages };
  }

  private holdToLimits({ entries, bytes }: SegmentWriter): void {
    if (entries > LIST_LIMITS.entries) throw new InvalidListError(overLimit("entries", entries, LIST_LIMITS.entries));
    if (bytes <= this.room) return;
    throw new InvalidListError(
      overLimit("bytes in all lists", LIST_LIMITS.bytes - this.room + bytes, LIST_LIMITS.bytes),
    );
  }
}
