import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import dynalite from "dynalite";
import { backtest } from "../../lib/analysis/public";
import { runCli } from "../support/cli";
import { startFaultyEndpoint } from "./faulty-endpoint";
import { busyHistory, jsonLines, loopRule, parseLines, recipe } from "./histories";

const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-run-"));
const RULES = [
  ...["card-testing", "structuring"].map((id) => loopRule(id)),
  ...["probe-then-drain", "duplicate-payment", "missed-heartbeat", "journey"].map((id) => recipe(id)),
];
const EVENTS = busyHistory(120, 2);
const KEYED = ["--key", "card", "--time-field", "time"];

const server = dynalite({ createTableMs: 0 });
let endpoint;
beforeAll(async () => {
  await once(server.listen(0, "127.0.0.1"), "listening");
  endpoint = `http://127.0.0.1:${server.address().port}`;
});
afterAll(async () => {
  await new Promise((resolve) => server.close(resolve));
  rmSync(cwd, { recursive: true });
});

async function run(rules, input, flags) {
  writeFileSync(join(cwd, "rules.json"), JSON.stringify(rules));
  const { code, stdout, stderr } = await runCli(["run", "--rules", "rules.json", "--events", "-", ...flags], {
    cwd,
    input,
  });
  return { code, stderr, lines: parseLines(stdout) };
}

/** Ids differ, since a topic numbers its records otherwise than a file its lines. */
const withoutIds = (lines) => lines.map(({ id, ...rest }) => JSON.stringify(rest)).sort();

test("alerts and notices go to standard output, windows end, and the rest goes to standard error", async () => {
  const input = "heartbeat,d1,1000\nheartbeat,d1\nheartbeat,d1,5000\nheartbeat,d2,2000\n";
  const flags = ["--columns", "type,device,t", "--key", "device", "--time-field", "t"];
  const { code, lines, stderr } = await run([recipe("missed-heartbeat")], input, flags);
  expect(code).toBe(0);
  expect(lines).toMatchObject([
    { kind: "rejected", reason: expect.stringContaining("line 2: 2 values for the 3 columns") },
    { kind: "late", reason: expect.stringContaining("line 4: the event is 3s before line 3") },
    { kind: "match", ruleId: "missed-heartbeat", key: ["d1"], time: 95_000, events: { last: [{ t: 5_000 }] } },
  ]);
  expect(stderr).toMatch(/not in time order.*--sort/);
  expect(stderr).toContain("1 match, 1 late event, 1 rejected event");
});

test("it warns of a window without a time field, and of a field that no event has", async () => {
  const { code, stderr } = await run([recipe("probe-then-drain")], '{"type":"payment","amuont":1}\n', []);
  expect(code).toBe(0);
  expect(stderr).toContain("has a window, but no --time-field");
  expect(stderr).toMatch(/no event has the field amount.*amuont/);
});

test("a field that no event has is reported once, also for a named step", async () => {
  const { stderr } = await run({ when: "amount > 5" }, '{"k":1}\n', []);
  expect(stderr.match(/has the field amount/g)).toHaveLength(1);
});

test.each([
  ["card", 1],
  ["user", 0],
])("run and check say if a score by user has no rule to read: beside a rule by %s", async (by, count) => {
  const rules = [
    { id: "signal", pattern: { by, when: "k == 1" } },
    { id: "score", pattern: { by: "user", from: "alerts", when: "ruleId == 'signal'" } },
  ];
  const { stderr } = await run(rules, '{"k":1,"user":"u","card":"c"}\n', []);
  const { stdout } = await runCli(["check", "rules.json"], { cwd });
  for (const text of [stderr, stdout]) expect(text.match(/from: alerts reads nothing/g) ?? []).toHaveLength(count);
});

test.each([
  ["card.country == 'DE'", "card.country"],
  ["event['card.country'] == 'DE'", "`card.country`"],
])("a column that has a dot in its name is read by %s", async (expression, key) => {
  const rules = { nodes: [{ name: "a", condition: { expression } }] };
  const { lines } = await run(rules, "id,card.country\n1,DE\n", ["--key", key]);
  expect(lines).toMatchObject([{ kind: "match", key: ["DE"] }]);
});

test("it warns of a misspelt field in a rule that runs, and not in one that is replaced", async () => {
  const row = (version) => ({ id: "r", version, pattern: { nodes: [{ name: "a", conditon: { expression: "x" } }] } });
  const { stderr } = await run([row(1), row(2)], "{}\n", []);
  expect(stderr.split("\n").filter((line) => line.startsWith("warning"))).toEqual([
    'warning: rule r, version 2, at $.nodes[0].conditon: unknown field "conditon" is ignored; did you mean condition?',
  ]);
});

test("an invalid rule is refused", async () => {
  const { code, lines, stderr } = await run([{ id: "r", version: 1, pattern: { nodes: [] } }], "{}\n", []);
  expect({ code, lines }).toEqual({ code: 1, lines: [] });
  expect(stderr).toContain("nodes");
});

describe("with --dynamodb", () => {
  let inMemory;
  beforeAll(async () => (inMemory = (await run(RULES, jsonLines(EVENTS), KEYED)).lines));

  test("the history raises alerts of every rule", () => {
    expect(new Set(inMemory.map(({ ruleId }) => ruleId))).toEqual(new Set(RULES.map(({ id }) => id)));
  });

  test("the alerts are the same over three partitions, and the estimate of write units is within 10%", async () => {
    const flags = [...KEYED, "--dynamodb", endpoint, "--batch-size", "30", "--partitions", "3"];
    const { code, lines, stderr } = await run(RULES, jsonLines(EVENTS), flags);
    expect(code).toBe(0);
    expect(withoutIds(lines)).toEqual(withoutIds(inMemory));

    const consumed = Number(/(\d+) write units/.exec(stderr)[1]);
    const settings = { key: ["card"], timeField: "time", cost: { batchSize: 30, partitions: 3 } };
    const { cost } = await backtest({ rules: RULES, events: EVENTS, ...settings });
    expect(Math.abs(cost.writeUnits / consumed - 1)).toBeLessThan(0.1);
  });

  test("the alerts are the same, once each, through an endpoint that spoils a call in five", async () => {
    const faulty = await startFaultyEndpoint(endpoint, 5);
    const flags = [...KEYED, "--dynamodb", faulty.endpoint, "--batch-size", "40"];
    const { code, lines } = await run(RULES, jsonLines(EVENTS), flags).finally(faulty.close);
    expect(code).toBe(0);
    expect(withoutIds(lines)).toEqual(withoutIds(inMemory));
    expect(Object.values(faulty.faults).filter((count) => count > 0).length).toBeGreaterThanOrEqual(4);
  });
});
