import { candidatesOf } from "../../lib/catalog/candidate";
import { pattern } from "./rows";

/** Rows as the catalog understands them, in a fixed order. */
export async function contentOf(table, zone) {
  return candidatesOf(await table.rows(), zone)
    .map(({ definition, effectiveAt, enabled, faults }) => ({ ...definition, effectiveAt, enabled, faults }))
    .sort((a, b) => (a.id === b.id ? a.version - b.version : a.id < b.id ? -1 : 1));
}

/**
 * What every rule table must do. `server()` gives `{ dialect, query(text, values), open(table), createShipped() }`,
 * where `query` is another client's.
 */
export function tableContract(server) {
  let count = 0;
  let opened = [];
  afterEach(async () => {
    await Promise.all(opened.map((table) => table.close()));
    opened = [];
  });

  const quote = (name) => {
    const mark = server().dialect === "mysql" ? "`" : '"';
    return mark + name.replaceAll(mark, mark + mark) + mark;
  };
  const open = (name) => opened[opened.push(server().open(name)) - 1];

  /** The vendor's four columns, with no key. */
  async function create({ name = `t${++count}`, text = "VARCHAR(4096)", more = "" } = {}) {
    const query = (statement, values) => {
      let index = 0;
      const marked = server().dialect === "postgres" ? statement.replace(/\?/g, () => `$${++index}`) : statement;
      return server().query(
        marked.replace("@", () => quote(name)),
        values,
      );
    };
    await query(
      `CREATE TABLE @ (id VARCHAR(64), version INT, pattern ${text}, ${quote("function")} VARCHAR(512) ${more})`,
    );
    const insert = (id, version, body, named = null) =>
      query(`INSERT INTO @ (id, version, pattern, ${quote("function")}) VALUES (?, ?, ?, ?)`, [
        id,
        version,
        body,
        named,
      ]);
    return { name, table: open(name), query, insert };
  }

  test("reads the vendor's four columns, and sees inserts, edits and deletions", async () => {
    const { table, insert, query } = await create();
    expect(await table.rows()).toEqual([]);
    await insert("1", 1, pattern(), "my.Function");
    await insert("2", 1, "ë 😀 \\ ' \" \n :p0 ? $1");
    expect(await contentOf(table)).toMatchObject([
      { id: "1", version: 1, pattern: pattern(), function: "my.Function", enabled: true, faults: [] },
      { id: "2", version: 1, pattern: "ë 😀 \\ ' \" \n :p0 ? $1", function: undefined },
    ]);
    await query("UPDATE @ SET pattern = ? WHERE id = '1'", [pattern("A")]);
    await query("DELETE FROM @ WHERE id = '2'");
    expect(await contentOf(table)).toMatchObject([{ id: "1", pattern: pattern("A") }]);
  });

  test("gives the same array while nothing changes, with repeated rows and nulls too", async () => {
    const { table, insert } = await create();
    await insert("ë", 1, pattern("😀"));
    await insert("ë", 1, pattern("😀"));
    await insert("ë", 1, pattern("other"));
    await insert(null, null, null);
    const rows = await table.rows();
    expect(rows).toHaveLength(3);
    expect(rows).toContainEqual({ id: "", version: NaN, pattern: "" });
    expect(await table.rows()).toBe(rows);
  });

  test("uses optional columns as soon as they are added, in any letter case", async () => {
    const { table, insert, query } = await create();
    await insert("1", 1, pattern());
    await table.rows();
    await query(`ALTER TABLE @ ADD COLUMN ${quote("Enabled")} BOOLEAN DEFAULT FALSE`);
    await query("ALTER TABLE @ ADD COLUMN tenant VARCHAR(9) DEFAULT 'acme'");
    await query("ALTER TABLE @ ADD COLUMN effective_at BIGINT DEFAULT 1662022777000");
    await query("ALTER TABLE @ ADD COLUMN author VARCHAR(9)");
    expect(await contentOf(table)).toMatchObject([{ tenant: "acme", enabled: false, effectiveAt: 1662022777000 }]);
  });

  test("takes a table's name and a rule's id as text", async () => {
    const { table } = await create({ name: 'My `odd" table; --' });
    await table.publish({ id: "x'); DELETE --", pattern: pattern() }, 0);
    expect(await contentOf(table)).toMatchObject([{ id: "x'); DELETE --", version: 1 }]);
  });

  test("names a missing table or column", async () => {
    await expect(open("absent").rows()).rejects.toThrow("has no table absent");
    await server().query("CREATE TABLE narrow (id INT, version INT)");
    await expect(open("narrow").rows()).rejects.toThrow("the table narrow has no column pattern");
  });

  test("reads long patterns whole, and refuses one past the limit without fetching it", async () => {
    const { table, insert } = await create({ text: server().dialect === "mysql" ? "LONGTEXT" : "TEXT" });
    const long = Array.from({ length: 40_000 }, (_, index) => `${index}😀" `).join("");
    await insert("1", 1, long);
    await insert("2", 1, "x".repeat(4_000_001));
    const [first, second] = await contentOf(table);
    expect(first.pattern === long).toBe(true);
    expect(second).toMatchObject({ pattern: "", faults: [{ message: "too many bytes: 4,000,001 (limit 4,000,000)" }] });
  });

  test("publishes the next version, and refuses a publisher who missed one", async () => {
    const { table } = await create();
    expect(await table.publish({ id: "a", pattern: pattern("one") }, 0)).toBe(1);
    expect(await table.publish({ id: "a", pattern: pattern("two"), function: "f" }, 1)).toBe(2);
    expect(await table.publish({ id: "A", pattern: pattern("upper") }, 0)).toBe(1);
    await expect(table.publish({ id: "a", pattern: pattern() }, 1)).rejects.toThrow("rule a has changed");
    await expect(table.publish({ id: "b", tenant: "t", pattern: pattern() }, 0)).rejects.toThrow("no column tenant");
    expect(await contentOf(table)).toMatchObject([
      { id: "A", version: 1 },
      { id: "a", version: 1, pattern: pattern("one") },
      { id: "a", version: 2, pattern: pattern("two"), function: "f" },
    ]);
  });

  test("lets one of several racing publishers win, with no primary key", async () => {
    const { name, table } = await create();
    const rivals = Array.from({ length: 6 }, () => open(name));
    for (let latest = 0; latest < 5; latest++) {
      const attempts = rivals.map((rival, index) => rival.publish({ id: "a", pattern: pattern(`r${index}`) }, latest));
      const outcomes = (await Promise.allSettled(attempts)).map(({ value, reason }) => value ?? reason.name);
      expect(outcomes.sort()).toEqual([latest + 1, ...Array(5).fill("PublishConflictError")]);
    }
    expect((await contentOf(table)).map(({ version }) => version)).toEqual([1, 2, 3, 4, 5]);
  });

  test("inserts many versions at once, or none if one of them was published meanwhile", async () => {
    const { name, table } = await create();
    const batch = (text) => Array.from({ length: 600 }, (_, index) => ({ id: `r${index}`, version: 1, pattern: text }));
    const outcomes = await Promise.allSettled([
      open(name).publishAll(batch("a")),
      open(name).publishAll(batch("b").reverse()),
    ]);
    expect(outcomes.map(({ status, reason }) => reason?.name ?? status).sort()).toEqual([
      "PublishConflictError",
      "fulfilled",
    ]);
    const content = await contentOf(table);
    expect([content.length, new Set(content.map((row) => row.pattern)).size]).toEqual([600, 1]);

    const cutShort = table.publishAll(
      batch("c").map((next) => ({ ...next, version: 2 })),
      (inserted) => {
        if (inserted > 300) throw new Error("cut short");
      },
    );
    await expect(cutShort).rejects.toThrow("cut short");
    expect(await contentOf(table)).toEqual(content);
  });

  test("migrate adds the columns that the vendor's table lacks, and they tell who inserted a row from then on", async () => {
    const { name, table, insert } = await create();
    await insert("a", 1, pattern());
    await table.publish({ id: "a", pattern: pattern(), author: "ann", comment: "not recorded" }, 1);
    const planned = await table.migrate({ dryRun: true });
    expect(planned.map(({ adds }) => adds)).toContain(`the column ${name}.author`);
    expect(await table.migrate()).toEqual(planned);
    expect(await table.migrate()).toEqual([]);

    await insert("a", 3, pattern());
    await table.publish({ id: "a", pattern: pattern(), author: "ann", comment: 'it\'s "better"' }, 3);
    const [, old, plain, published] = (await table.rows()).toSorted((a, b) => a.version - b.version);
    expect(old).toMatchObject({ author: undefined, created_at: undefined, comment: undefined });
    expect(plain.author).toEqual(server().dialect === "sqlite" ? undefined : expect.stringMatching(/^\w+/));
    expect(published).toMatchObject({ author: "ann", comment: 'it\'s "better"' });
    for (const row of [plain, published]) expect(Math.abs(row.created_at - Date.now())).toBeLessThan(60_000);
  });

  test("the shipped schema keeps every column", async () => {
    await server().createShipped();
    const table = open(undefined);
    const effectiveAt = Date.parse("2030-06-01T12:00:00.123Z");
    await table.publish({ id: "a", pattern: pattern("😀") }, 0);
    await table.publish({ id: "b", tenant: "one", pattern: pattern(), effectiveAt, enabled: false }, 0);
    await table.publish({ id: "a", tenant: "two", pattern: pattern() }, 0);
    const content = await contentOf(table, "Asia/Tokyo");
    expect(content).toHaveLength(3);
    expect(content).toContainEqual({ id: "a", version: 1, pattern: pattern("😀"), enabled: true, faults: [] });
    expect(content[2]).toMatchObject({ id: "b", tenant: "one", effectiveAt, enabled: false, faults: [] });
  });

  return { create, open };
}
