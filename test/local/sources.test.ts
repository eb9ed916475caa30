import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { backtest, createMatcher } from "lambda-cep";
import { captureHeader, captureLine } from "../../lib/connectors/files/capture-file";
import { startDynalite } from "../../lib/local/dynamo";
import { settleFolder } from "../../lib/local/folder-files";
import { CLI, runCli } from "../support/cli";

const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-sources-"));
cpSync(join(__dirname, "../../docs/examples/sources"), cwd, { recursive: true });
afterAll(() => rmSync(cwd, { recursive: true }));

let files = 0;
function file(content, name = `file-${++files}`) {
  const lines = Array.isArray(content) && content.map((item) => `${JSON.stringify(item)}\n`).join("");
  writeFileSync(join(cwd, name), lines || content);
  return name;
}
async function cli(command) {
  const { stdout, ...rest } = await runCli(command.split(/\s+/), { cwd });
  const lines = stdout.split("\n").filter((line) => line.startsWith("{"));
  return { ...rest, stdout, items: lines.map((line) => JSON.parse(line)) };
}

const BOTH = "--sources sources.yaml --events payments=payments.jsonl --events logins=logins.csv";
const A_THEN_B = file("within: 1h\nsteps:\n  - a: k == 1\n  - b: k == 2\n", "ab.yaml");

test("every tool reads the same sources", async () => {
  expect((await cli(`diff --after rule.yaml ${BOTH} --json`)).items).toMatchObject([
    { gained: 1, after: { events: 5 } },
  ]);
  expect((await cli(`explain --rules rule.yaml ${BOTH} --for ann`)).stdout).toMatch(/matched/i);
  expect((await cli("check rule.yaml --sources sources.yaml --events logins=logins.csv")).stdout).toContain(
    "the source payments",
  );

  const server = await startDynalite();
  const onDynamo = await cli(`run --rules rule.yaml ${BOTH} --dynamodb ${server.endpoint} --batch-size 1`).finally(
    server.close,
  );
  expect(onDynamo.items).toMatchObject([{ kind: "match", key: ["ann"] }]);
});

test("dev reads the files of its sources, and says that events wait for the slower one", async () => {
  await cli("rules publish rule.yaml");
  const first = await cli(`dev ${BOTH} --once`);
  expect(first).toMatchObject({ code: 0, items: [], stderr: expect.stringContaining("still wait") });
  expect((await cli("inspect ann")).stdout).toContain("failures");
  const later = file([
    { _source: "logins", ts: "2025-03-01 09:05:00", user_id: "x" },
    { _source: "payments", created: 1740819900, payer: { id: "x" } },
  ]);
  expect((await cli(`dev --sources sources.yaml --events ${later} --once`)).items).toMatchObject([
    { kind: "match", key: ["ann"] },
  ]);
});

test("a folder's topic may become a source, and its sources may change, but not their kind of time", () => {
  const folder = mkdtempSync(join(cwd, "folder-"));
  const settle = (sources) => settleFolder(folder, { sources: JSON.stringify(sources) });
  const { id } = settleFolder(folder, { topic: "logins" });
  expect(() => settle({ other: {} })).toThrow("was made with --topic logins");
  expect([settle({ logins: {} }).id, settle({ other: {} }).id]).toEqual([id, id]);
  expect(() => settle({ other: { timeField: "t" } })).toThrow("cannot go on with --sources with times");
});

test("files merge by event, and equal times go in the order of the sources' names", async () => {
  const sources = file("b: { each: list, timeField: t }\na: { timeField: at }");
  const [a, b] = [file([{ at: 2 }, { at: 3 }]), file([{ list: [{ t: 3 }, { t: 1 }] }])];
  const { items } = await cli(
    `run --rules ${file("when: 'true'", "all.yaml")} --sources ${sources} --events b=${b} --events a=${a}`,
  );
  expect(items.map(({ time, events }) => `${events.event[0]._source}${time}`)).toEqual(["b1", "a2", "a3", "b3"]);
});

