import Ajv from "ajv";
import fc from "fast-check";
import { parse } from "yaml";
import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { matchingFingerprint } from "../../lib/rule/compile/fingerprint";
import {
  canonicalPattern,
  convertRulesFile,
  formatFault,
  parseRulesFile,
  Pattern,
  shortPattern,
} from "../../lib/rule/public";
import { readRule } from "../../lib/rule/read-rule";
import { formatYaml } from "../../lib/rule/yaml/write-short-form";
import { expected, found } from "../engine/cases";
import { check, conformanceCases, lines, meaningOf, read, rowOf, ruleOf } from "./patterns";

const VELOCITY = `description: Too many payments, or too much, on one card
by: card
from: payments
aggregates:
  payments: { count: "*", window: 1h }
  spent: { sum: amount, window: 1h }
when: payments > 5 || spent > 10000
suppress: 1h
alert:
  severity: high
  owner: cards
  tags: [velocity]
  message: "{card} spent {spent} in {payments} payments"
  values: { score: 40 }
`;
const TAKEOVER = `by: user
within: 24h
steps:
  - failures: { from: logins, where: "!ok", times: 3+ }
  - changes:
      anyOrder:
        - password: change == 'password'
        - payee: change == 'new_payee'
        - limit: change == 'limit_raise'
      atLeast: 2
  - review: { without: kind == 'reviewed' }
  - transfer: { from: payments, where: "amount > 1000 && !inList('trusted', payee)" }
`;
const EVERYTHING = `language: aviator
betweenSteps: 5m
by: [a, b.c]
aggregates:
  known: { seenBefore: device, where: { groovy: "k in [1, 2]" }, by: [x, y], window: 30d, maxValues: 50 }
  usual: { avg: amount * 2, from: alerts, window: 1h, excludeCurrent: true }
steps:
  - a: { where: { all: [k == 1, { not: { any: [k == 2, { groovy: "!known" }] } }] }, times: 0-3, greedy: true, gap: 1m }
  - b: { follows: immediately, times: 2+, repeats: any, until: k == 9, by: [x, y] }
  - c: { notNext: true }
  - g: { from: other, follows: any, optional: true, steps: [{ d: k == 4 }, { where: { where: k == 5 } }] }
having: countOf('a') > usual
afterMatch: { skipToLast: b }
warmUp: 7d
keep: [id]
timeouts: furthest
alert: { language: groovy, message: "{{ {[1].collect { it }} }}", values: { ratio: usual / 2, flag: true } }
`;
const isValid = new Ajv({ strictTypes: false }).compile(jest.requireActual("../../rule.schema.json"));

test("a rule of one step has the short form's defaults", () => {
  const rule = ruleOf(VELOCITY);
  expect(rule).toMatchObject({
    chain: [{ name: "event", from: "payments", keyBy: [["card"]] }],
    skip: { type: "SKIP_PAST_LAST_EVENT" },
    options: { suppress: 3_600_000 },
    aggregates: [{ name: "payments", function: "count", from: "payments", keyBy: [["card"]] }, { function: "sum" }],
    alert: { severity: "high", owner: "cards", tags: ["velocity"] },
    sources: ["payments"],
  });
  expect(ruleOf("when: 1 / 2 == half").chain[0].condition.test({ half: 0.5 }, {})).toBe(true);
  expect(ruleOf("language: aviator\nwhen: 1 / 2 == half").chain[0].condition.test({ half: 0 }, {})).toBe(true);
});

test("steps are read with their counts, groups and absences", () => {
  expect(ruleOf(TAKEOVER)).toMatchObject({
    chain: [
      { name: "failures", min: 3, max: Infinity, from: "logins" },
      { kind: "group", order: "ANY", atLeast: 2, chain: [{ name: "password", keyBy: [["user"]] }, {}, {}] },
      { kind: "guard", edge: "NOT_FOLLOW" },
      { name: "transfer", edge: "SKIP_TILL_NEXT" },
    ],
    window: { type: "FIRST_AND_LAST", size: 86_400_000 },
    lists: ["trusted"],
  });
});

