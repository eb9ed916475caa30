import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { memoryListSource } from "../lib/catalog/lists/memory-lists";
import { Refresher } from "../lib/catalog/refresh";
import { DynamoSnapshots } from "../lib/connectors/dynamodb/dynamo-snapshots";
import { createTable } from "../lib/connectors/dynamodb/table";
import { clientAt, startDynalite } from "../lib/local/dynamo";
import type { ListStart } from "./list-start";
import { NO_REAL_AWS } from "./programs";
import { atMost, printTable } from "./report";

const VALUES = 1_000_000;
const KINDS: Record<string, (index: number) => string> = {
  "account numbers": (index) => `acct-${(index * 7919) % 100_000_000}`,
  "random UUIDs": () => crypto.randomUUID(),
};

/** What a list of a million values costs a function that starts cold. Times are the function's own CPU. */
export async function lists(): Promise<void> {
  const server = await startDynalite();
  const client = clientAt(server.endpoint);
  const rows = [{ id: "blocked", version: 1, pattern: "when: inList('blocked', payee)" }];
  const lines = [];
  for (const [index, [kind, valueOf]] of Object.entries(KINDS).entries()) {
    const table = `lists${index}`;
    await createTable(client, table);
    const blocked = Array.from({ length: VALUES }, (_, number) => valueOf(number));
    const source = { rows: async () => rows, lists: memoryListSource({ blocked }, [undefined]) };
    await new Refresher({ source, snapshots: new DynamoSnapshots(client, table) }).poll();
    const args = ["scripts/run.mjs", join(__dirname, "list-start.ts"), server.endpoint, table, blocked.at(-1)!];
    const { stdout } = await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...NO_REAL_AWS } });
    const { load, index: indexing, lookup, memory } = JSON.parse(stdout) as ListStart;
    lines.push([kind, load, indexing, atMost(load + indexing, 2_000), lookup, atMost(memory, 256)]);
  }
  client.destroy();
  await server.close();
  printTable(["A million", "Load, ms", "First lookup, ms", "Both, ms", "A lookup, ns", "Peak memory, MB"], lines);
}
