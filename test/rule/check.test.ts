import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AfterMatchSkipStrategy, checkRule, Pattern } from "lambda-cep";
import { casesIn } from "../engine/cases";
import { runCli } from "../support/cli";

const begin = () => Pattern.begin("a", AfterMatchSkipStrategy.skipPastLastEvent()).where("x == 1");
const messagesOf = (pattern, samples = undefined) =>
  checkRule({ id: "r", version: 1, pattern }, { samples }).faults.map((fault) => `${fault.severity}: ${fault.message}`);

test.each([
  ["type == login", undefined, /^warning: a: login is read as a field; did you mean 'login'/],
  ["type == login", [{ type: "login" }], /^error: a: login is read as a field/],
  ["coupon == NULL", undefined, /NULL is read as a field; did you mean null\?/],
  ["'amount' == 5", undefined, /always false; to read the field amount/],
  ["amount > 10 && amount < 5", undefined, /always false/],
  ["1 < amount < 5", undefined, /write two comparisons/],
  ["type != 'a' || type != 'b'", undefined, /always true/],
  ["type == 'a' || 'b'", undefined, /a fixed value, not a test/],
  ["failed / total > 0.5", undefined, /drops the fraction/],
  ["card.contry == 'DE'", [{ card: { country: "DE" } }], /no sample event .* did you mean card.country/],
  ["#`card.country` == 'DE'", [{ card: { country: "DE" } }], /for the nested field, write card.country/],
  ["amount == 5", [{ amount: "5" }], /wrong type/],
  ["amount > 5", [{ amount: "5" }, { amount: 6 }], /fails on 1 of 2 sample events/],
  ["countOf('a') > 1", undefined, /a has no events yet/],
])("%s is doubted", (expression, samples, message) => {
  expect(messagesOf(Pattern.begin("a").where(expression), samples)).toEqual([expect.stringMatching(message)]);
});

test.each(["country == homeCountry", "amount > 5 && amount < 10", "double(failed) / total > 0.5"])(
  "%s is not",
  (expression) => expect(messagesOf(Pattern.begin("a").where(expression))).toEqual([]),
);

test.each([
  [/no window/, begin().followedBy("b")],
  [/multiplies runs/, begin().followedByAny("b").within("1m")],
  [/floods alerts/, Pattern.begin("a")],
  [/can flood alerts/, Pattern.begin("a").where("x == 1").oneOrMore().within("1m")],
  [/can be held back/, begin().followedBy("b").where("x > lastOf('a', 'x')").within("1m")],
  [/keys span partitions/, begin().options({ keyBy: ["device"] })],
  [/\(step-window\)/, begin().followedBy("b").times(1).within(5, "PREVIOUS_AND_CURRENT")],
  [/\(step-window\)/, begin().times(1, 2).allowCombinations().followedBy("b").within(5, "PREVIOUS_AND_CURRENT")],
  [/\(accepted\): an untilCondition on TIMES/, begin().times(1, 3).until("x == 2").within("1m")],
  [/differs from Flink \(absence-after-loop\)/, begin().oneOrMore().notFollowedBy("b").within("1m")],
])("a rule's shape is doubted: %s", (message, pattern) => {
  expect(messagesOf(pattern)).toContainEqual(expect.stringMatching(message));
});

test("a sound rule gets no warning", () => expect(messagesOf(begin().followedBy("b").within("1m"))).toEqual([]));

test("every case whose answer is not Flink's is said to differ", () => {
  const isWarned = ({ pattern }) => messagesOf(pattern).some((message) => message.includes("differs from Flink"));
  const departures = [...casesIn("departures"), ...casesIn("traced")];
  expect(departures.length).toBeGreaterThan(0);
  expect(departures.filter((each) => !isWarned(each)).map(({ id }) => id)).toEqual([]);
});

