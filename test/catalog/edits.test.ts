import { readFileSync } from "node:fs";
import { join } from "node:path";
import { schemaScript } from "../../lib/catalog/table/schema";
import { createMatcher } from "../../lib/index";
import { cacheOf, deployment, NOW } from "./deployment";
import { pattern, row, within } from "./rows";

const PAIR = "within: 1h\nsteps:\n  - first: type == 'a'\n  - second: type == 'b'\n";
const total = (window, limit) => `aggregates:\n  spent: { sum: amount, window: ${window} }\nwhen: spent > ${limit}\n`;

/** Takes one event after each poll, with the key's state stored and restored in between. Gives the last one's alerts. */
async function alertsAfter(...steps) {
  const rules = deployment({ cold: true });
  const cache = cacheOf(rules.snapshots);
  let [alerts, stored] = [[], undefined];
  for (const [position, [rows, event]] of steps.entries()) {
    await rules.poll(rows);
    if (!event) continue;
    alerts = [];
    const out = { alert: (alert) => alerts.push(alert), notice() {}, conditionFailed() {} };
    const [group] = (await cache.current()).rules.groups;
    const state = stored === undefined ? group.create([]) : group.restore([], stored, out);
    state.take(event, NOW + position, position, out);
    stored = state.encode();
  }
  return alerts;
}

describe("a new version", () => {
  const [a, b] = [{ type: "a" }, { type: "b" }];
  const reworded = `description: Two in a row\nalert: { severity: high }\n${PAIR.replaceAll(" == ", "==")}`;

  test("that matches the same things takes over the runs, also through edits between which the key had no event", async () => {
    const alerts = await alertsAfter(
      [[row("r", 1, PAIR)], a],
      [[row("r", 2, `# Why\n${PAIR}`)]],
      [[row("r", 3, reworded)], b],
    );
    expect(alerts).toMatchObject([{ ruleVersion: 3, severity: "high", events: { first: [a] } }]);
  });

  test("takes them over at its effective_at, in a deployment and in memory alike", async () => {
    const rows = [row("r", 1, PAIR), row("r", 2, reworded, { effective_at: NOW + 1 })];
    expect(await alertsAfter([rows.slice(0, 1), a], [rows, b])).toMatchObject([{ ruleVersion: 2 }]);
    const matcher = createMatcher({ rules: rows, timeField: "t" });
    const alerts = [...matcher.push({ ...a, t: NOW }), ...matcher.push({ ...b, t: NOW + 1 }), ...matcher.finish()];
    expect(alerts).toMatchObject([{ ruleVersion: 2 }]);
  });

  test.each([
    ["another window", [[row("r", 2, PAIR.replace("1h", "2h"))]]],
    ["the same pattern, after a different one", [[row("r", 2, PAIR.replace("'a'", "'c'"))], [row("r", 3, PAIR)]]],
    ["the same pattern, after it was switched off", [[row("r", 2, PAIR, { enabled: false })], [row("r", 3, PAIR)]]],
  ])("with %s starts with no runs", async (_what, polls) => {
    expect(await alertsAfter([[row("r", 1, PAIR)], a], ...polls.map((rows) => [rows]), [polls.at(-1), b])).toEqual([]);
  });

  test("keeps an aggregate when only its threshold changes, but not across a time when no rule had it", async () => {
    const pay = { amount: 6 };
    const first = [[row("r", 1, total("1h", 100))], pay];
    const last = [[row("r", 3, total("1h", 10))], pay];
    expect(await alertsAfter(first, last)).toMatchObject([{ values: { spent: 12 } }]);
    expect(await alertsAfter(first, [[row("r", 2, total("2h", 10))]], last)).toEqual([]);
    expect(await alertsAfter(first, [[row("other", 1, total("1h", 50))]], last)).toHaveLength(1);
  });
});

test("a rule that names a source which the deployment lacks is refused", async () => {
  const rules = deployment({ sources: ["logins"] });
  await rules.poll([row("a", 1, "from: logins\nwhen: ok"), row("b", 1, "from: login\nwhen: ok")]);
  expect(await rules.running()).toEqual(["a@1"]);
  expect(await rules.status("b")).toEqual([expect.stringContaining("did you mean logins")]);
});

test("a status has the warnings of the version that runs", async () => {
  const { statuses } = await deployment().poll([row("a", 1), row("b", 1, pattern("a", "b", within(5)))]);
  expect(statuses.map(({ running }) => running[0].warnings)).toEqual([
    [expect.stringContaining("no window")],
    undefined,
  ]);
});

test.each([
  ["mysql", "schema.sql"],
  ["postgres", "schema.postgres.sql"],
])("the shipped schema for %s is what scripts/write-schema.ts prints", (dialect, file) => {
  expect(readFileSync(join(__dirname, "../../rules", file), "utf8")).toBe(schemaScript(dialect));
});
