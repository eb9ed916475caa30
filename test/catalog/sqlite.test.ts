import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Database from "libsql";
import { openRuleTable } from "../../lib/catalog/open-table";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { listContract } from "./list-contract";
import { pattern } from "./rows";
import { contentOf, tableContract } from "./table-contract";

const folder = mkdtempSync(join(tmpdir(), "rule-table-"));
const file = join(folder, "rules.db");
const other = new Database(file);
afterAll(() => {
  other.close();
  rmSync(folder, { recursive: true });
});

const server = () => ({
  dialect: "sqlite",
  query: async (text, values = []) => other.prepare(text).run(values),
  async connect() {
    const client = new Database(file);
    return { query: async (text) => client.exec(text), end: () => client.close() };
  },
  open: (table) => openSqliteTable(file, { table }),
  createShipped: () => openSqliteTable(file, { create: true }).close(),
});
tableContract(server);
describe("lists", () => listContract(server));

test("reads while another client is in mid-transaction, and sees its rows only after the commit", async () => {
  const table = openSqliteTable(file, { table: "busy", create: true });
  other.exec("BEGIN EXCLUSIVE");
  other.prepare("INSERT INTO busy (id, version, pattern) VALUES (7, 1, ?)").run([Buffer.from(pattern())]);
  expect(await table.rows()).toEqual([]);
  other.exec("COMMIT");
  expect(await contentOf(table)).toMatchObject([{ version: 1, pattern: pattern() }]);
  await table.close();
});

test("a mistyped path makes no file", async () => {
  const table = await openRuleTable(`sqlite:${join(folder, "typo.db")}`);
  await expect(table.rows()).rejects.toThrow(/cannot open the SQLite file .*typo\.db/);
});