test.each(Object.entries({ VELOCITY, TAKEOVER, EVERYTHING }))("%s means the same in every form", (_name, text) => {
  const json = convertRulesFile(text, "json").text;
  const yaml = convertRulesFile(json, "yaml").text;
  const forms = [
    json,
    yaml,
    parse(text),
    JSON.stringify(parse(text)),
    Pattern.fromJSON(text),
    text.replaceAll("\n", "\r\n"),
  ];
  for (const form of forms) {
    expect(meaningOf(ruleOf(form))).toEqual(meaningOf(ruleOf(text)));
    expect(matchingFingerprint(form)).toBe(matchingFingerprint(text));
  }
  expect([text, json, yaml].map((each) => isValid(parse(each)) || isValid.errors)).toEqual([true, true, true]);
});

test.each(["flink", "departures"])("each of the %s cases gives its result after a round trip", (file) => {
  for (const given of conformanceCases(file)) {
    const short = shortPattern(given.pattern);
    expect(isValid(short)).toBe(true);
    const rules = [rowOf(canonicalPattern(formatYaml(short)))];
    const matcher = createEventMatcher({ rules, timeField: "t", timeouts: true });
    const alerts = [...given.events.flatMap((event) => matcher.push(event)), ...matcher.advanceTo(given.endTime)];
    expect({ id: given.id, ...found(alerts) }).toEqual({ id: given.id, ...expected(given) });
  }
});

