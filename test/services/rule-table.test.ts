import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Refresher } from "../../lib/catalog/refresh";
import { DataApiConnection } from "../../lib/catalog/sql/data-api";
import { MysqlConnection } from "../../lib/catalog/sql/mysql";
import { SqlRuleTable } from "../../lib/catalog/table/sql-table";
import { MemorySnapshots } from "../catalog/memory-snapshots";
import { listContract } from "../catalog/list-contract";
import { pattern } from "../catalog/rows";
import { contentOf, tableContract } from "../catalog/table-contract";
import { runCli } from "../support/cli";
import { startDataApi } from "./support/data-api";
import { startMysql } from "./support/mysql";
import { startPostgres } from "./support/postgres";

const NOON = Date.parse("2030-06-01T12:00:00Z");
const SCHEMAS = { mysql: "schema.sql", postgres: "schema.postgres.sql" };

const openMysqlTable = (settings) => new SqlRuleTable(new MysqlConnection(settings), settings.table);
const openDataApiTable = (settings, options) =>
  new SqlRuleTable(new DataApiConnection(settings, options), settings.table);

describe.each([
  ["MySQL", "mysql", false],
  ["MySQL behind the Data API", "mysql", true],
  ["PostgreSQL behind the Data API", "postgres", true],
])("%s", (_name, dialect, viaApi) => {
  let database, api;
  beforeAll(async () => {
    database = await (dialect === "mysql" ? startMysql() : startPostgres());
    api = viaApi ? await startDataApi(database) : undefined;
    Object.assign(process.env, api?.env);
  });
  beforeEach(() => api && Object.assign(api, { before: undefined, resuming: 0, statements: [] }));
  afterAll(async () => {
    await api?.close();
    await database?.close();
  });

  const settings = () => api?.settings ?? { database: `jdbc:${database.url}?useUnicode=true` };
  const server = () => ({
    dialect,
    query: database.query,
    connect: database.connect,
    open: (table) => (viaApi ? openDataApiTable : openMysqlTable)({ ...settings(), table }),
    createShipped: () => database.query(readFileSync(join(__dirname, "../../rules", SCHEMAS[dialect]), "utf8")),
  });
  const { create, open } = tableContract(server);
  describe("lists", () => listContract(server));

  /** Rules `r0` and up, each of about 1.3 KB. */
  async function fill({ query }, count) {
    for (let first = 0; first < count; first += 1000) {
      const ids = Array.from({ length: Math.min(1000, count - first) }, (_, index) => `r${first + index}`);
      const values = ids.flatMap((id) => [id, pattern(id, "b", { name: "n".repeat(800) })]);
      await query(`INSERT INTO @ (id, version, pattern) VALUES ${ids.map(() => "(?, 1, ?)")}`, values);
    }
  }

  test.each(
    dialect === "mysql"
      ? [
          ["TIMESTAMP NULL", "2030-06-01 13:00:00+01:00", "America/New_York"],
          ["DATETIME(3)", "2030-06-01 12:00:00", undefined],
          ["DATETIME", "2030-06-01 14:00:00", "Europe/Berlin"],
          ["VARCHAR(40)", "2030-06-01T13:00:00+01:00", "Asia/Tokyo"],
        ]
      : [
          ["timestamptz", "2030-06-01 13:00:00+01:00", "America/New_York"],
          ["timestamp", "2030-06-01 12:00:00", undefined],
          ["timestamp", "2030-06-01 14:00:00", "Europe/Berlin"],
          ["date", "2030-06-02", "+12:00"],
        ],
  )("an effective_at of type %s holding %s, read in %s", async (type, value, zone) => {
    const { table, query } = await create({ more: `, effective_at ${type}` });
    await query("INSERT INTO @ VALUES ('1', 1, '{}', NULL, ?)", [value]);
    expect(await contentOf(table, zone)).toMatchObject([{ effectiveAt: NOON, faults: [] }]);
  });

  test("refuses to publish what a narrow column would cut off", async () => {
    const { table } = await create();
    await expect(table.publish({ id: "1", pattern: "x".repeat(4097) }, 0)).rejects.toThrow("4,097 (limit 4,096)");
    expect(await table.rows()).toEqual([]);
  });

  test("publishes into and reads from a JSON column, in another schema", async () => {
    const [text, enabled] = dialect === "mysql" ? ["JSON", "BIT(1)"] : ["jsonb", "smallint"];
    const other = `${database.database}_other`;
    await database.query(`CREATE SCHEMA ${other}`);
    await database.query(`CREATE TABLE ${other}.typed (id INT, version BIGINT, pattern ${text}, enabled ${enabled})`);
    const table = open(`${other}.typed`);
    await table.publish({ id: "7", pattern: pattern() }, 0);
    await table.publish({ id: "7", pattern: pattern(), enabled: false }, 1);
    const content = await contentOf(table);
    expect(content).toMatchObject([
      { id: "7", enabled: true, faults: [] },
      { id: "7", enabled: false, faults: [] },
    ]);
    expect(JSON.parse(content[0].pattern)).toEqual(JSON.parse(pattern()));
  });

  test("10,000 rules reach a snapshot, and one edit is seen", async () => {
    const created = await create();
    await fill(created, 10_000);
    const refresher = new Refresher({ source: created.table, snapshots: new MemorySnapshots() });
    expect(await refresher.poll()).toMatchObject({ outcome: "published", rules: 10_000, refused: [] });
    api?.statements.splice(0);
    expect((await refresher.poll()).outcome).toBe("unchanged");
    if (api) expect(api.statements).toHaveLength(4);
    await created.query("UPDATE @ SET pattern = 'spoilt' WHERE id = 'r5000'");
    expect(await refresher.poll()).toMatchObject({ generation: 1, rules: 10_000, refused: [{ id: "r5000" }] });
    if (api) expect(api.statements.filter((text) => text.includes("digest IN"))).toHaveLength(1);
  });

  test("the command publishes, rolls back and lists", async () => {
    const { name } = await create();
    const { database: where, databaseName, databaseSecret } = settings();
    const flags = ["--database", where, "--table", name];
    if (api) flags.push("--database-name", databaseName, "--database-secret", databaseSecret);
    const rules = (...args) =>
      runCli(["rules", ...args, ...flags], { cwd: join(__dirname, "../../docs/examples/rule-table") });
    expect(await rules("publish", "failed-logins.json")).toMatchObject({ code: 0 });
    expect(await rules("publish", "failed-logins-wider.json", "--id", "failed-logins")).toMatchObject({ code: 0 });
    expect(await rules("rollback", "failed-logins")).toMatchObject({ code: 0 });
    expect((await rules("list")).stdout).toContain("version 3 is live");
  });

  if (dialect === "mysql") {
    test("a latin1 table loses no character of a pattern", async () => {
      const { table } = await create({ text: "TEXT CHARACTER SET latin1" });
      await table.publish({ id: "1", pattern: pattern("ë 中 😀") }, 0);
      expect(JSON.parse((await table.rows())[0].pattern)).toEqual(JSON.parse(pattern("ë 中 😀")));
    });
  }

  if (!viaApi) {
    test("a JDBC URL's serverTimezone is that of a DATETIME", async () => {
      const { name, query } = await create({ more: ", effective_at DATETIME" });
      await query("INSERT INTO @ VALUES ('1', 1, '{}', NULL, '2030-06-01 20:00:00')");
      const table = openMysqlTable({ database: `jdbc:${database.url}?serverTimezone=GMT%2B8`, table: name });
      expect(await contentOf(table, "UTC").finally(() => table.close())).toMatchObject([{ effectiveAt: NOON }]);
    });
    return;
  }

  test.each([
    ["texts", 1_000, "digest IN"],
    ["digests", 9_000, "digest >"],
  ])("a change between two pages of %s gives the table as it was at one moment", async (_what, count, marker) => {
    const created = await create();
    await fill(created, count);
    let pages = 0;
    api.before = async (text) => {
      if (text.includes(marker) && ++pages === 2) await created.query("UPDATE @ SET version = 2");
    };
    const content = await contentOf(created.table);
    expect(new Set(content.map(({ id }) => id)).size).toBe(count);
    expect(content.map(({ version }) => version)).toEqual(Array(count).fill(2));
  });

  test("a table that changes during every attempt is reported, and read once it rests", async () => {
    const { table, insert, query } = await create();
    await insert("1", 0, pattern());
    api.before = (text) => text.includes("digest IN") && query("UPDATE @ SET version = version + 1");
    await expect(table.rows()).rejects.toThrow("changed during each of 5 attempts");
    api.before = undefined;
    expect(await table.rows()).toMatchObject([{ version: 5 }]);
  });

  test("rows that swell in a reply are fetched in smaller pages", async () => {
    const { table, insert } = await create({ text: "TEXT" });
    for (let id = 0; id < 6; id++) await insert(`${id}`, 1, "\u0001".repeat(50_000));
    expect((await table.rows()).map((row) => row.pattern.length)).toEqual(Array(6).fill(50_000));
  });

  test("waits out a resuming cluster, but not for ever", async () => {
    const { name, table } = await create();
    api.resuming = 3;
    expect(await table.rows()).toEqual([]);
    api.resuming = Infinity;
    const impatient = openDataApiTable({ ...settings(), table: name }, { resumeWait: 1_000 });
    await expect(impatient.rows()).rejects.toMatchObject({ name: "DatabaseResumingException" });
    await impatient.close();
  });
});
