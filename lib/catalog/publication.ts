import pMap from "p-map";
import {
  type ChunkedBlobRef,
  compress,
  DamagedSnapshotError,
  digestOf,
  expireBlob,
  IN_PARALLEL,
  writeBlob,
} from "./chunked-blob";
import { blobsOfLists, type StoredList } from "./lists/stored-list";
import type { SnapshotPlan } from "./plan";
import { writeHeadBackup } from "./repair";
import { blobsOf, type Head, readHead, readLists, sameContent, SNAPSHOT_FORMAT, type SnapshotStore } from "./snapshot";

/** How often a poll that changes nothing is recorded. */
const HEARTBEAT = 15_000;
/** Far longer than any invocation that may still be reading the chunks. */
const CHUNK_GRACE = 3_600_000;

export interface Publication {
  /** The head as it is now. */
  readonly head: Head;
  /** False if another refresher wrote something else first. */
  readonly won: boolean;
}

/** The snapshot that is to be replaced. */
export interface LastSnapshot {
  readonly head?: Head;
  readonly lists: readonly StoredList[];
  /** The names of its blobs that are damaged beyond repair. */
  readonly lost: ReadonlySet<string>;
}

/**
 * Writes the blobs that differ from the last snapshot's, then the head that names them. The first generation waits for
 * a valid rule, so that no backlog is consumed with nothing to match it.
 */
export async function publish(
  store: SnapshotStore,
  { entries, statuses, lists }: SnapshotPlan & { readonly lists: readonly StoredList[] },
  last: LastSnapshot,
  now: number,
): Promise<Publication> {
  const { head } = last;
  const revision = (head?.revision ?? 0) + 1;
  const write = async (value: unknown, current?: ChunkedBlobRef, hasBackup?: true): Promise<ChunkedBlobRef> => {
    const text = JSON.stringify(value);
    const isUsable = current && current.hasBackup === hasBackup && !last.lost.has(current.name);
    return isUsable && current.digest === digestOf(text)
      ? current
      : writeBlob(store, compress(text), revision, hasBackup);
  };
  const isWaiting = !head?.snapshot && entries.length === 0;
  const blobs = {
    snapshot: isWaiting ? undefined : await write(entries, head?.snapshot, true),
    statuses: await write(statuses, head?.statuses),
    lists: lists.length === 0 ? undefined : await write(lists, head?.lists, true),
  };

  const isNew =
    !isWaiting && (blobs.snapshot?.digest !== head?.snapshot?.digest || blobs.lists?.digest !== head?.lists?.digest);
  const next: Head = {
    format: SNAPSHOT_FORMAT,
    revision,
    generation: (head?.generation ?? 0) + (isNew ? 1 : 0),
    ...blobs,
    publishedAt: isNew ? now : head?.publishedAt,
    polledAt: now,
  };
  if (head?.format === SNAPSHOT_FORMAT && sameContent(head, next)) return confirm(store, head, now);

  // Written first, the backup is never behind a generation that a function has seen. A first backup alone would look
  // like a head that was lost.
  if (head) await writeHeadBackup(store, next);
  const publication = await offer(store, next);
  if (!head || !publication.won) await writeHeadBackup(store, publication.head);
  const candidates = [...blobsOf(head), ...blobsOfLists(last.lists), ...blobsOf(next), ...blobsOfLists(lists)];
  await expireUnused(store, candidates, publication.head, now + CHUNK_GRACE);
  return publication;
}

/** Records that the table still agrees with the head. */
export async function confirm(store: SnapshotStore, last: Head, now: number): Promise<Publication> {
  if (now - last.polledAt < HEARTBEAT) return { head: last, won: true };
  return offer(store, { ...last, revision: last.revision + 1, polledAt: now });
}

async function offer(store: SnapshotStore, next: Head): Promise<Publication> {
  await store.offerHead(next);
  const head = await readHead(store);
  if (!head) throw new DamagedSnapshotError("the head of the rule snapshot vanished while it was written");
  return { head, won: sameContent(head, next) };
}

/** A later head names only what this one does, or what is written for a later revision. So the rest can go. */
async function expireUnused(store: SnapshotStore, blobs: ChunkedBlobRef[], head: Head, time: number): Promise<void> {
  const unused = new Map(blobs.map((blob) => [blob.name, blob]));
  for (const { name } of [...blobsOf(head), ...blobsOfLists(await readLists(store, head))]) unused.delete(name);
  await pMap(unused.values(), (blob) => expireBlob(store, blob, time), IN_PARALLEL);
}
