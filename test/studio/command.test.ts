import { once } from "node:events";
import { createServer } from "node:http";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { settleFolder } from "../../lib/local/folder-files";
import { CLI, runCli } from "../support/cli";
import { startCli, startStudio } from "./start";

let cwd;
beforeEach(() => (cwd = mkdtempSync(join(tmpdir(), "studio-"))));
afterEach(() => rmSync(cwd, { recursive: true }));

test("it takes the table and the key of dev's folder, holds its port, and stops cleanly", async () => {
  settleFolder(cwd, { key: ["card"], timeField: "when" });
  writeFileSync(join(cwd, "day.csv"), "card,when\nc1,1700000000000\n");
  const studio = await startStudio(["--data", ".", "--events", "day.csv"], cwd);
  try {
    const { result } = await (await fetch(`${studio.url}session`, { method: "POST", body: "{}" })).json();
    expect(result.table).toMatch(/^rules in .*rules\.db$/);
    expect(result.sample).toMatchObject({ file: { events: 1 }, reading: { key: ["card"], timeField: "when" } });
    const second = await runCli(["studio", "--port", new URL(studio.url).port], { cwd });
    expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining("is in use") });
  } finally {
    expect(await studio.stop()).toBe(0);
  }
});

test("with --stack it shows that stack's alerts, statuses and keys, and refuses what the stack would", async () => {
  const database = join(cwd, "rules.db");
  const table = openSqliteTable(database, { create: true });
  await table.publish({ id: "busy", pattern: 'aggregates: { n: { count: "*", window: 1h } }\nwhen: n > 1' }, 0);
  await table.close();
  // The stack's table is one that dev serves, and its function's settings come from a stand-in for Lambda's API.
  const dev = await startCli(["dev", "--data", ".", "--key", "card"], cwd, /Ready\./);
  const Variables = { CEP_STATE_TABLE: "lambda-cep", CEP_DATABASE: database, CEP_KEY: "card" };
  const lambda = createServer((_, response) => response.end(JSON.stringify({ Environment: { Variables } })));
  await once(lambda.listen(0, "127.0.0.1"), "listening");
  let studio;
  try {
    studio = await startStudio(["--stack", "cep-test"], cwd, {
      AWS_ENDPOINT_URL_LAMBDA: `http://127.0.0.1:${lambda.address().port}`,
      AWS_ENDPOINT_URL_DYNAMODB: readFileSync(join(cwd, "endpoint"), "utf8"),
    });
    const ask = async (name, input = {}) =>
      (await fetch(studio.url + name, { method: "POST", body: JSON.stringify(input) })).json();
    dev.stdin.write('{"card":"c1"}\n{"card":"c1"}\n');
    while (!dev.stdout.includes("match")) await sleep(50);
    expect((await ask("session")).result).toMatchObject({
      deployment: "the stack cep-test",
      sample: { reading: { key: ["card"] } },
    });
    await ask("live");
    const { rules, alerts } = (await ask("live")).result;
    expect([alerts, rules]).toMatchObject([[{ ruleId: "busy", key: ["c1"] }], [{ id: "busy", live: 1 }]]);
    expect(rules[0].perMinute.filter(Boolean)).toEqual([1]);
    expect((await ask("liveKey", { values: ["c1"] })).result).toMatchObject([
      { rules: [{ aggregates: [{ value: 2 }] }] },
    ]);
    const change = { action: "publish", pattern: "from: logins\nwhen: ok", shadow: false };
    expect((await ask("preview", { id: "other", change })).error.message).toContain("logins");
  } finally {
    lambda.close();
    await Promise.all([studio?.stop(), dev.stop()]);
  }
}, 60_000);

test.each([
  [["--events", "none.csv"], "--events none.csv: "],
  [["--database", "none.db"], "none.db"],
])("%j is refused before it listens", async (args, cause) => {
  expect(await runCli(["studio", "--port", "0", ...args], { cwd })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(cause),
  });
});

test("the library holds nothing of the studio, and the command nothing of its page", () => {
  const modulesOf = (file) => readFileSync(join(dirname(CLI), file), "utf8").match(/(?<=^\/\/ |require\(")[^\s"]+/gm);
  expect(modulesOf("cli.js")).toContain("lib/studio/server.ts");
  expect(modulesOf("cli.js").filter((name) => /studio\/page\/|preact|codemirror/.test(name))).toEqual([]);
  expect(modulesOf("index.js").filter((name) => /studio|preact|codemirror/.test(name))).toEqual([]);
});