describe("the command", () => {
  const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-check-"));
  afterAll(() => rmSync(cwd, { recursive: true }));
  const sound = JSON.stringify(begin().toJSON(), null, 2);

  test("places each fault, for people and for machines", async () => {
    writeFileSync(join(cwd, "bad.json"), sound.replace("x == 1", "x === 1").replace("SKIP_PAST", "SKIP_PASSED"));
    const [text, json] = await Promise.all(
      [[], ["--json"]].map((more) => runCli(["check", "bad.json", ...more], { cwd })),
    );
    expect([text.code, json.code]).toEqual([1, 1]);
    expect(text.stdout).toMatch(/^( +)x === 1\n\1 {2}\^\^\^$/m);
    const { valid, rules } = JSON.parse(json.stdout);
    expect(valid).toBe(false);
    expect(rules[0].faults.map(({ path }) => path).sort()).toEqual([
      "$.afterMatchStrategy.type",
      "$.nodes[0].condition.expression",
    ]);
  });

  test("doubts a misspelt column, and not a table's own", async () => {
    const row = { id: "r", version: 1, pattern: sound, enable: false, effectiveAt: "2030-01-01", owner: "ann", uid: 1 };
    const { stdout } = await runCli(["check", "-", "--json"], { cwd, input: JSON.stringify(row) });
    expect(JSON.parse(stdout).rules[0].faults.map(({ message }) => message)).toEqual([
      'unknown column "enable" is ignored; did you mean enabled?',
      'unknown column "effectiveAt" is ignored; did you mean effective_at?',
    ]);
  });

  test("reads files as Windows saves them, and goes on past one that is missing", async () => {
    writeFileSync(join(cwd, "wide.json"), `\ufeff${sound.replaceAll("\n", "\r\n")}`, "utf16le");
    const { code, stdout } = await runCli(["check", "none.json", "wide.json", "--json"], { cwd });
    expect([code, ...JSON.parse(stdout).rules.map(({ valid }) => valid)]).toEqual([1, false, true]);
  });
});

test("having may be bare text, a step's condition is told its form, and a misplaced option gets one fault", () => {
  const pattern = begin().within("1m").toJSON();
  expect(messagesOf({ ...pattern, options: { having: "x > 1" } })).toEqual([]);
  expect(messagesOf({ ...pattern, options: { having: "x >" } })).toEqual([expect.stringMatching(/^error/)]);
  expect(messagesOf({ ...pattern, suppress: "1h" })).toEqual(["error: suppress belongs under options"]);
  expect(messagesOf({ nodes: [{ name: "a", condition: "x > 1" }] })).toContainEqual(
    expect.stringContaining('"expression"'),
  );
});

test("check takes a folder", async () => {
  const { stdout } = await runCli(["check", join(__dirname, "../../rules/cookbook"), "--json"]);
  expect(JSON.parse(stdout).rules.map(({ id }) => id)).toContain("structuring");
});

test("a YAML rule is converted, tested beside its cases, and checked by a shell's pattern", async () => {
  const cwd = mkdtempSync(join(tmpdir(), "lambda-cep-yaml-"));
  writeFileSync(join(cwd, "big.yml"), "when: amount > 5\n");
  writeFileSync(join(cwd, "big.cases.yaml"), "cases: [{ name: big, events: [0s: { amount: 9 }], alerts: 1 }]");
  writeFileSync(join(cwd, "many.yaml"), `${"- when: a\n".repeat(60)}- when: a >\n`);
  const [converted, tested, checked, many] = await Promise.all(
    ["convert big.yml --to json", "test big.yml", "check big.cases.yaml big.yml", "check many.yaml"].map((line) =>
      runCli(line.split(" "), { cwd }),
    ),
  );
  rmSync(cwd, { recursive: true });
  expect(JSON.parse(converted.stdout).nodes).toMatchObject([{ name: "event", condition: { type: "GROOVY" } }]);
  expect(tested.stdout).toContain("1 passed, 0 failed");
  expect(checked.code).toBe(0);
  expect(many.stdout).toMatch(/^many.yaml, rule many-61 [^]*line 61[^]*60 rules not shown[^]*61 rules: 1 not valid\n$/);
});
