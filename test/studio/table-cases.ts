import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { candidatesOf } from "../../lib/catalog/candidate";
import { serve } from "./serve";

export const over = (limit, more = {}) =>
  JSON.stringify({ nodes: [{ name: "big", condition: { expression: `amount > ${limit}` } }], ...more });
const SHADOW = { options: { shadow: true } };
const id = "big";

/**
 * What the studio does to a database, for each kind of database. `open` gives an empty one, whose rule table has no key
 * and takes any number as a version: `table`, `run(sql)`, and `lock()`, which makes inserts wait and gives the release.
 */
export function describeTable(open) {
  let table, run, lock, studio;
  beforeEach(async () => {
    ({ table, run, lock } = await open());
    studio = await serve(table);
  });
  afterEach(() => Promise.all([studio.close(), table.close()]));

  const summary = async () => (await studio.ask("rules"))[0];
  const versions = async () => (await table.rows()).map(({ version }) => Number(version)).sort();
  const publish = (pattern, latest, more) => studio.ask("publish", { id, pattern, latest, shadow: false, ...more });
  const preview = (change) => studio.ask("preview", { id, change });
  const insert = (version, pattern) =>
    run(`INSERT INTO rules (id, version, pattern) VALUES ('big', ${version}, '${pattern}')`);
  const tomorrow = Date.now() + 86_400_000;

  test("the history has who published, when and why", async () => {
    await publish(over(1), 0, { comment: "Case 7" });
    await studio.ask("disable", { id, latest: 1, comment: "Too noisy" });
    const history = await studio.ask("history", { id });
    expect(history).toMatchObject({
      isLatestOwn: true,
      versions: [
        { author: "ann", comment: "Too noisy" },
        { author: "ann", comment: "Case 7" },
      ],
    });
    expect(Math.abs(history.versions[0].createdAt - Date.now())).toBeLessThan(600_000);
  });

  test("a shadow on a rule that is off is shown, and switching off stops it", async () => {
    await publish(over(1), 0);
    await studio.ask("disable", { id, latest: 1 });
    await publish(over(2), 2, { shadow: true });
    expect(await summary()).toMatchObject({ isOff: true, shadow: 3 });
    expect((await preview({ action: "disable" })).ends).toEqual(["The shadow, version 3, stops."]);
    await studio.ask("disable", { id, latest: 3 });
    expect(await summary()).not.toHaveProperty("shadow");
  });

  test.each([
    ["spoilt", () => run("UPDATE rules SET pattern = '{' WHERE version = 2")],
    ["doubled", () => insert(2, over(3))],
  ])("with the live row %s, the version that runs is the deployment's last good one", async (_, damage) => {
    await publish(over(1), 0);
    await publish(over(2), 1);
    const [{ definition, hash }] = candidatesOf([{ id, version: 2, pattern: over(2) }]);
    await damage();
    expect(await summary()).toMatchObject({ refused: [2], mayRun: [2] });

    await studio.close();
    studio = await serve(table, {
      deployment: { sources: () => [], snapshot: async () => [{ definition, hash, identity: `${hash.slice(0, 8)}1` }] },
    });
    expect(await summary()).toMatchObject({ live: 2, held: [2], refused: [2], mayRun: [] });
    expect((await studio.ask("history", { id })).live.pattern).toBe(over(2));
    expect(await preview({ action: "publish", pattern: over(2), shadow: false })).toMatchObject({
      inserted: true,
      version: 3,
    });
  });

  test("a rule that names a missing list is refused until the list exists", async () => {
    await table.publish({ id, pattern: "when: inList('blocked', payee)" }, 0);
    expect(await summary()).toMatchObject({ refused: [1] });
    await studio.ask("addEntries", { name: "blocked", values: [] });
    expect(await summary()).toMatchObject({ live: 1, refused: [] });
  });

  test("what is scheduled is shown, and the preview says that a new version cancels it", async () => {
    await publish(over(1), 0);
    await table.publish({ id, pattern: over(2), effectiveAt: tomorrow }, 1);
    await table.publish({ id, pattern: over(2), effectiveAt: tomorrow + 60_000, enabled: false }, 2);
    expect(await summary()).toMatchObject({ live: 1, isOff: false, scheduled: [2], scheduledOff: { version: 3 } });
    const change = { action: "publish", pattern: over(9), shadow: false };
    expect((await preview(change)).ends).toEqual([
      expect.stringMatching(/^The switch-off that is scheduled .* is cancelled/),
      expect.stringMatching(/^Version 2, which is scheduled .* is cancelled/),
    ]);
    expect((await preview({ ...change, pattern: over(9, SHADOW), shadow: true })).ends).toEqual([]);
  });

  test("the preview tells what becomes of runs and aggregates, and inserts nothing", async () => {
    const rule = (window, limit) =>
      `by: card\naggregates:\n  spent: { sum: amount, window: ${window} }\nwhen: spent > ${limit}\n`;
    const effects = async (pattern) => (await preview({ action: "publish", pattern, shadow: false })).effects;
    await publish(rule("1h", 10), 0);
    expect(await effects(rule("1h", 20))).toContain("the aggregate spent keeps its history");
    expect(await effects(rule("2h", 10))).toContain("the aggregate spent starts empty");
    expect(await effects(over(1))).toContain("the open runs of version 1 are lost");
    expect(await versions()).toEqual([1]);
  });

  test.each([
    ["publish", { pattern: over(2), shadow: false }],
    ["rollback", { to: 1 }],
    ["disable", {}],
  ])("a refused row with version 1.5 does not block %s", async (name, input) => {
    await publish(over(1), 0);
    await insert(1.5, over(2));
    expect(await studio.ask(name, { id, latest: (await summary()).latest, ...input })).toMatchObject({
      version: 2,
      inserted: true,
    });
    expect(await summary()).toMatchObject({ refused: [], isOff: name === "disable" });
  });

  test("a row that was edited in place is a conflict", async () => {
    await publish(over(1), 0);
    const { stamp } = await summary();
    await run(`UPDATE rules SET pattern = '${over(5)}'`);
    await expect(publish(over(2), 1, { stamp })).rejects.toMatchObject({ status: 409 });
    expect(await publish(over(2), 1, { stamp: (await summary()).stamp })).toMatchObject({ version: 2 });
  });

  test("an attempt that is sent again gives its first outcome, and is then too late to stop", async () => {
    const first = await publish(over(1), 0, { ticket: "t" });
    expect(await publish(over(1), 0, { ticket: "t" })).toEqual(first);
    expect(await studio.ask("cancel", { ticket: "t" })).toEqual({ isStopped: false });
    expect(await versions()).toEqual([1]);
  });

  test("a commit whose reply from the database is lost counts as published", async () => {
    const publishAll = table.publishAll.bind(table);
    table.publishAll = (...args) => publishAll(...args).then(() => Promise.reject(new Error("connection lost")));
    expect(await publish(over(1), 0)).toMatchObject({ version: 1, inserted: true });
  });

  test("a publish that waits for a lock is stopped by cancelling", async () => {
    const release = await lock();
    const outcome = publish(over(1), 0, { ticket: "t" }).catch((error) => error);
    await sleep(200);
    expect(await studio.ask("cancel", { ticket: "t" })).toEqual({ isStopped: true });
    await release();
    expect(await outcome).toMatchObject({ status: 410 });
    expect(await versions()).toEqual([]);
  });

  test("a list is uploaded, searched, paged, added to and removed from", async () => {
    const name = "blocked";
    const upload = (mode, body, file = "list.txt") => studio.upload("listFile", { name, file, mode }, body);
    const found = async (search, after) =>
      (await studio.ask("entries", { name, search, after })).entries.map(({ value }) => value);
    const lines = Array.from({ length: 60 }, (_, n) => `acct-${String(n).padStart(2, "0")}`);
    expect(await upload("add", gzipSync(lines.join("\n")), "list.txt.gz")).toMatchObject({ created: true, added: 60 });
    expect(await studio.ask("entries", { name, search: "" })).toMatchObject({ hasMore: true, entries: { length: 50 } });
    expect(await found("", "acct-57")).toEqual(["acct-58", "acct-59"]);

    await studio.ask("addEntries", {
      name,
      values: ["100% O'Neil_"],
      data: '{"risk":80}',
      expires: "24h",
      comment: "Case 7",
    });
    expect((await studio.ask("entries", { name, search: "o'NEIL" })).entries).toMatchObject([
      {
        data: expect.stringContaining("80"),
        author: "ann",
        comment: "Case 7",
        expiresAt: expect.closeTo(tomorrow, -7),
      },
    ]);
    expect([await found("%"), await found("_")]).toEqual([["100% O'Neil_"], ["100% O'Neil_"]]);
    expect(await studio.ask("removeEntries", { name, values: ["acct-00"] })).toMatchObject({ removed: 1 });

    await expect(upload("replace", "")).rejects.toThrow("holds no values");
    await expect(upload("replace", "value,expires_at\na,soon", "a.csv")).rejects.toThrow("a.csv: line 2");
    await expect(studio.ask("addEntries", { name, values: ["a"], expires: "2001-01-01" })).rejects.toThrow(
      "in the past",
    );
    await expect(studio.ask("addEntries", { name, values: ["a"], data: "{" })).rejects.toThrow("JSON");
    expect((await upload("add", "value;risk\nacct-01;20,5")).warnings).toEqual([expect.stringContaining('"20,5"')]);
    expect(await upload("replace", "acct-01\nnew")).toMatchObject({ added: 1, removed: 59 });
    expect(await studio.ask("lists")).toMatchObject([{ name, entries: 2, author: "ann" }]);
  });
}