test("a capture goes through the decoders and mappings of its topics", async () => {
  const record = (topic, value) =>
    captureLine({ topic, partition: 0, offset: 0, timestamp: 0, key: null, value: Buffer.from(value), headers: [] });
  const capture = file(
    captureHeader(["one", "two"]) + record("one", "k=1") + record("two", gzipSync('{"k":2}')) + record("two", "{"),
  );
  const project = file(
    "module.exports = { decoders: { pair: async (value) => [{ k: Number(String(value).slice(2)) }] } };",
    "project.js",
  );
  const sources = file("one: { format: pair }\ntwo: { compression: gzip }");
  const run = `run --rules ${A_THEN_B} --project ${project}`;
  expect((await cli(`${run} --sources ${sources} --events ${capture}`)).stderr).toContain(
    "2 events, 1 match, 1 rejected event",
  );
  expect((await cli(`${run} --format pair --events ${file("k=1\nk=2\n")}`)).stderr).toContain("2 events, 1 match");
});

test("the warning of missing keys names the rule and the field, and leaves out sources that the rule does not read", async () => {
  const [sources, rule] = [file("a: {}\nb: {}"), file("by: user\nfrom: a\nwhen: 'true'", "keyed.yaml")];
  const { stderr } = await cli(
    `run --rules ${rule} --sources ${sources} --events a=${file([{ user: 1 }, {}])} --events b=${file([{}, {}, {}])}`,
  );
  expect(stderr).toBe("warning: 1 event lacked the key field user (in a) of rule keyed\n5 events, 1 match\n");
  const diff = await cli(`diff --after ${rule} --sources ${sources} --events a=${file([{}])} --events b=${file([{}])}`);
  expect(diff.stdout).toContain("1 event lacked a key field, first: user (in a) of rule keyed");
});

describe("ordinary data", () => {
  const run = (events, flags = "", rules = A_THEN_B) =>
    cli(`run --rules ${rules} --events ${file(events)} ${flags}`.trim());
  const timed = (...times) => times.map((t) => ({ t: `${t}T09:00:00Z` }));

  test.each([
    [["2025-03-01", "2099-03-01", "2025-03-02"], [2]],
    [["2099-03-01", "2025-03-01", "2025-03-02"], [1]],
    [
      ["2025-03-01", "2099-03-01", "2099-03-01", "2025-03-02", "2099-03-01"],
      [2, 3, 5],
    ],
    [["2020-03-01", "2024-03-01", "2024-03-02"], []],
    [["2099-03-01", "2099-09-01", "2099-09-02", "2100-03-01"], []],
  ])("of the dates %j, lines %j are rejected and none is late", async (dates, lines) => {
    const { items } = await run(timed(...dates), "--time-field t");
    expect(items.map(({ kind, record }) => [kind, record.position])).toEqual(lines.map((line) => ["rejected", line]));
  });

  test.each(["--sort", "--max-out-of-order 1s"])("with %s, microseconds break a tie", async (flag) => {
    const events = [
      { k: 2, t: "2025-03-01T09:00:00.123900Z" },
      { k: 1, t: "2025-03-01T09:00:00.123100Z" },
    ];
    expect((await run(events, `--time-field t ${flag}`)).stderr).toBe("2 events, 1 match\n");
  });

  test("amounts sent as text get a warning, and --types is the cure", async () => {
    const rules = file("steps:\n  - a: 'true'\n  - b: amount > lastOf('a', 'amount')\n", "rising.yaml");
    const events = [{ amount: "1200.50" }, { amount: "95.00" }];
    expect((await run(events, "", rules)).stderr).toMatch(/warning: rule rising.*text[^]*1 match/);
    expect((await run(events, "--types amount:number", rules)).stderr).toBe("2 events, 0 matches\n");
  });

  test("a time may be two columns, and a date alone gets a warning", async () => {
    const csv = "Date,time,k\n03/01/2025,9:00 AM,1\n03/01/2025,9:30 PM,2\n";
    expect((await run(csv, "--time-field Date --date-order mdy")).stderr).toMatch(/is midnight[^]*1 match/);
    expect((await run(csv, "--time-field Date,time --date-order mdy")).stderr).toBe("2 events, 0 matches\n");
  });

  test("a key column in another letter case is taken", async () => {
    const { stderr, items } = await run("User,k\nann,1\nbob,2\nann,2\n", "--key user");
    expect(stderr).toContain('"User" is taken for it');
    expect(items).toMatchObject([{ key: ["ann"] }]);
  });

  test("two files are both read", async () => {
    expect((await run([{ k: 2, t: 2 }], `--time-field t --events ${file([{ k: 1, t: 1 }], "dt=1")}`)).stderr).toBe(
      "2 events, 1 match\n",
    );
  });
});

