// The snapshot is how rules and lists travel from the database to the functions, through the state table.
//
//   head ─▶ rules       the versions that run, with their identities
//        ─▶ statuses    what became of each id, for people
//        ─▶ lists       for each list, its ─▶ segments and deltas
//
// Only the head ever changes. Everything that it names is written before it, so a reader sees one whole generation.
import type { Period } from "../engine/active-rule";
import type { RuleDefinition } from "./candidate";
import { type ChunkedBlobRef, type ChunkStore, DamagedSnapshotError, readJsonBlob } from "./chunked-blob";
import { type ListStatus, listStatusOf, type StoredList } from "./lists/stored-list";
import type { RuleStatus } from "./status";

export type { RuleStatus };

/**
 * Format 2 added lists, aggregate epochs, inherited runs and backups. A release that reads only format 1 refuses it,
 * and so fails its batches in place of matching without them.
 */
export const SNAPSHOT_FORMAT = 2;

/** A version of a rule in a snapshot. */
export interface SnapshotRule extends Period {
  readonly identity: string;
  readonly hash: string;
  readonly definition: RuleDefinition;
  /** A pattern that is YAML, already parsed. The match function then needs no YAML parser, nor the time that it takes. */
  readonly parsed?: object;
  readonly shadow?: true;
  /** It was deployed with the code, and is not from the table. */
  readonly initial?: true;
  /** Set on a version that was replaced and only finishes its runs: when it leaves the snapshot, by the wall clock. */
  readonly dropAt?: number;
  /** The generation that replaced it, if it was in force until then. */
  readonly retiredIn?: number;
  /** The identities of earlier versions whose stored runs pass to this one, latest first. */
  readonly inherits?: readonly string[];
  /** For each of its aggregates' definitions, the generation since which some rule has used it without a break. */
  readonly aggregateEpochs?: Readonly<Record<string, number>>;
}

export interface Head {
  readonly format: number;
  /** Rises with every write, so that only one of several racing refreshers wins. */
  readonly revision: number;
  /** Rises when the rules or the lists change; 0 before the first valid rule. */
  readonly generation: number;
  /** The rules. */
  readonly snapshot?: ChunkedBlobRef;
  readonly statuses: ChunkedBlobRef;
  readonly lists?: ChunkedBlobRef;
  /** When the generation was published. */
  readonly publishedAt?: number;
  /** A recent time at which the table was read and agreed with the snapshot. Its age is the snapshot's. */
  readonly polledAt: number;
}

export class DamagedHeadError extends DamagedSnapshotError {
  /** `revision` is the head's, if that much can be read. No generation is higher. */
  constructor(readonly revision = 0) {
    super("the head of the rule snapshot is damaged");
  }
}

export interface SnapshotStore extends ChunkStore {
  /** A consistent read. Throws a `DamagedHeadError` if the item is not what was written. */
  getHead(): Promise<Head | undefined>;
  /**
   * Writes the head only if the stored one has the revision before it, or there is none and this is revision 1.
   * It does not tell which: a retried write that succeeded looks like one that lost, so the caller reads back.
   */
  offerHead(head: Head): Promise<void>;
  /** Writes the head only if the stored one is missing or damaged, and tells whether it was. */
  restoreHead(head: Head): Promise<boolean>;
}

/** The chunk in which a reader names a blob that it found damaged, for the refresher to repair. */
export const DAMAGE_REPORT = "damage-report";

/** The refresher does not read a large list at every poll, so it must be told. If this fails, it finds out later. */
export async function reportDamage(store: ChunkStore, error: unknown): Promise<void> {
  if (!(error instanceof DamagedSnapshotError) || !error.blob) return;
  await store.putChunk(DAMAGE_REPORT, Buffer.from(`${error.blob.name} ${crypto.randomUUID()}`)).catch(() => undefined);
}

/** Throws on a format that this release does not know, which it must neither misread nor overwrite. */
export async function readHead(store: SnapshotStore): Promise<Head | undefined> {
  const head = await store.getHead();
  if (head && head.format > SNAPSHOT_FORMAT) {
    throw new Error(
      `the rule snapshot has format ${head.format}, and this release reads up to format ${SNAPSHOT_FORMAT}`,
    );
  }
  return head;
}

export async function readEntries(store: ChunkStore, head: Head | undefined): Promise<SnapshotRule[]> {
  return head?.snapshot ? readJsonBlob(store, head.snapshot) : [];
}

export async function readLists(store: ChunkStore, head: Head | undefined): Promise<StoredList[]> {
  return head?.lists ? readJsonBlob(store, head.lists) : [];
}

export function blobsOf(head: Head | undefined): ChunkedBlobRef[] {
  return [head?.snapshot, head?.statuses, head?.lists].filter((blob) => blob !== undefined);
}

export function sameContent(a: Head, b: Head): boolean {
  const contentOf = (head: Head): string => `${head.generation} ${blobsOf(head).map(({ name }) => name)}`;
  return contentOf(a) === contentOf(b);
}

export interface Statuses extends Pick<Head, "generation" | "publishedAt" | "polledAt"> {
  readonly rules: RuleStatus[];
  readonly lists: ListStatus[];
}

/** `undefined` until the table has been read once. */
export async function readStatuses(store: SnapshotStore): Promise<Statuses | undefined> {
  const head = await readHead(store);
  if (!head) return undefined;
  const { generation, publishedAt, polledAt } = head;
  const rules = await readJsonBlob<RuleStatus[]>(store, head.statuses);
  return { generation, publishedAt, polledAt, rules, lists: (await readLists(store, head)).map(listStatusOf) };
}
