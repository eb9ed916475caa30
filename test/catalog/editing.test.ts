import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { EditPlan } from "../../lib/catalog/editing";
import { listRules } from "../../lib/catalog/listing";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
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
async function commitOne(options, edit) {
  const plan = await EditPlan.open(table, options);
  const result = edit(plan);
  await plan.commit(table);
  return result;
}
const publishRule = (row, options) => commitOne(options, (plan) => plan.add(row));
const rollBackRule = (name, options) => commitOne(options, (plan) => plan.rollBack(name, options?.to));
const disableRule = (name, options) => commitOne(options, (plan) => plan.switchOff(name));
const status = async () => describeStatus(listRules(await table.rows())[0]);

describe("publishing", () => {
  test("numbers versions for each tenant and id, and gives the warnings", async () => {
    const windowless = await publishRule({ ...A, pattern: pattern() });
    expect(windowless).toMatchObject({ version: 1, inserted: true, warnings: [{ severity: "warning" }] });
    expect(await publishRule({ ...A, pattern: JSON.parse(pattern("a", "b", within(5))) })).toMatchObject({
      version: 2,
      inserted: true,
      warnings: [],
    });
    expect(await publishRule({ ...A, tenant: "x", pattern: Pattern.begin("s").where("n > 1") })).toMatchObject({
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
    expect(await publishRule({ ...A, pattern: pattern("v2") })).toMatchObject({ version: 2, inserted: false });
    expect(await publishRule({ ...A, pattern: pattern("v2"), effective_at: 5 })).toMatchObject({ version: 3 });
  });

  test.each([
    [{ pattern: BAD }, "rule a is not valid"],
    [{ id: "" }, "error at id"],
    [{ function: "no.Such" }, "unknown function no.Such"],
    [{ effective_at: "soon" }, "error at effective_at"],
    [{ pattern: pattern("a", "b", { options: { destination: "ops" } }) }, 'no sink named "ops"'],
    [{ pattern: Pattern.begin("s").where(() => true) }, "a function cannot be written as JSON"],
  ])("refuses bad columns (%#), and inserts nothing", async (columns, cause) => {
    await expect(publishRule({ ...A, pattern: pattern(), ...columns }, { destinations: [] })).rejects.toThrow(cause);
    expect(await table.rows()).toEqual([]);
  });

  test("refuses an author who has not seen the highest version", async () => {
    await insert({}, {});
    await expect(publishRule({ ...A, pattern: pattern() }, { latest: 1 })).rejects.toThrow(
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
    expect(await rollBackRule(A)).toMatchObject({ version: 4, copied });
    const [{ rows }] = listRules(await table.rows());
    expect([rows[0].definition.pattern, await status()]).toEqual([pattern(`v${copied}`), ["version 4 is live"]]);
  });

  test("undoes a switching off, and a switching on", async () => {
    await insert({}, { pattern: BAD });
    await disableRule(A);
    expect(await disableRule(A)).toMatchObject({ version: 3, inserted: false });
    expect(await status()).toEqual(["version 3 switches the rule off"]);
    await rollBackRule(A);
    expect(await status()).toEqual(["version 4 is live"]);
    await rollBackRule(A);
    expect(await status()).toEqual(["version 5 switches the rule off"]);
  });

  test("says why it cannot be done", async () => {
    await expect(rollBackRule({ ...A, tenant: "x" })).rejects.toThrow("the table has no rule x/a");
    await insert({ pattern: BAD }, {});
    await expect(rollBackRule(A)).rejects.toThrow("rule a has no earlier valid version");
    await expect(rollBackRule(A, { to: 7 })).rejects.toThrow("rule a has no version 7");
    await expect(rollBackRule(A, { to: 1 })).rejects.toThrow("rule a is not valid");
    expect(await table.rows()).toHaveLength(2);
  });
});