test.each([
  ["run --rules rule.yaml --events logins.csv --time-field a --time-field b", "--time-field is given twice"],
  ["run --rules rule.yaml --events logins.csv --time-unit s --time-unit ms", "--time-unit is given twice"],
  ["rules list --data a --data b", "--data is given twice"],
  ["run --rules rule.yaml --events payments.jsonl", "reads from logins, but there is no such source"],
  [
    `run --rules rule.yaml --sources ${file("login: {}\npayments: {}")} --events login=logins.csv`,
    "did you mean login?",
  ],
  [
    "run --rules rule.yaml --sources sources.yaml --events login=logins.csv",
    "there is no source login; did you mean logins?",
  ],
])("%s is refused", async (command, cause) => {
  expect(await cli(command)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
});

(existsSync("/dev/full") ? test : test.skip)("a full disk is told without a stack trace", () => {
  const args = [CLI, ...`run --rules rule.yaml ${BOTH}`.split(" ")];
  const { status, stderr } = spawnSync(process.execPath, args, {
    cwd,
    stdio: ["ignore", openSync("/dev/full", "w"), "pipe"],
  });
  expect([status, String(stderr)]).toEqual([
    1,
    expect.stringMatching(/lambda-cep: cannot write to standard output: ENOSPC.*has room.*\n$/),
  ]);
});

test("a folder whose state cannot be opened is told with the cause, and without a stack trace", async () => {
  await cli("dev --once --data damaged");
  writeFileSync(join(cwd, "damaged/state/CURRENT"), "cut short");
  for (const command of ["dev --once", "status"]) {
    expect(await cli(`${command} --data damaged`)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^lambda-cep: cannot open the state in damaged.state: Corruption.*\n$/),
    });
  }
  writeFileSync(join(cwd, "junk.db"), "This is no database.");
  expect((await cli("rules list --database junk.db")).stderr).toContain("SQLite file junk.db: file is not a database");
}, 60_000);

describe("the library", () => {
  const options = {
    rules: [
      { id: "r", version: 1, pattern: "by: user\nsteps:\n  - a: { from: a }\n  - b: { from: b, where: n == 2 }" },
    ],
    sources: {
      a: { timeField: "t", timeUnit: "s", fields: { user: "id" } },
      b: { each: ".", timeField: "at", fields: { n: "n * 2" } },
    },
  };
  const [a, b] = [
    Object.freeze({ id: 7, t: 1 }),
    [
      { user: 7, at: 1_001, n: 2 },
      { user: 7, at: 1_002, n: 1 },
    ],
  ];

  test("maps what is pushed", () => {
    const matcher = createMatcher(options);
    expect(matcher.push({ _source: "a", ...a })).toEqual([]);
    expect(matcher.push(a)).toMatchObject([{ kind: "rejected", reason: expect.stringContaining("one of a, b") }]);
    expect(matcher.pushFrom("b", b)).toMatchObject([{ kind: "match", time: 1_002 }]);
  });

  test("refuses a rule with from if it is given no sources", () => {
    const rules = [{ id: "r", version: 1, pattern: { from: "a", when: "n > 1" } }];
    expect(() => createMatcher({ rules })).toThrow("no source is named a; no sources are defined");
  });

  test("counts no event as keyless whose source no rule reads", () => {
    const matcher = createMatcher({ ...options, sources: { ...options.sources, c: { timeField: "t" } } });
    for (const source of ["c", "c", "a"]) matcher.pushFrom(source, { t: 1_000 });
    expect(matcher.stats()).toMatchObject({ events: 3, unkeyed: 1 });
  });

  test("maps a history once, and merges its sources", async () => {
    expect(await backtest({ ...options, events: { b: [b], a: [a] } })).toMatchObject({
      events: 3,
      alerts: 1,
      from: 1_000,
      to: 1_002,
    });
  });
});
