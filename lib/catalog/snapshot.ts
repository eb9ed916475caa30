import type { Period } from "../engine/deployed-rule";
import type { RuleDefinition } from "./candidate";
import { type ChunkStore, type ChunkedBlobRef, unpack } from "./chunked-blob";
import type { RuleStatus } from "./status";

export type { RuleStatus };

export const SNAPSHOT_FORMAT = 1;

/** A version in a snapshot. */
export interface SnapshotRule extends Period {
  readonly identity: string;
  readonly hash: string;
  readonly definition: RuleDefinition;
  readonly shadow?: true;
  /** It was deployed with the code, and is not from the table. */
  readonly initial?: true;
  /** Set on a version that was replaced and only finishes its runs: when it leaves the snapshot, by the wall clock. */
  readonly dropAt?: number;
  /** Of the snapshot that replaced it, if it was then in force. */
  readonly retiredIn?: number;
}

/** The one item that changes. All that it names is immutable, and is written before it. */
export interface Head {
  readonly format: number;
  /** Rises with every write, so that of racing refreshers only one wins. */
  readonly revision: number;
  /** Rises only when the snapshot changes; 0 before the first. */
  readonly generation: number;
  readonly snapshot?: ChunkedBlobRef;
  readonly statuses: ChunkedBlobRef;
  /** When the generation was published. */
  readonly publishedAt?: number;
  /** A recent time at which the table was read and agreed with the snapshot. Its age is the snapshot's. */
  readonly polledAt: number;
}

export interface SnapshotStore extends ChunkStore {
  /** A consistent read. */
  getHead(): Promise<Head | undefined>;
  /**
   * Writes the head only if the stored one has the revision before it, or there is none and this is revision 1.
   * It does not tell which: a retried write that succeeded looks like one that lost, so the caller reads back.
   */
  offerHead(head: Head): Promise<void>;
}

/** Throws on a format that this release does not know, which it must neither misread nor overwrite. */
export async function readHead(store: SnapshotStore): Promise<Head | undefined> {
  const head = await store.getHead();
  if (head && head.format !== SNAPSHOT_FORMAT) {
    throw new Error(`the rule snapshot has format ${head.format}, and this release reads format ${SNAPSHOT_FORMAT}`);
  }
  return head;
}

export async function readEntries(store: SnapshotStore, head: Head | undefined): Promise<SnapshotRule[]> {
  return head?.snapshot ? ((await unpack(store, head.snapshot)) as SnapshotRule[]) : [];
}

export interface Statuses extends Pick<Head, "generation" | "publishedAt" | "polledAt"> {
  readonly rules: RuleStatus[];
}

/** `undefined` until the table has been read once. */
export async function readStatuses(store: SnapshotStore): Promise<Statuses | undefined> {
  const head = await readHead(store);
  if (!head) return undefined;
  const { generation, publishedAt, polledAt } = head;
  return { generation, publishedAt, polledAt, rules: (await unpack(store, head.statuses)) as RuleStatus[] };
}
