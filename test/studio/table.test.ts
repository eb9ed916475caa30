import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { openSqliteFile } from "../../lib/catalog/sql/sqlite";
import { describeTable } from "./table-cases";

const folder = mkdtempSync(join(tmpdir(), "studio-"));
afterAll(() => rmSync(folder, { recursive: true }));

describeTable(async () => {
  const path = join(folder, `${crypto.randomUUID()}.db`);
  const file = openSqliteFile(path, 1_000);
  file.exec("CREATE TABLE rules (id TEXT, version NUMERIC, pattern TEXT)");
  const table = openSqliteTable(path);
  await table.migrate();
  return {
    table,
    run: async (text) => file.exec(text),
    async lock() {
      file.exec("BEGIN IMMEDIATE");
      return () => file.exec("ROLLBACK");
    },
  };
});
