import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { COOKBOOK, recipe } from "../local/histories";
import { runCli } from "../support/cli";

const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-analysis-"));
const HISTORY = ["--events", "-", "--key", "card", "--time-field", "time", "--json"];
const input = "time,type,card,amount\n0,payment,7,1\n1000,payment,7,480\n2000,payment,8,1\n3000,payment,8,900\n";

beforeAll(() => {
  for (const name of ["good", "bad"])
    writeFileSync(join(cwd, `${name}.json`), JSON.stringify(recipe("probe-then-drain").pattern));
  cpSync(join(COOKBOOK, "probe-then-drain.cases.yaml"), join(cwd, "good.cases.yaml"));
  writeFileSync(join(cwd, "bad.cases.yaml"), "cases: [{ name: wrong, events: [0s: { amount: 9 }], alerts: 1 }]");
  writeFileSync(join(cwd, "faulty.cases.yaml"), "cases: [");
});
afterAll(() => rmSync(cwd, { recursive: true }));

async function json(args) {
  const { code, stdout } = await runCli(args, { cwd, input });
  return { code, ...JSON.parse(stdout) };
}

test("test exits with 0 only if every case passes, and a faulty file stops no other", async () => {
  expect(await json(["test", "good.json", "--json"])).toMatchObject({ code: 0, passed: 5, failed: 0 });
  expect(await json(["test", "--json"])).toMatchObject({ code: 1, passed: 5, failed: 1, errors: 1 });
});

test("explain finds a numeric key by its text", async () => {
  expect(await json(["explain", "--rules", "good.json", "--for", "7", ...HISTORY])).toMatchObject({
    code: 0,
    key: [7],
    nearestMiss: { reason: expect.stringContaining("amount is 480") },
    events: [{ line: 2 }, { line: 3 }],
  });
});

test.each([["7,payment"], ["7, payment"], ["7", "payment"]])(
  "explain takes a key of two values: %j",
  async (...key) => {
    const args = ["explain", "--rules", "good.json", "--for", ...key, ...HISTORY, "--key", "card,type"];
    expect(await json(args)).toMatchObject({ code: 0, key: [7, "payment"] });
  },
);

test("diff takes a folder of rules, and gives the changes and a bill", async () => {
  expect(await json(["diff", "--before", "good.json", "--after", ".", "--rate", "50", ...HISTORY])).toMatchObject({
    code: 0,
    gained: 1,
    rules: [
      { ruleId: "bad", samples: { gained: [{ lines: [4, 5] }] } },
      { ruleId: "good", kept: 1 },
    ],
    after: { cost: { live: { eventsPerSecond: 50 }, bill: { total: expect.any(Number) } } },
  });
});
