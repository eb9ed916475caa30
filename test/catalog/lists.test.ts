import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { parseListFile } from "../../lib/catalog/lists/list-file";
import { memoryListSource } from "../../lib/catalog/lists/memory-lists";
import { SegmentIndex, SegmentWriter } from "../../lib/catalog/lists/segments";
import { openSqliteFile } from "../../lib/catalog/sql/sqlite";
import { createMatcher } from "../../lib/index";
import { startDynalite } from "../../lib/local/dynamo";
import { runCli } from "../support/cli";
import { alertsOf, cacheOf, deployment } from "./deployment";
import { row } from "./rows";

const BLOCKED = "when: inList('blocked', type)";
const cwd = mkdtempSync(join(tmpdir(), "lists-"));
afterAll(() => rmSync(cwd, { recursive: true }));

test("stored segments find exactly the entries that were written", () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: fc.constantFrom(...'a\t\n"\\\ud800') }));
  const entry = fc.record({ value: text, data: fc.json(), expiresAt: fc.integer() }, { requiredKeys: ["value"] });
  const property = fc.property(
    fc.uniqueArray(entry, { selector: ({ value }) => value }),
    fc.array(text),
    (entries, others) => {
      const writer = new SegmentWriter();
      entries.forEach((each) => writer.add(each));
      const index = new SegmentIndex(
        writer.finish().map(({ bytes }) => bytes),
        entries.length,
      );
      const model = new Map(entries.map(({ value, ...rest }) => [value, rest]));
      for (const value of [...model.keys(), ...others]) expect(index.get(value)).toEqual(model.get(value));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

describe("a list's file", () => {
  test.each([
    ["lines", "\uFEFFa\r\n\r\n b, c \n007", [{ value: "a" }, { value: "b, c" }, { value: "007" }]],
    ["one column", 'Value\na\n"b, c"\n', [{ value: "a" }, { value: "b, c" }]],
    [
      "CSV",
      "zip;value;risk;expires_at\r\n007;a;1.5;2030-01-01\n;;;\n;b;;\n",
      [{ value: "a", data: '{"zip":"007","risk":1.5}', expiresAt: Date.parse("2030-01-01") }, { value: "b" }],
    ],
    ["a separator line and titles", "sep=;\nBlocked payees\n\nvalue;ok\na;TRUE", [{ value: "a", data: '{"ok":true}' }]],
    ["a header in words", "Value,Expires At\na,2030-01-01", [{ value: "a", expiresAt: Date.parse("2030-01-01") }]],
    ["lines, one of which is the word value", "a\nvalue", [{ value: "a" }, { value: "value" }]],
  ])("of %s", (_form, text, entries) => expect([...parseListFile(text, "list.txt").values()]).toEqual(entries));

  test("a CSV of one column loses its quotes, which are part of a value in any other file", () => {
    const text = '"a"\n"b ""c"""\n""\nd';
    expect([...parseListFile(text, "list.csv").keys()]).toEqual(["a", 'b "c"', "d"]);
    expect([...parseListFile(text, "list.txt").keys()]).toContain('"a"');
  });

  test.each([
    ["id,risk\na,1", "list.csv: this CSV has no column named value"],
    ["value,expires_at\na,soon", 'list.csv: line 2: the entry "a" has a bad expiry'],
    ["value,risk\na,1\nb", "on line 3"],
    ["Payees\nid,risk\na,1", "list.csv: this CSV has no column named value"],
    [
      "Payees\r\n\r\nvalue,expires_at\r\na,47849",
      'line 4: the entry "a" has a bad expiry: 47849 is not epoch milliseconds',
    ],
    ["value,expires_at\na,1900000000", "1900000000 is not epoch milliseconds"],
    ["value,risk,Value\na,1,b", 'two columns are named "value"'],
    [`a\n${"x".repeat(501)}`, "too many characters: 501 (limit 500)"],
  ])("%#: names its fault", (text, cause) => expect(() => parseListFile(text, "list.csv")).toThrow(cause));

  test("without a header, a CSV's quotes are not part of its values", () => {
    expect([...parseListFile('"Smith, J"\n"a ""b"""\nc', "list.csv").keys()]).toEqual(["Smith, J", 'a "b"', "c"]);
  });

  test("a number may have an exponent", () => {
    expect(JSON.parse(parseListFile("value,risk\na,8.0E+01", "list.csv").get("a").data)).toEqual({ risk: 80 });
  });

  test.each([
    ["value;risk\na;20,5", ['line 2: "20,5" in the column "risk" is text']],
    ['value,risk\na,1\nb,"$1,200.50"', ['line 3: "$1,200.50" in the column "risk" is text']],
    ["value,risk\na,n/a\nb,1", ['line 2: "n/a" in the column "risk" is text']],
    ["value,expiry\na,2030-01-01", ["name it expires_at"]],
    ["Payees\nvalue,risk\na,1", ["line 2 is taken as the header"]],
    ["id,risk\na,1", ["no column is named value"]],
    ["value,zip,name,ip\na,007,Ann,10.100.200.1\nb,123,Bob,10.0.0.1", []],
  ])("%#: warns of what may not be meant", (text, expected) => {
    const warnings = [];
    parseListFile(text, "list.txt", (message) => warnings.push(message));
    expect(warnings).toEqual(expected.map((part) => expect.stringContaining(part)));
  });
});

test("the library takes values, entries and maps, and refuses a list that it was not given", () => {
  const rules = [row("r", 1, "when: inList('ids', id) && lookup('risks', id) > 1")];
  const lists = {
    ids: [7, { value: "8", expiresAt: 5 }],
    risks: new Map([
      ["7", 2],
      [8, 2],
    ]),
  };
  const matcher = createMatcher({ rules, lists, timeField: "t" });
  const events = [
    { id: "7", t: 1 },
    { id: 8, t: 4 },
    { id: 8, t: 5 },
    { id: 9, t: 6 },
  ];
  expect([...events.flatMap((event) => matcher.push(event)), ...matcher.finish()].map(({ time }) => time)).toEqual([
    1, 4,
  ]);
  expect(() => createMatcher({ rules, lists: { ids: [] } })).toThrow("risks");
  expect(() => createMatcher({ rules, lists: { ...lists, ids: "7" } })).toThrow("the list ids must be an array");
});

describe("in a deployment", () => {
  let tenants;
  const lists = {
    states: async () => memoryListSource({ blocked: ["x"] }, tenants).states(),
    entries: () => [[{ value: "x" }]],
  };

  test("a rule is refused until its own tenant has the list, and goes on with the last one when that is deleted", async () => {
    const rules = deployment({ source: { rows: async () => rules.rows, lists } });
    tenants = ["other"];
    await rules.poll([row("r", 1, BLOCKED, { tenant: "acme" })]);
    expect(await rules.status("r")).toEqual([expect.stringContaining("there is no list blocked")]);

    tenants = ["acme"];
    await rules.poll();
    const identities = await rules.identities();
    tenants = [];
    expect(await rules.poll()).toMatchObject({ refused: [{ id: "r" }], lists: [{ tenant: "acme", isDeleted: true }] });
    expect(await rules.identities()).toEqual(identities);
    expect(alertsOf(await cacheOf(rules.snapshots).current(), [[0, "x"]])).toHaveLength(1);
    expect((await rules.poll([])).lists).toEqual([]);
  });
});

test("the command and plain SQL change the list that dev matches with", async () => {
  const cli = async (line, input) => {
    const result = await runCli(line.split(" "), { cwd, input });
    expect([line, result.stderr, result.code]).toEqual([line, result.stderr, 0]);
    return result.stdout;
  };
  const matched = async () =>
    (await cli("dev --once --key type", '{"type":"a"}\n{"type":"b"}\n{"type":7}\n')).match(/"key":\[.*?\]/g)?.sort();
  writeFileSync(join(cwd, "r.yaml"), BLOCKED);
  expect(await runCli(["rules", "publish", "r.yaml"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("blocked"),
  });
  await cli("lists load blocked -", "a\n7\n");
  await cli("rules publish r.yaml");
  expect(await matched()).toEqual(['"key":["a"]', '"key":[7]']);

  await cli("lists remove blocked a 7");
  openSqliteFile(join(cwd, ".lambda-cep/rules.db")).exec(
    "INSERT INTO rule_list_entries (list, value) VALUES ('blocked', 'b')",
  );
  await cli("lists add blocked a --expires 2001-01-01");
  expect(await matched()).toEqual(['"key":["b"]']);
  expect(JSON.parse(await cli("lists show --json"))).toMatchObject({ name: "blocked", entries: 2 });
  expect((await runCli(["lists", "show", "blocked", "c"], { cwd })).code).toBe(1);
}, 120_000);

test("a failed export does not empty a list, and a new folder needs no migration", async () => {
  const cli = (line, input) => runCli([...line.split(" "), "--data", "exports"], { cwd, input });
  await cli("lists load blocked -", "a\n");
  expect(await cli("lists load blocked -", "value\n")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--allow-empty"),
  });
  expect((await cli("lists add blocked b --expires 30")).stderr).toContain("30 is not epoch milliseconds");
  expect((await cli("lists load blocked - --allow-empty", "\n")).stdout).toBe("blocked: 1 removed\n");
  expect((await cli("rules migrate --dry-run")).stdout).not.toContain("CREATE");
}, 120_000);

test("--list reaches each of the file tools", async () => {
  writeFileSync(join(cwd, "t.yaml"), BLOCKED);
  writeFileSync(
    join(cwd, "t.cases.yaml"),
    "cases:\n  - name: listed\n    events:\n      - 0s: { type: a }\n    alerts: 1\n",
  );
  writeFileSync(join(cwd, "e.jsonl"), '{"type":"a"}\n{"type":"b"}\n');
  writeFileSync(join(cwd, "l.txt"), "a\n");
  const output = async (line) => (await runCli([...line.split(" "), "--list", "blocked=l.txt"], { cwd })).stdout;
  const server = await startDynalite();
  const deployed = await output(`run --rules t.yaml --events e.jsonl --dynamodb ${server.endpoint}`).finally(
    server.close,
  );
  expect(deployed.match(/"kind":"match"/g)).toHaveLength(1);
  expect(await output("test t.yaml")).toContain("1 passed");
  expect(JSON.parse(await output("diff --after t.yaml --events e.jsonl --json")).after.rules).toMatchObject([
    { matches: 1 },
  ]);
  expect(JSON.parse(await output("explain --rules t.yaml --events e.jsonl --json")).runs).toHaveLength(1);
  expect((await runCli(["check", "t.yaml", "--list", "other=l.txt"], { cwd })).code).toBe(1);
}, 120_000);

test("check and run warn of a field that no entry of a list has", async () => {
  writeFileSync(join(cwd, "shops.csv"), "value,Risk,land\na,80,FR\n");
  writeFileSync(join(cwd, "shops.jsonl"), '{"type":"a"}\n');
  writeFileSync(join(cwd, "wrong.yaml"), "when: lookup('shops', type).risk > 50");
  writeFileSync(join(cwd, "right.yaml"), "when: lookup('shops', type).Risk > 50");
  const cli = (line) => runCli([...line.split(" "), "--list", "shops=shops.csv"], { cwd });
  const warning = "no entry of the list shops has the field risk; did you mean Risk?";
  expect((await cli("check wrong.yaml")).stdout).toContain(warning);
  expect((await cli("run --rules wrong.yaml --events shops.jsonl")).stderr).toContain(warning);
  expect((await cli("run --rules right.yaml --events shops.jsonl")).stderr).toBe("1 event, 1 match\n");
});
