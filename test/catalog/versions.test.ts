import fc from "fast-check";
import { deployRows } from "../../lib/catalog/versions";
import { alertsOf, cacheOf, deployment, NOW } from "./deployment";
import { BAD, pattern, row, within } from "./rows";

const DAY = 86_400_000;
const SHADOW = pattern("s", "b", { options: { shadow: true } });
const DRAINING = pattern("d", "b", { options: { onUpdate: "drain" } });
const OFF = { enabled: false };

describe.each([
  ["a warm refresher", false],
  ["a new refresher for each poll", true],
])("%s", (_name, cold) => {
  const start = (options) => deployment({ cold, ...options });

  test.each([
    ["the highest version wins, by number", [row("a", 10), row("a", 9), row("b", 1)], ["a@10", "b@1"]],
    ["equal rows are one", [row("a", 1), row("a", 1)], ["a@1"]],
    ["rival rows give way to the version below", [row("a", 1), row("a", 2), row("a", 2, pattern("x"))], ["a@1"]],
    ["a bad version gives way, and stops no other rule", [row("a", 1), row("a", 2, BAD), row("b", 1)], ["a@1", "b@1"]],
    [
      "ids are per tenant",
      [row("a", 1, pattern(), { tenant: "x" }), row("a", 2, pattern(), { tenant: "y" })],
      ["x/a@1", "y/a@2"],
    ],
    [
      "an empty tenant is none",
      [row("a", 1, pattern(), { tenant: "" }), row("a", 2, pattern(), { tenant: null })],
      ["a@2"],
    ],
    [
      "the highest version switches off, whatever its pattern",
      [row("a", 1), row("a", 2, BAD, OFF), row("b", 1)],
      ["b@1"],
    ],
    ["a lower version switches nothing off", [row("a", 1, pattern(), OFF), row("a", 2)], ["a@2"]],
    ["a bad version does not switch a rule back on", [row("a", 1), row("a", 2, pattern(), OFF), row("a", 3, BAD)], []],
    [
      "the highest shadow runs beside the live version",
      [row("a", 1), row("a", 2, SHADOW), row("a", 3, SHADOW)],
      ["a@3", "a@1"],
    ],
    ["a shadow below the live version does not run", [row("a", 1, SHADOW), row("a", 2)], ["a@2"]],
  ])("%s", async (_what, rows, running) => {
    const rules = start();
    await rules.poll(rows);
    expect(await rules.running()).toEqual(running);
  });

  test.each([
    [
      { enabled: "maybe" },
      'version 2 is refused: error at enabled: enabled is "maybe", which is neither true nor false',
    ],
    [{ effective_at: "soon" }, "version 2 is refused: error at effective_at:"],
    [{ function: "no.Such" }, "version 2 is refused: error at function: unknown function no.Such"],
    [{ version: null }, "a row is refused: error at version:"],
    [
      { pattern: pattern("a", "b", { options: { destination: "ops" } }) },
      'no sink named "ops" is deployed (deployed: fraud)',
    ],
  ])("a row with %j is refused with its cause", async (columns, cause) => {
    const rules = start({ destinations: ["fraud"] });
    await rules.poll([row("a", 1), row("a", 2, pattern(), columns)]);
    expect(await rules.status("a")).toEqual([expect.stringContaining(cause), "version 1 is live"]);
  });

  test("a deployment for one tenant neither loads nor reports the others", async () => {
    const rules = start({ tenant: "x" });
    const report = await rules.poll([
      row("a", 1, pattern(), { tenant: "x" }),
      row("b", 1, BAD, { tenant: "y" }),
      row("c", 1),
    ]);
    expect([await rules.running(), report.refused]).toEqual([["x/a@1"], []]);
  });

  test("an edit in place restarts that rule alone, and undoing it revives no runs", async () => {
    const rules = start();
    const seen = [];
    for (const text of [pattern(), pattern("x"), pattern()]) {
      await rules.poll([row("a", 1, text), row("b", 1)]);
      seen.push(await rules.identities());
    }
    expect(new Set(seen.map(([a]) => a)).size).toBe(3);
    expect(new Set(seen.map(([, b]) => b)).size).toBe(1);
  });

  test("deleting rows goes back a version with no runs, and then ends the rule", async () => {
    const rules = start();
    await rules.poll([row("a", 1)]);
    const first = await rules.identities();
    await rules.poll([row("a", 1), row("a", 2)]);
    await rules.poll([row("a", 1)]);
    expect(await rules.running()).toEqual(["a@1"]);
    expect(await rules.identities()).not.toEqual(first);
    expect(await rules.poll([])).toMatchObject({ outcome: "published", generation: 4, rules: 0 });
  });

  test.each([
    ["spoilt in place", [row("a", 1), row("a", 2, BAD)]],
    ["given a rival", [row("a", 1), row("a", 2), row("a", 2, pattern("x"))]],
    ["renumbered and spoilt", [row("a", 3, BAD)]],
  ])("a live row that is %s keeps running, with its runs", async (_how, rows) => {
    const rules = start();
    await rules.poll([row("a", 1), row("a", 2)]);
    expect(await rules.poll(rows)).toMatchObject({ generation: 1, statusesChanged: true, refused: [{ id: "a" }] });
    expect(await rules.poll([...rows])).toMatchObject({ generation: 1, statusesChanged: false });
    expect(await rules.status("a")).toEqual([
      expect.stringMatching(/^version \d is refused: error at/),
      "version 2 is live (the last good version)",
    ]);
    expect(await rules.poll([row("a", 1), row("a", 2)])).toMatchObject({ generation: 1, refused: [] });
  });

  test("a version that went bad is not kept once it is switched off", async () => {
    const rules = start();
    await rules.poll([row("a", 1)]);
    await rules.poll([row("a", 1, BAD, OFF)]);
    expect([await rules.running(), await rules.status("a")]).toEqual([[], ["version 1 switches the rule off"]]);
  });

  test("initial rules apply until the table has a good row", async () => {
    const rules = start({ initialRows: [row("first", 1)], tenant: "x" });
    const mine = { tenant: "x" };
    await rules.poll([]);
    expect(await rules.status("first")).toEqual(["version 1 is live (an initial rule)"]);
    expect(await rules.poll([row("a", 1, BAD, mine)])).toMatchObject({ generation: 1, refused: [{ id: "a" }] });
    await rules.poll([row("a", 1, pattern(), mine)]);
    expect(await rules.running()).toEqual(["x/a@1"]);
    await rules.poll([row("a", 1, pattern(), { ...mine, ...OFF })]);
    expect(await rules.running()).toEqual([]);
  });

  test("effective_at divides the events between two versions, and costs the earlier one no runs till then", async () => {
    const rules = start();
    await rules.poll([row("a", 1)]);
    const [before] = await rules.identities();
    const at = NOW + 10;
    await rules.poll([
      row("a", 1),
      row("a", 2, pattern("a", "b", within(5)), { effective_at: new Date(at).toISOString() }),
    ]);
    expect((await rules.identities())[1]).toBe(before);
    const events = [
      [at - 3, "a"],
      [at - 2, "b"],
      [at - 1, "a"],
      [at, "b"],
      [at, "a"],
      [at + 1, "b"],
    ];
    expect(alertsOf(await cacheOf(rules.snapshots).current(), events)).toMatchObject([
      { ruleVersion: 1, time: at - 2 },
      { ruleVersion: 2, time: at + 1 },
    ]);
    rules.now += DAY;
    expect((await rules.poll([...rules.rows])).outcome).toBe("unchanged");
  });

  test("a rule can be switched off from a time on, in the deployment's zone", async () => {
    const rules = start({ timeZone: "Asia/Tokyo" });
    await rules.poll([row("a", 1), row("a", 2, pattern(), { ...OFF, effective_at: "2030-06-01 09:00:00" })]);
    expect(await rules.status("a")).toEqual([
      "version 2 switches the rule off from 2030-06-01T00:00:00.000Z",
      "version 1 is live until 2030-06-01T00:00:00.000Z",
    ]);
  });

  test("withdrawing a planned version keeps the live one's runs, unless its time had come", async () => {
    const keepsRuns = async (wait) => {
      const rules = start();
      await rules.poll([row("a", 1), row("a", 2, pattern(), { effective_at: NOW + 10 })]);
      const [, before] = await rules.identities();
      rules.now += wait;
      await rules.poll([row("a", 1)]);
      return (await rules.identities())[0] === before;
    };
    expect([await keepsRuns(9), await keepsRuns(10)]).toEqual([true, false]);
  });

  test("a replaced version drains for its window and a day, and starts no runs", async () => {
    const rules = start();
    const old = row("a", 1, pattern("a", "b", within(60)));
    await rules.poll([old]);
    const [before] = await rules.identities();
    await rules.poll([old, row("a", 2, DRAINING)]);
    expect((await rules.identities())[1]).toBe(before);
    expect(
      alertsOf(await cacheOf(rules.snapshots).current(), [
        [NOW, "a"],
        [NOW, "b"],
      ]),
    ).toEqual([]);
    rules.now += DAY + 59_999;
    expect((await rules.poll()).outcome).toBe("unchanged");
    rules.now++;
    await rules.poll();
    expect(await rules.running()).toEqual(["a@2"]);
  });
});

test("neither the rows' order nor repeats of them change the snapshot", async () => {
  const anyRow = fc.record({
    id: fc.constantFrom("a", "b"),
    version: fc.integer({ min: 1, max: 4 }),
    pattern: fc.constantFrom(pattern(), pattern("x"), SHADOW, DRAINING, BAD),
    enabled: fc.constantFrom(true, true, false),
    effective_at: fc.constantFrom(null, null, NOW - 1, NOW + 1),
  });
  const tables = fc.array(fc.array(anyRow, { maxLength: 6 }), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(tables, async (history) => {
    const rules = deployment();
    for (const rows of history) {
      await rules.poll(rows);
      const again = await rules.poll([...rows, ...rows].reverse());
      expect(again.outcome).not.toBe("published");
      expect(again.statusesChanged).toBe(false);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("rows given to the library get a first snapshot's identities, and any bad one is refused", async () => {
  const rows = [row("a", 1), row("a", 2), row("b", 1)];
  const rules = deployment();
  await rules.poll(rows);
  expect(deployRows(rows).map(({ identity }) => identity)).toEqual(await rules.identities());
  expect(() => deployRows([row("a", 1, BAD), row("a", 2)])).toThrow("rule a, version 1, is not valid");
});
