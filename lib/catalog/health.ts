import pMap from "p-map";
import { DamagedSnapshotError, IN_PARALLEL, readCopy } from "./chunked-blob";
import { blobsOfLists } from "./lists/stored-list";
import { readHeadBackup } from "./repair";
import {
  readEntries,
  readHead,
  readLists,
  readStatuses,
  reportDamage,
  type SnapshotStore,
  type Statuses,
} from "./snapshot";

export interface SnapshotHealth extends Partial<Statuses> {
  /** Why the functions cannot match with this snapshot. */
  readonly stopped?: string;
  /** What is damaged, if matching does not need it. */
  readonly damage?: string;
}

/** Reads all of the snapshot that a function would, and the statuses. Damage is a result, and no error. */
export async function checkSnapshot(store: SnapshotStore): Promise<SnapshotHealth> {
  const stopped = await whyStopped(store).catch((error: unknown) => damageIn(store, error));
  try {
    return { ...(await readStatuses(store)), stopped };
  } catch (error) {
    const damage = await damageIn(store, error);
    const { generation, publishedAt, polledAt } = (await readHead(store).catch(() => undefined)) ?? {};
    return {
      ...(generation !== undefined && { generation, publishedAt, polledAt }),
      stopped,
      damage: stopped ? undefined : damage,
    };
  }
}

async function whyStopped(store: SnapshotStore): Promise<string | undefined> {
  const head = await readHead(store);
  if (!head && (await readHeadBackup(store)))
    throw new DamagedSnapshotError("the head of the rule snapshot is missing");
  if (!head) return "the rule table has never been read; see the refresh function's log";
  if (!head.snapshot) return "no rule is valid yet";
  await readEntries(store, head);
  await pMap(
    blobsOfLists(await readLists(store, head)),
    (blob) => readCopy(store, { blob }).then(() => {}),
    IN_PARALLEL,
  );
  return undefined;
}

async function damageIn(store: SnapshotStore, error: unknown): Promise<string> {
  if (!(error instanceof DamagedSnapshotError)) throw error;
  await reportDamage(store, error);
  return `${error.message}; the next poll of the rule table repairs that`;
}
