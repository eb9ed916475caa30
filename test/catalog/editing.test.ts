import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { disableRule, publishRule, rollBackRule } from "../../lib/catalog/editing";
import { listRules } from "../../lib/catalog/listing";
import { openSqliteTable } from "../../lib/catalog/sources/sqlite";
import { describeStatus } from "../../lib/catalog/status";
import { Pattern } from "../../lib/rule/builder/pattern";
import { BAD, pattern, within } from "./rows";

const SHADOW = pattern("s", "b", { options: { shadow: true } });
const A = { id: "a" };

const folder = mkdtempSync(join(tmpdir(), "rule-editing-"));
afterAll(() => rmSync(folder, { recursive: true }));

let table;
beforeEach(() => (table = openSqliteTable(join(folder, `${crypto.randomUUID()}.db`), { create: true })));
afterEach(() => table.close());

/** Inserts versions 1 and up of rule a, unchecked. */
async function insert(...versions) {
  for (const [latest, columns] of versions.entries())
    await table.publish({ ...A, pattern: pattern(`v${latest + 1}`), ...columns }, latest);
}
const status = async () => describeStatus(listRules(await table.rows())[0]);

describe("publishing", () => {
  test("numbers versions for each tenant and id, and gives the warnings", async () => {
    const windowless = await publishRule(table, { ...A, pattern: pattern() });
    expect(windowless).toMatchObject({ version: 1, inserted: true, warnings: [{ severity: "warning" }] });
    expect(await publishRule(table, { ...A, pattern: JSON.parse(pattern("a", "b", within(5))) })).toMatchObject({
      version: 2,
      inserted: true,
      warnings: [],
    });
    expect(await publishRule(table, { ...A, tenant: "x", pattern: Pattern.begin("s").where("n > 1") })).toMatchObject({
      version: 1,
    });
    expect(
      listRules(await table.rows()).map(({ tenant, running, rows }) => [tenant, running[0].version, rows.length]),
    ).toEqual([
      ["x", 1, 1],
      [undefined, 2, 2],
    ]);
  });

  test("inserts no copy of the highest version, which would cost the rule its runs", async () => {
    await insert({}, {});
    expect(await publishRule(table, { ...A, pattern: pattern("v2") })).toMatchObject({ version: 2, inserted: false });
    expect(await publishRule(table, { ...A, pattern: pattern("v2"), effective_at: 5 })).toMatchObject({ version: 3 });
  });

  test.each([
    [{ pattern: BAD }, "rule a is not valid"],
    [{ id: "" }, "error at id"],
    [{ function: "no.Such" }, "unknown function no.Such"],
    [{ effective_at: "soon" }, "error at effective_at"],
    [{ pattern: pattern("a", "b", { options: { destination: "ops" } }) }, 'no sink named "ops"'],
    [{ pattern: Pattern.begin("s").where(() => true) }, "a function cannot be written as JSON"],
  ])("refuses bad columns (%#), and inserts nothing", async (columns, cause) => {
    await expect(publishRule(table, { ...A, pattern: pattern(), ...columns }, { destinations: [] })).rejects.toThrow(
      cause,
    );
    expect(await table.rows()).toEqual([]);
  });

  test("refuses an author who has not seen the highest version", async () => {
    await insert({}, {});
    await expect(publishRule(table, { ...A, pattern: pattern() }, { latest: 1 })).rejects.toThrow(
      "rule a has changed since its highest version was 1",
    );
  });
});

describe("a rollback", () => {
  test.each([
    ["the version before", [{}, {}, {}], 2],
    ["past a shadow", [{}, { pattern: SHADOW }, {}], 1],
    ["past a refused version", [{}, { pattern: BAD }, {}], 1],
    ["past a version whose time has not come", [{}, { effectiveAt: Date.parse("2999-01-01") }, {}], 1],
    ["to a version whose time has come", [{}, { effectiveAt: 1000 }, {}], 2],
  ])("goes to %s", async (_where, versions, copied) => {
    await insert(...versions);
    expect(await rollBackRule(table, A)).toMatchObject({ version: 4, copied });
    const [{ rows }] = listRules(await table.rows());
    expect([rows[0].definition.pattern, await status()]).toEqual([pattern(`v${copied}`), ["version 4 is live"]]);
  });

  test("undoes a switching off, and a switching on", async () => {
    await insert({}, { pattern: BAD });
    await disableRule(table, A);
    expect(await disableRule(table, A)).toMatchObject({ version: 3, inserted: false });
    expect(await status()).toEqual(["version 3 switches the rule off"]);
    await rollBackRule(table, A);
    expect(await status()).toEqual(["version 4 is live"]);
    await rollBackRule(table, A);
    expect(await status()).toEqual(["version 5 switches the rule off"]);
  });

  test("says why it cannot be done", async () => {
    await expect(rollBackRule(table, { ...A, tenant: "x" })).rejects.toThrow("the table has no rule x/a");
    await insert({ pattern: BAD }, {});
    await expect(rollBackRule(table, A)).rejects.toThrow("rule a has no earlier valid version");
    await expect(rollBackRule(table, A, { to: 7 })).rejects.toThrow("rule a has no version 7");
    await expect(rollBackRule(table, A, { to: 1 })).rejects.toThrow("rule a is not valid");
    expect(await table.rows()).toHaveLength(2);
  });
});