test.each([
  ["when: !ok", 1, 7, /leading ! as a tag.*"!ok"/],
  ["when: ! ok", 1, 7, /leading !/],
  ["by: u\nwhen: !inList('a', b) && !c", 2, 7, /leading !.*"!inList\('a', b\) && !c"/],
  ["steps:\n  - a: { where: !ok, times: 3 }", 2, 17, /leading !/],
  ["when: a ? b : c", 1, 7, /": ".*"a \? b : c"/],
  ["when: note == 'no #1'", 1, 19, /" #".*"note == 'no #1'"/],
  ["when: a\nalert:\n  message: Order #{id} failed", 3, 18, /" #"/],
  ["when: a\nalert:\n  message: {card} spent", 3, 13, /quotes/],
  ["when: a\nalert:\n  message: {card}", 3, 13, /quotes/],
  ["when: 'a' == b", 1, 11, /leading '/],
  ["steps:\n  - a: { where: inList('x', y) }", 2, 29, /comma/],
  ["steps:\n  - a: { where: k in [1, 2] }", 2, 26, /quotes/],
  ["when: n > 1\naggregates:\n  n:\n    count: *\n    window: 1h", 4, 12, /count: "\*"/],
  ["when: a\nwhen: b", 2, 1, /twice/],
  ["steps:\n\t- a: b", 2, 1, /tabs/],
  ["when: &a [*a]", 1, 11, /refers to what holds it/],
  ["when: a\nsupress: 1h", 2, 1, /unknown field "supress"; did you mean suppress/],
  ["wen: a", 1, 1, /did you mean when/],
  ["steps:\n  - a: { where: x, time: 3 }", 2, 20, /did you mean times/],
  ["when: amount > > 5", 1, 16, /expected a value/],
  ["steps:\n  - a:\n    where: x", 3, 12, /not inside the step a/],
  ["steps:\n  - a:\n      where:\n      times: 2", 3, 13, /where is empty/],
  ["steps:\n  - where: x", 2, 5, /starts with its name/],
  ["steps:\n  - a: { without: x }\n  - b: y", 2, 8, /absence cannot come first/],
  ["steps:\n  - a: x\n  - b: { without: y }", 3, 8, /without needs within/],
  ["steps:\n  - a: x\n  - a: y", 3, 8, /two steps are named a/],
  ["steps:\n  - a: { times: 5-2 }", 2, 17, /range goes down/],
  ["within: 10\nwhen: a", 1, 9, /a time with a unit/],
  ["anyOrder:\n  - a: x\n  - b: y\natLeast: 3", 4, 10, /from 1 to 2/],
  ["anyOrder:\n  - a: x\n  - b: { times: 2 }", 3, 8, /takes one event/],
  ["anyOrder:\n  - a: x\n  - b: { without: y }\nwithin: 1h", 3, 8, /cannot be an absence/],
  ["steps:\n  - a: { by: payee }\n  - b: x", 3, 8, /needs one too/],
  ["steps:\n  - a: { by: payee }\naggregates:\n  n: { count: x, window: 1h }", 4, 6, /needs one too/],
  ["by: [a, b]\nsteps:\n  - a: { by: c }", 3, 14, /same number of fields/],
  ["when: a\naggregates:\n  n: { sum: x }", 3, 6, /needs a window/],
  ["when: a\naggregates:\n  n: { sum: x, avg: x, window: 1h }", 3, 6, /one figure/],
  ["when: a\naggregates:\n  a-b: { sum: x, window: 1h }", 3, 8, /a variable/],
  ["when: a\naggregates:\n  n: { sum: countOf('event'), window: 1h }", 3, 21, /only the event/],
  ["when: a\nwarmUp: 1d", 2, 9, /has none/],
  ["when: a\nalert: { severity: urgent }", 2, 20, /info, low, medium, high or critical/],
  ['when: a\nalert: { message: "x {a b} y" }', 2, 25, /./],
  ['when: a\nalert: { message: "x {a" }', 2, 22, /never closed/],
  ["by: card, merchant\nwhen: a", 1, 5, /as a list: \[card, merchant\]/],
  ["by:\u00a0card\nwhen: a", 1, 1, /no-break space/],
  ["steps:\n\u00a0\u00a0- a: b", 2, 1, /no-break space/],
  ["```yaml\nwhen: a\n```", 1, 1, /remove the ```/],
  ["when: inList(name, x)", 1, 14, /in quotes/],
])("%j is refused at line %i, column %i", (text, line, column, message) => {
  const errors = read(text).faults.filter(({ severity }) => severity === "error");
  expect(errors).toMatchObject([{ line, column, message: expect.stringMatching(message) }]);
});

test("a comment after a whole condition is a comment", () => {
  expect(ruleOf("# a rule\n---\nwhen: note == 'a' # isn't b\n").chain[0].condition.text).toBe("note == 'a'");
});

test.each([
  ["blank lines", `${"\r\n".repeat(50_000)}{"nodes"`],
  ["nesting", `when: ${"[".repeat(5_000)}`],
  ["aliases", `a: &a x\nwhen: [${"*a, ".repeat(2_000)}]`],
  [
    "aliases that multiply",
    `a: &a0 [x]\n${Array.from({ length: 30 }, (_, n) => `k${n}: &a${n + 1} [*a${n}, *a${n}]`).join("\n")}`,
  ],
])("text with too many %s is refused", (_what, text) => {
  expect(() => parseRulesFile(text)).toThrow(/the rules file is not valid/);
});

test("YAML that fills a column exactly has probably lost its end", () => {
  expect(lines(read("when: amount > 5".padEnd(4_096)).faults, "error")).toEqual([
    expect.stringContaining("cut off at 4,096"),
  ]);
});

test("a list or a source that does not exist is refused", () => {
  const errorsWith = (known) => lines(readRule(rowOf(TAKEOVER), {}, known).faults, "error");
  expect(errorsWith({ lists: ["trusted"], sources: ["logins", "payments"] })).toEqual([]);
  expect(errorsWith({ lists: ["trustd"], sources: ["login", "payments"] })).toEqual([
    expect.stringContaining("no list is named trusted; did you mean trustd?"),
    "$.steps[0].failures.from failures: no source is named logins; did you mean login?",
  ]);
  expect(readRule(rowOf("from: alerts\nwhen: a"), {}, { sources: [] }).faults).toEqual([]);
});

test("a YAML file holds a pattern, rows, or several documents", () => {
  expect(parseRulesFile("# why\nwhen: a\n", "x")).toEqual([{ id: "x", version: 1, pattern: "# why\nwhen: a\n" }]);
  expect(parseRulesFile("- id: r\n  version: 2\n  pattern: { when: a }")).toEqual([
    { id: "r", version: 2, pattern: { when: "a" } },
  ]);
  expect(parseRulesFile("when: a\n---\nwhen: b", "x").map(({ id }) => id)).toEqual(["x-1", "x-2"]);
  expect(() => parseRulesFile("when: !a")).toThrow(/line 1, column 7/);
});

test("damaged YAML gives placed errors, or a rule that survives both translations", () => {
  const inserted = fc.constantFrom("", " ", "\n", ":", "- ", "{", "]", "*", "&a ", "~", '"', "#", "? ", "|", "1");
  const damage = fc.tuple(fc.constantFrom(VELOCITY, TAKEOVER, EVERYTHING), fc.nat(900), fc.nat(12), inserted);
  const property = fc.property(damage, ([whole, place, removed, added]) => {
    const at = place % whole.length;
    const text = whole.slice(0, at) + added + whole.slice(at + removed);
    const { rule, faults } = check(text);
    for (const fault of faults)
      expect(formatFault(fault)).toMatch(/^\w+ at \$.* \(line \d+(?!.*(could not be read|undefined))/);
    if (rule) expect(meaningOf(ruleOf(formatYaml(shortPattern(canonicalPattern(text)))))).toEqual(meaningOf(rule));
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.FUZZ_RUNS ?? 400) });
});

test("in the vendor's form, the root is a node too", () => {
  const nodes = [{ name: "a" }, { name: "b" }];
  expect(meaningOf(ruleOf({ nodes, order: "ANY", atLeast: 1, from: "s", keyBy: "u" }))).toEqual(
    meaningOf(ruleOf("{ by: u, from: s, anyOrder: [a: true, b: true], atLeast: 1, afterMatch: noSkip }")),
  );
});

test("the builder says the same as the short form", () => {
  const built = Pattern.anyOrder(
    [Pattern.begin("a").where("k == 1").from("s"), Pattern.begin("b").where("n > 1").by("v")],
    1,
  )
    .followedBy("c")
    .aggregate("n", { sum: "amount", window: "1h", where: "ok" })
    .alert({ severity: "low", message: "{n}" })
    .options({ keyBy: ["u"], from: "t", warmUp: "1d" });
  const written = `{ language: aviator, by: u, from: t, warmUp: 1d, afterMatch: noSkip, alert: { severity: low, message: "{n}" },
    aggregates: { n: { sum: amount, window: 1h, where: ok } },
    steps: [{ g: { atLeast: 1, anyOrder: [{ a: { where: k == 1, from: s } }, { b: { where: n > 1, by: v } }] } }, { c: true }] }`;
  expect(meaningOf(ruleOf(built))).toEqual(meaningOf(ruleOf(written)));
  expect(isValid(built.toJSON())).toBe(true);
});

describe("what identifies a rule and an aggregate", () => {
  const definitionOf = (text, tenant = undefined) => readRule(rowOf(text, { tenant })).rule.aggregates[1].definition;

  test.each([
    ["severity: high", "severity: low", true],
    ["Too many", "Many", true],
    ["payments > 5", "(payments>5)", true],
    ["suppress: 1h", "destination: queue", true],
    ["by: card", "by: card\nlanguage: aviator", true],
    ["payments > 5", "payments > 6", false],
    ["amount, window: 1h", "amount, window: 2h", false],
    ["by: card", "by: user", false],
    ["from: payments", "from: refunds", false],
  ])("changing %s to %s keeps the matching fingerprint: %s", (before, after, isKept) => {
    expect(matchingFingerprint(VELOCITY.replace(before, after)) === matchingFingerprint(VELOCITY)).toBe(isKept);
  });

  test("the language counts where the two can differ", () => {
    expect(matchingFingerprint("when: a / 2 > 1")).not.toBe(matchingFingerprint("language: aviator\nwhen: a / 2 > 1"));
  });

  test("a definition ignores the name, the threshold and the form, but not the tenant", () => {
    const own = definitionOf(VELOCITY);
    expect(definitionOf(VELOCITY.replaceAll("spent", "total").replace("10000", "5"))).toBe(own);
    expect(definitionOf(`language: aviator\n${VELOCITY}`.replace("1h }\nwhen", "60m }\nwhen"))).toBe(own);
    expect(definitionOf(VELOCITY, "other")).not.toBe(own);
  });

  test("definitions never change, since state is stored under them", () => {
    expect([...ruleOf(VELOCITY).aggregates, ...ruleOf(EVERYTHING).aggregates].map(({ definition }) => definition))
      .toMatchInlineSnapshot(`
     [
       "510522d3753adf72",
       "a745b0c6a6f90e43",
       "c8f6cfbc843a8129",
       "f872a6d6722df27b",
     ]
    `);
  });
});
