// Any one item of the snapshot can be rebuilt. The head, the rules and the index of lists each have a backup, since
// they hold what the database does not: the generation, identities, and last good versions. Statuses and the content
// of lists come from the database again.
import pMap from "p-map";
import {
  type BlobCopy,
  type ChunkedBlobRef,
  compress,
  copiesOf,
  DamagedSnapshotError,
  digestOf,
  IN_PARALLEL,
  readCopy,
  writeBlob,
  writeCopy,
} from "./chunked-blob";
import { blobsOfLists, type StoredList } from "./lists/stored-list";
import {
  blobsOf,
  DAMAGE_REPORT,
  DamagedHeadError,
  type Head,
  readHead,
  sameContent,
  SNAPSHOT_FORMAT,
  type SnapshotStore,
} from "./snapshot";

const HEAD_BACKUP = "head-backup";
/** How much of backups and list content each poll checks. Reading all of a large list would cost dollars a day. */
const CHECKED_BYTES = 64_000;
/** Beyond that, one more blob is checked this often, in turn. */
const ROTATION_INTERVAL = 15_000;

export async function writeHeadBackup(store: SnapshotStore, head: Head): Promise<void> {
  const text = JSON.stringify(head);
  await store.putChunk(HEAD_BACKUP, Buffer.from(`${digestOf(text)}\n${text}`));
}

/** `undefined` if it is missing or damaged. */
export async function readHeadBackup(store: SnapshotStore): Promise<Head | undefined> {
  const [digest, text = ""] = Buffer.from((await store.getChunk(HEAD_BACKUP)) ?? [])
    .toString()
    .split("\n");
  return digest === digestOf(text) ? (JSON.parse(text) as Head) : undefined;
}

/** Checks the stored snapshot at each poll. Keep one across polls. */
export class SnapshotRepairer {
  /** What was found damaged since the caller last emptied this. */
  readonly damage: string[] = [];
  private hasCheckedAll = false;
  private lastReport?: string;
  private rotation = { turn: 0, time: -Infinity };

  /** `generationInUse` gives the highest generation that stored state has seen, or 0. */
  constructor(
    private readonly store: SnapshotStore,
    private readonly generationInUse?: () => Promise<number>,
  ) {}

  /** Reads the head, after restoring it if need be. `remembered` is the last that this process saw. */
  async head(remembered: Head | undefined, now: number): Promise<Head | undefined> {
    const { store } = this;
    const found = await readHead(store).catch(returnDamage);
    const backup = await readHeadBackup(store);
    if (found && !(found instanceof DamagedSnapshotError)) {
      await this.checkBackup(found, backup);
      return found;
    }

    const source = remembered && remembered.revision > (backup?.revision ?? 0) ? remembered : backup;
    const inUse = source ? 0 : ((await this.generationInUse?.()) ?? 0);
    if (!found && !source && inUse === 0) return undefined;
    if (source && source.format > SNAPSHOT_FORMAT) throw new Error("the rule snapshot is a later release's to repair");
    const lastRevision = Math.max(inUse, source?.revision ?? 0, found instanceof DamagedHeadError ? found.revision : 0);
    const revision = lastRevision + 1;
    // The backup is written just before the head, so it may be of a refresher that lost the race for its generation.
    const restored: Head = source
      ? { ...source, revision, generation: source.snapshot ? source.generation + 1 : source.generation }
      : await this.emptyHead(revision, now);
    if (await store.restoreHead(restored)) {
      const outcome = source ? "it was restored" : "it had no backup, so every rule lost its runs";
      this.damage.push(`${found?.message ?? "the head of the rule snapshot is missing"}; ${outcome}`);
      await writeHeadBackup(store, restored);
    }
    return readHead(store);
  }

  /** Repairs the blobs that the head names from their backups. Gives the names of those that must be built again. */
  async checkBlobs(head: Head): Promise<Set<string>> {
    return this.check(blobsOf(head).map((blob) => ({ blob })));
  }

  /** The same for backups and the content of lists: all at first, then small ones, reported ones, and the rest in turn. */
  async checkContent(head: Head, lists: readonly StoredList[], now: number): Promise<Set<string>> {
    const backups = blobsOf(head).flatMap((blob) => copiesOf(blob).slice(1));
    const copies = [...backups, ...blobsOfLists(lists).map((blob) => ({ blob }))];
    const sizeOf = ({ blob }: BlobCopy): number => Math.max(blob.bytes ?? 0, 4_000);
    copies.sort((a, b) => sizeOf(a) - sizeOf(b));
    let room = this.hasCheckedAll ? CHECKED_BYTES : Infinity;
    const chosen = copies.filter((copy) => (room -= sizeOf(copy)) >= 0);
    const rest = copies.slice(chosen.length);

    let report = this.lastReport;
    if (rest.length > 0) {
      report = Buffer.from((await this.store.getChunk(DAMAGE_REPORT)) ?? []).toString();
      const reported = report === this.lastReport ? undefined : report.split(" ")[0];
      const isTurn = now - this.rotation.time >= ROTATION_INTERVAL;
      if (isTurn) this.rotation = { turn: (this.rotation.turn + 1) % rest.length, time: now };
      chosen.push(
        ...rest.filter(({ blob }, index) => blob.name === reported || (isTurn && index === this.rotation.turn)),
      );
    }
    const lost = await this.check(chosen);
    // Until a lost blob has been built again, each poll must find it.
    this.hasCheckedAll = lost.size === 0;
    this.lastReport = report;
    return lost;
  }

  private async check(copies: readonly BlobCopy[]): Promise<Set<string>> {
    const { store } = this;
    const lost = new Set<string>();
    const checkOne = async ({ blob, isBackup }: BlobCopy): Promise<void> => {
      const found = await readCopy(store, { blob, isBackup }).catch(returnDamage);
      if (!(found instanceof DamagedSnapshotError)) return;
      const other = blob.hasBackup ? await readCopy(store, { blob, isBackup: !isBackup }).catch(returnDamage) : found;
      if (other instanceof DamagedSnapshotError) lost.add(blob.name);
      else await writeCopy(store, { blob, isBackup }, other);
      this.damage.push(`${found.message}; it was ${lost.has(blob.name) ? "built again" : "restored"}`);
    };
    await pMap(copies, checkOne, IN_PARALLEL);
    return lost;
  }

  private async checkBackup(head: Head, backup: Head | undefined): Promise<void> {
    if (head.format < SNAPSHOT_FORMAT) return;
    // A later revision is one that another refresher is about to offer.
    if (backup && (backup.revision > head.revision || sameContent(backup, head))) return;
    await writeHeadBackup(this.store, head);
    // The first head is written before its backup, which may only be late.
    if (!backup && head.revision > 1) this.damage.push("the backup of the snapshot's head was lost; it was restored");
  }

  /** Each generation took a revision, so this one is at least as high as the lost one. */
  private async emptyHead(revision: number, now: number): Promise<Head> {
    const statuses: ChunkedBlobRef = await writeBlob(this.store, compress("[]"), revision);
    return { format: SNAPSHOT_FORMAT, revision, generation: revision - 1, statuses, polledAt: now };
  }
}

function returnDamage(error: unknown): DamagedSnapshotError {
  if (error instanceof DamagedSnapshotError) return error;
  throw error;
}
