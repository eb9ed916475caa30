import { addToList, removeFromList, replaceList } from "../../lib/catalog/lists/list-editing";
import { listEntries, summarizeLists } from "../../lib/catalog/lists/list-summary";
import { entriesOf } from "../../lib/catalog/lists/memory-lists";
import { ListCache } from "../../lib/catalog/lists/list-cache";
import { Refresher } from "../../lib/catalog/refresh";
import { readLists } from "../../lib/catalog/snapshot";
import { MemorySnapshots } from "./memory-snapshots";
import { row } from "./rows";

const NOON = Date.parse("2099-06-01T12:00:00.250Z");
const range = (count, prefix = "v") => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/**
 * What the lists of every rule database must do. `server()` is as for `tableContract`, and its `createShipped` must be
 * safe to run again.
 */
export function listContract(server) {
  let table, snapshots, refresher, cache, name;
  let count = 0;
  beforeEach(async () => {
    await server().createShipped();
    table = server().open(undefined);
    await server().query("DELETE FROM rule_lists");
    name = `list${++count}`;
    snapshots = new MemorySnapshots();
    const rows = [row("any", 1, "when: x > 1")];
    refresher = new Refresher({ source: { rows: async () => rows, lists: table.lists }, snapshots });
    cache = new ListCache(snapshots);
  });
  afterEach(() => table.close());

  const sql = (text) => server().query(text.replaceAll("@", `'${name}'`));
  const load = (values, options, to = table) => replaceList(to.lists, { name }, entriesOf(name, values), options);
  const stored = async () => (await readLists(snapshots, await snapshots.getHead())).find((list) => list.name === name);
  /** The list as a function sees it after a poll. */
  async function polled(tenant) {
    await refresher.poll();
    return (await cache.load([{ name, tenant }], await readLists(snapshots, await snapshots.getHead()))).get(
      name,
      tenant,
    );
  }
  const present = (list, values) => values.filter((value) => list.has(value, 0));

  test("plain SQL takes effect at the next poll, with data, expiry, letter case and tenants", async () => {
    await sql("INSERT INTO rule_lists (name) VALUES (@)");
    await sql("INSERT INTO rule_lists (name, tenant) VALUES (@, 'acme')");
    expect((await polled()).has("a", 0)).toBe(false);
    await sql(
      `INSERT INTO rule_list_entries (list, value, data) VALUES (@, 'a', '{"risk": 7}'), (@, 'A', NULL), (@, 'a ', NULL)`,
    );
    await sql(
      "INSERT INTO rule_list_entries (list, value, expires_at) VALUES (@, 'ë😀', '2099-06-01 13:00:00.250+01:00')",
    );
    await sql("INSERT INTO rule_list_entries (list, value, tenant) VALUES (@, 'theirs', 'acme')");
    const list = await polled();
    expect(present(list, ["a", "A", "a ", "ë😀", "theirs", ""])).toEqual(["a", "A", "a ", "ë😀"]);
    expect([list.data("a", 0), list.data("A", 0)]).toEqual([{ risk: 7 }, undefined]);
    expect([list.has("ë😀", NOON - 1), list.has("ë😀", NOON)]).toEqual([true, false]);
    expect(present(await polled("acme"), ["a", "theirs"])).toEqual(["theirs"]);

    await sql("UPDATE rule_list_entries SET value = 'b' WHERE list = @ AND value = 'a'");
    await sql("DELETE FROM rule_list_entries WHERE list = @ AND value = 'A'");
    expect(present(await polled(), ["a", "A", "b"])).toEqual(["b"]);
  });

  test("a change to a large list is read and stored as a delta, and an idle poll reads no entries", async () => {
    await load(range(12_000));
    await polled();
    const { segments } = (await stored()).content;
    const whole = jest.spyOn(table.lists, "entries");
    const { generation } = await refresher.poll();
    expect(await refresher.poll()).toMatchObject({ outcome: "unchanged", generation });

    await sql("UPDATE rule_list_entries SET value = 'renamed' WHERE list = @ AND value = 'v1'");
    for (let index = 0; index < 12; index++) {
      await sql(`INSERT INTO rule_list_entries (list, value) VALUES (@, 'new${index}')`);
      await sql(`DELETE FROM rule_list_entries WHERE list = @ AND value IN ('v${100 + index}', 'new${index - 2}')`);
      await polled();
    }
    const asked = ["v0", "v1", "renamed", "v111", "v112", "new0", "new9", "new10", "new11"];
    expect(present(await polled(), asked)).toEqual(["v0", "renamed", "v112", "new10", "new11"]);
    expect(whole).not.toHaveBeenCalled();
    expect((await stored()).content.segments).toEqual(segments);
    expect((await stored()).content.deltas.length).toBeLessThanOrEqual(4);
  });

  test("a list that is changed while it is read is seen as one transaction left it", async () => {
    const values = range(11_000);
    await load(values);
    const entries = table.lists.entries.bind(table.lists);
    let next = [...values.slice(1, -1).filter((value) => value !== "v9999"), "a", "z"];
    jest.spyOn(table.lists, "entries").mockImplementation(async function* (list) {
      for await (const page of entries(list)) {
        yield page;
        if (next) await load(next);
        next = undefined;
      }
    });
    const asked = ["a", "v0", "v1", "v9999", "z", "new0"];
    expect(present(await polled(), asked)).toEqual(["a", "v1", "z"]);

    // More changes than the log holds: the reading is thrown away, and the last list stays for that poll.
    await load(range(11_000, "w"));
    next = range(11_000, "new");
    expect(present(await polled(), [...asked, "w0"])).toEqual(["a", "v1", "z"]);
    expect(present(await polled(), [...asked, "w0"])).toEqual(["new0"]);

    // That load paused the log, which must be running again.
    await sql("INSERT INTO rule_list_entries (list, value) VALUES (@, 'a')");
    expect(present(await polled(), asked)).toEqual(["a", "new0"]);
  });

  test("a change that commits after a later one is not missed, and none is seen before its commit", async () => {
    await load(range(2_000));
    await polled();
    const slow = await server().connect();
    await slow.query("BEGIN");
    await slow.query(`INSERT INTO rule_list_entries (list, value) VALUES ('${name}', 'slow')`);
    const quick = addToList(table.lists, { name }, entriesOf(name, ["quick"]));
    expect((await polled()).has("slow", 0)).toBe(false);
    await slow.query("COMMIT");
    await Promise.all([quick, slow.end()]);
    expect(present(await polled(), ["slow", "quick"])).toEqual(["slow", "quick"]);
  });

  test("emptying the table and filling it again between two polls is seen", async () => {
    await load(range(2_000));
    await polled();
    await sql(server().dialect === "sqlite" ? "DELETE FROM rule_list_entries" : "TRUNCATE TABLE rule_list_entries");
    await sql("INSERT INTO rule_list_entries (list, value) VALUES (@, 'only')");
    expect(present(await polled(), ["v0", "only"])).toEqual(["only"]);
  });

  test("an entry past a limit refuses the change, and the last good list stays until it is mended", async () => {
    await load(range(2_000));
    await polled();
    await sql(`INSERT INTO rule_list_entries (list, value) VALUES (@, '${"x".repeat(501)}'), (@, 'new')`);
    expect(present(await polled(), ["v0", "new"])).toEqual(["v0"]);
    expect((await stored()).refused).toContain("too many characters: 501 (limit 500)");
    expect(await removeFromList(table.lists, { name }, ["x".repeat(501)])).toMatchObject({ removed: 1 });
    expect(present(await polled(), ["v0", "new"])).toEqual(["v0", "new"]);
    expect((await stored()).refused).toBeUndefined();
  });

  test("loading writes only what differs, and records who did it", async () => {
    const odd = "x'); DELETE -- \\ ? :p0";
    const first = [odd, 7, { value: "d", data: { z: 1, a: "ë" }, expiresAt: NOON }];
    expect(await load(first, { author: "ann", comment: "first" })).toEqual({
      created: true,
      added: 3,
      changed: 0,
      removed: 0,
    });
    expect(await load(first)).toEqual({ created: false, added: 0, changed: 0, removed: 0 });
    const second = [odd, { value: "d", data: 2, expiresAt: NOON }, "e"];
    expect(await load(second, { author: "bob" })).toMatchObject({ added: 1, changed: 1, removed: 1 });

    const [summary] = await summarizeLists(table.lists);
    expect(summary).toMatchObject({ name, entries: 3, author: "bob", comment: undefined });
    expect(Math.abs(summary.time - Date.now())).toBeLessThan(60_000);
    const entries = [];
    for await (const entry of listEntries(table.lists, { name })) entries.push(entry);
    expect(entries).toMatchObject([
      { value: "d", data: "2", expiresAt: NOON, author: "bob" },
      { value: "e" },
      { value: odd, author: "ann", comment: "first" },
    ]);
  });

  test("of several racing loads, one is left whole", async () => {
    const rivals = ["a", "b", "c"].map((prefix) => [prefix, server().open(undefined)]);
    await Promise.all(
      rivals.map(([prefix, rival]) => load(range(900, prefix), {}, rival).finally(() => rival.close())),
    );
    const list = await polled();
    expect(rivals.map(([prefix]) => present(list, range(900, prefix)).length).sort()).toEqual([0, 0, 900]);
  });
}
