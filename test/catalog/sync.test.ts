import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { runCli } from "../support/cli";
import { pattern, row, within } from "./rows";

const rule = (limit) => `# Reviewed\nwhen: amount > ${limit}\n`;
const CASES = "cases:\n  - name: large\n    events:\n      - 0s: { amount: 50 }\n    alerts: 1\n";

let cwd;
beforeEach(() => (cwd = mkdtempSync(join(tmpdir(), "rules-sync-"))));
afterEach(() => rmSync(cwd, { recursive: true }));

function write(files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
}
const rules = (line, options) => runCli(["rules", ...line.split(" ")], { cwd, ...options });
async function json(line) {
  const { code, stdout, stderr } = await rules(`${line} --json`);
  expect([code, stderr]).toEqual([0, stderr]);
  return stdout
    .split("\n")
    .filter(Boolean)
    .map((text) => JSON.parse(text));
}
const actions = async (line) => (await json(line)).map(({ id, action, version }) => `${id} ${action} ${version}`);

test("sync adds, changes and prunes, and does nothing if a case fails or it is a dry run", async () => {
  write({ "r/a.yaml": rule(10), "r/a.cases.yaml": CASES, "r/team/b.yaml": rule(1), "x.yaml": rule(1) });
  expect(await actions("sync r --dry-run")).toEqual(["a added 1", "b added 1"]);
  expect(existsSync(join(cwd, ".lambda-cep"))).toBe(false);
  await json("sync r --author ann --comment first");
  await json("publish x.yaml --tenant other");

  write({ "r/a.yaml": rule(99), "r/c.yaml": rule(1) });
  rmSync(join(cwd, "r/team"), { recursive: true });
  expect(await rules("sync r --prune")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/nothing was inserted\nFAIL .*large/),
  });
  write({ "r/a.yaml": rule(20) });
  expect(await actions("sync r")).toEqual(["a changed 2", "c added 1", "b kept 1"]);
  expect(await actions("sync r --prune")).toEqual(["a unchanged 2", "c unchanged 1", "b switched off 2"]);
  expect(await json("history a")).toMatchObject([
    { version: 2, state: "live" },
    { version: 1, state: "replaced", author: "ann", comment: "first", pattern: rule(10) },
  ]);
  expect((await rules("show a 1")).stdout).toMatch(/^a, version 1 \(replaced\) \S+Z by ann: first\n[^]*amount > 10\n$/);

  write({ "r/again/a.yaml": rule(1) });
  expect((await rules("sync r")).stderr).toContain("rule a is in both r/a.yaml and r/again/a.yaml");
}, 120_000);

test("what export writes, sync takes for the same, and gives another table the same rules", async () => {
  const good = (type, more) => pattern(type, "b", { ...within(5), ...more });
  const rows = [
    row("plain", 1, JSON.stringify(JSON.parse(good("a")), null, 4)),
    row("Plain", 1, rule(1)),
    row("../up", 1, rule(2), { tenant: "acme" }),
    row("tried", 1, good("old")),
    row("tried", 2, good("live")),
    row("tried", 3, good("next", { options: { shadow: true } })),
    row("off", 1, rule(3), { enabled: false }),
  ];
  await rules("publish -", { input: JSON.stringify(rows) });
  await json("export out");
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["Plain.yaml", "acme-_up.json", "plain-2.json", "tried.json"]);
  expect(readFileSync(join(cwd, "out/Plain.yaml"), "utf8")).toBe(rule(1));
  expect((await json("sync out --prune")).map(({ action }) => action)).toEqual(Array(4).fill("unchanged"));
  expect((await json("export out")).map(({ written }) => written)).toEqual(Array(4).fill(false));

  await json("sync out --data copy");
  const roles = (await json("list --data copy")).map(({ id, running }) => `${id} ${running.map(({ role }) => role)}`);
  expect(roles.sort()).toEqual(["../up live", "Plain live", "plain live", "tried shadow,live"]);
}, 120_000);

test("publish says beforehand what is kept and what is lost", async () => {
  const version = (more, window) => `${more}aggregates:\n  n: { count: "*", window: ${window} }\nwhen: n > 3\n`;
  const publish = async (input, flags = "") => rules(`publish - --id r${flags}`, { input });
  await publish(version("", "1h"));
  expect((await publish(version("description: Busy\n", "1h"))).stderr).toBe(
    "r: the open runs of version 1 are kept\nr: the aggregate n keeps its history\n",
  );
  expect((await publish(version("", "2h"), " --dry-run")).stdout).toBe(
    "r: would insert version 3\n  the open runs of version 2 are lost\n  the aggregate n starts empty\n",
  );
  expect(await json("history r")).toHaveLength(2);
}, 120_000);

test("--stack takes the database, the tenant and the sinks from the deployment, whatever the environment says", async () => {
  write({ "a.yaml": rule(1), "b.yaml": `${rule(1)}destination: ops\n` });
  await json("migrate --data deployed");
  const Variables = { CEP_STATE_TABLE: "state", CEP_DATABASE: "deployed/rules.db", CEP_TENANT: "acme" };
  const asked = new Set();
  const lambda = createServer((request, response) => {
    asked.add(request.url);
    response.end(JSON.stringify({ Environment: { Variables } }));
  });
  await once(lambda.listen(0, "127.0.0.1"), "listening");
  const env = { AWS_ENDPOINT_URL: `http://127.0.0.1:${lambda.address().port}`, CEP_DATABASE: "elsewhere.db" };
  try {
    expect((await rules("publish a.yaml --stack cep-prod", { env })).stdout).toBe("acme/a: inserted version 1\n");
    expect((await rules("publish b.yaml --stack cep-prod", { env })).stderr).toContain('no sink named "ops"');
  } finally {
    lambda.close();
  }
  expect([...asked]).toEqual([expect.stringContaining("/functions/cep-prod-match/configuration")]);
}, 120_000);
