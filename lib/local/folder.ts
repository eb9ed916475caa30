import { existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { openSqliteFile, type SqliteFile } from "../catalog/sql/sqlite";
import { createTable } from "../connectors/dynamodb/table";
import { clientAt, repairIndex, startDynalite } from "./dynamo";
import { readFolderSettings, writeWhole, type FolderSettings } from "./folder-files";

const TABLE = "lambda-cep";
/** Long enough for a command that only looks. */
const LOCK_WAIT = 10_000;

/** The DynamoDB table of a folder. */
export interface FolderState {
  readonly client: DynamoDBClient;
  readonly table: string;
  close(): Promise<void>;
}

/** Reaches a folder's table through the `dev` that runs on it, or else opens it. Close it soon: `dev` waits for that. */
export async function openFolderState(folder: string): Promise<FolderState & { readonly settings: FolderSettings }> {
  const settings = readFolderSettings(folder);
  if (!settings) throw new Error(`${folder} holds no state: lambda-cep dev has not run there`);
  const holder = await lockOrEndpoint(folder);
  if (typeof holder !== "string") return { ...(await serve(folder, holder)), settings };
  const client = clientAt(holder);
  return { client, table: TABLE, settings, close: async () => client.destroy() };
}

/** Takes a folder for this process, and tells others where its table is served. */
export async function ownFolderState(folder: string): Promise<FolderState> {
  const holder = await lockOrEndpoint(folder);
  if (typeof holder === "string") throw new Error(`lambda-cep dev already runs on ${folder}: name another with --data`);
  const state = await serve(folder, holder);
  writeWhole(endpointFile(folder), state.endpoint);
  return state;
}

/** Whether a `dev` serves the folder's table, or did until it was killed. */
export function isServed(folder: string): boolean {
  return existsSync(endpointFile(folder));
}

function endpointFile(folder: string): string {
  return join(folder, "endpoint");
}

/** SQLite's lock is the operating system's, so it ends with its process, however that ends. */
async function lockOrEndpoint(folder: string): Promise<SqliteFile | string> {
  const lock = openSqliteFile(join(folder, "lock"), 0);
  for (const end = Date.now() + LOCK_WAIT; Date.now() < end; await sleep(50)) {
    try {
      lock.exec("BEGIN EXCLUSIVE");
      return lock;
    } catch (error) {
      if ((error as { code?: string }).code !== "SQLITE_BUSY") throw error;
    }
    if (!existsSync(endpointFile(folder))) continue;
    lock.close();
    return readFileSync(endpointFile(folder), "utf8");
  }
  lock.close();
  throw new Error(`another process keeps ${folder} open`);
}

async function serve(folder: string, lock: SqliteFile): Promise<FolderState & { endpoint: string }> {
  // An endpoint under a free lock was left by a process that was killed. Its port may be another program's by now.
  const killed = join(folder, "killed");
  if (existsSync(endpointFile(folder))) renameSync(endpointFile(folder), killed);
  const server = await startDynalite(join(folder, "state"));
  const client = clientAt(server.endpoint);
  async function close(): Promise<void> {
    client.destroy();
    await server.close();
    rmSync(endpointFile(folder), { force: true });
    lock.close();
  }
  try {
    await createTable(client, TABLE);
    if (existsSync(killed)) await repairIndex(client, TABLE);
    rmSync(killed, { force: true });
  } catch (error) {
    await close();
    throw error;
  }
  return { client, table: TABLE, endpoint: server.endpoint, close };
}
