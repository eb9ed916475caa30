import { expire, pack, type ChunkedBlobRef } from "./chunked-blob";
import type { SnapshotPlan } from "./plan";
import { type Head, readHead, SNAPSHOT_FORMAT, type SnapshotStore } from "./snapshot";

/** How often a poll that changes nothing is recorded. */
const HEARTBEAT = 15_000;
/** Far longer than any invocation that may still be reading the chunks. */
const CHUNK_GRACE = 3_600_000;

export interface Publication {
  /** The head as it is now. */
  readonly head: Head;
  /** False if another refresher wrote something else first. */
  readonly holds: boolean;
}

/**
 * Writes what differs from `last`: chunks, then the head that names them. The first snapshot waits for a valid rule,
 * so that no backlog is consumed unseen. `rewrite` stores the snapshot even if it is the same.
 */
export async function publish(
  store: SnapshotStore,
  plan: SnapshotPlan,
  { last, now, rewrite }: { last?: Head; now: number; rewrite: boolean },
): Promise<Publication> {
  const revision = (last?.revision ?? 0) + 1;
  const waits = !last?.snapshot && plan.entries.length === 0;
  const snapshot = waits ? undefined : await pack(store, plan.entries, revision, rewrite ? undefined : last?.snapshot);
  const statuses = await pack(store, plan.statuses, revision, rewrite ? undefined : last?.statuses);
  const changed = snapshot !== last?.snapshot;
  if (last && !changed && statuses === last.statuses) return confirm(store, last, now);

  const generation = (last?.generation ?? 0) + (changed ? 1 : 0);
  const publishedAt = changed ? now : last?.publishedAt;
  return replace(store, last, {
    format: SNAPSHOT_FORMAT,
    revision,
    generation,
    snapshot,
    statuses,
    publishedAt,
    polledAt: now,
  });
}

/** Records that the table still agrees with the head. */
export async function confirm(store: SnapshotStore, last: Head, now: number): Promise<Publication> {
  if (now - last.polledAt < HEARTBEAT) return { head: last, holds: true };
  return replace(store, last, { ...last, revision: last.revision + 1, polledAt: now });
}

async function replace(store: SnapshotStore, last: Head | undefined, next: Head): Promise<Publication> {
  await store.offerHead(next);
  const head = await readHead(store);
  if (!head || head.revision < next.revision)
    throw new Error("the head of the rule snapshot vanished while it was written");

  // A later head names only what this one does, or what is written for a later revision. So the rest is dead.
  const unnamed = (parcel: ChunkedBlobRef): boolean => !parcelsOf(head).some(({ name }) => name === parcel.name);
  const dead = [...new Set([...parcelsOf(last), ...parcelsOf(next)])].filter(unnamed);
  await Promise.all(dead.map((parcel) => expire(store, parcel, next.polledAt + CHUNK_GRACE)));
  return { head, holds: sameContent(head, next) };
}

export function sameContent(a: Head, b: Head): boolean {
  return a.snapshot?.name === b.snapshot?.name && a.statuses.name === b.statuses.name;
}

function parcelsOf(head: Head | undefined): ChunkedBlobRef[] {
  return [head?.snapshot, head?.statuses].filter((parcel) => parcel !== undefined);
}
