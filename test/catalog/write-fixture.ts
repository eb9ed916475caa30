// Run once for each new format of the snapshot, as a released format's file never changes:
//   node scripts/run.mjs test/catalog/write-fixture.ts
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ScanCommand } from "@aws-sdk/client-dynamodb";
import { addToList, removeFromList, replaceList } from "../../lib/catalog/lists/list-editing";
import { entriesOf } from "../../lib/catalog/lists/memory-lists";
import { Refresher } from "../../lib/catalog/refresh";
import { SNAPSHOT_FORMAT } from "../../lib/catalog/snapshot";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { DynamoSnapshots } from "../../lib/connectors/dynamodb/dynamo-snapshots";
import { createTable } from "../../lib/connectors/dynamodb/table";
import { clientAt, startDynalite } from "../../lib/local/dynamo";

const RULE = `aggregates: { seen: { count: "*", window: 1h } }
when: inList('blocked', type)
alert: { values: { data: "lookup('blocked', type)" } }
`;

/** Leaves a list with a delta, an aggregate's epoch, and a version that inherits. */
async function main(folder) {
  const server = await startDynalite();
  const client = clientAt(server.endpoint);
  await createTable(client, "state");
  const table = openSqliteTable(join(folder, "rules.db"), { create: true });
  const refresher = new Refresher({ source: table, snapshots: new DynamoSnapshots(client, "state") });
  const list = { name: "blocked" };
  const values = Array.from({ length: 1_500 }, (_, index) =>
    index === 1 ? { value: "v1", data: { n: 1 } } : `v${index}`,
  );
  await replaceList(table.lists, list, entriesOf("", values));
  await table.publish({ id: "listed", pattern: RULE }, 0);
  await refresher.poll();
  await addToList(
    table.lists,
    list,
    entriesOf("", [
      { value: "added", data: "new" },
      { value: "expiring", expiresAt: 3 },
    ]),
  );
  await removeFromList(table.lists, list, ["v0"]);
  await table.publish({ id: "listed", pattern: `description: Reworded\n${RULE}` }, 1);
  await refresher.poll();

  const { Items } = await client.send(new ScanCommand({ TableName: "state" }));
  const encode = (_, value) => (value.B ? { B: Buffer.from(value.B).toString("base64") } : value);
  const lines = Items.filter((item) => !item.expiresAt).map((item) => `${JSON.stringify(item, encode)}\n`);
  writeFileSync(join(__dirname, `../data/stored/snapshot-${SNAPSHOT_FORMAT}.jsonl`), lines.join(""));
  client.destroy();
  await Promise.all([table.close(), server.close()]);
}

const folder = mkdtempSync(join(tmpdir(), "lambda-cep-"));
main(folder).finally(() => rmSync(folder, { recursive: true }));
