import { formatFailure, parseCases, testRules } from "../../lib/analysis/public";
import { recipe } from "../local/histories";

const HEAD = "key: card\ndefaults: { type: payment, card: c1 }\ncases:\n";
const file = (events, alerts) => `${HEAD}  - name: one\n    events: [${events}]\n    alerts: ${alerts}\n`;
const run = async (text) => (await testRules({ rules: [recipe("probe-then-drain")], cases: text }))[0];
const MATCH = "0s: { amount: 1 }, +5s: { amount: 900 }";

test("times count from the start or from the event before, and $n numbers repeats", async () => {
  const { cases } = await parseCases(
    file("1m: {}, +5s x2: { at: shop-$n }, 2m: { card: 007, id: 9007199254740993 }", 0),
  );
  expect(cases[0].events).toMatchObject([
    { at: 60_000, event: { type: "payment" } },
    { at: 65_000, event: { at: "shop-2" } },
    { at: 70_000, event: { at: "shop-3" } },
    { at: 120_000, event: { card: "007", id: 9007199254740993n } },
  ]);
});

test.each([
  ["1", true],
  ["0", false],
  ["2", false],
  ["[{ at: 5s, key: c1, rule: probe-then-drain, events: { probe: 1, drain: 2 } }]", true],
  ["[{ at: 6s }]", false],
  ["[{ key: c2 }]", false],
  ["[{ kind: timeout }]", false],
  ["[{ suppressed: 1 }]", false],
  ["[{ events: { probe: 2, drain: 1 } }]", false],
])("against one match, alerts: %s passes: %s", async (alerts, passed) => {
  expect((await run(file(MATCH, alerts))).passed).toBe(passed);
});

test.each(["\r\n", "\r"])("cases are read with a code fence and %j between lines", async (end) => {
  expect((await run(`\`\`\`yaml\n${file(MATCH, 1)}\`\`\`\n`.replaceAll("\n", end))).passed).toBe(true);
});

test("a missing alert is shown with the explanation", async () => {
  const failure = formatFailure(await run(file("0s: { amount: 1 }, +5s: { amount: 480 }", 1)));
  expect(failure).toMatch(/Expected, but did not come:[^]*Nearest miss[^]*amount is 480/);
});

test("an unexpected alert is shown in a form that can be pasted into the case", async () => {
  const [, alert] = /Came, but was not expected:\n +- (.*)/.exec(formatFailure(await run(file(MATCH, 0))));
  expect((await run(file(MATCH, `[${alert}]`))).passed).toBe(true);
});

test.each([
  ["a condition fails", file("0s: { amount: one }", 0), "a condition of probe-then-drain failed"],
  ["no event has the key", file(MATCH, 0).replace("key: card", "key: crad"), "the case tests nothing"],
])("a case that expects no alert does not pass where %s", async (_, text, problem) => {
  expect(await run(text)).toMatchObject({ passed: false, problems: [expect.stringContaining(problem)] });
});

test.each([
  ["", "cases:1:1: there are no cases"],
  [file(MATCH, 1).replace("alerts", "alert"), /cases:6:5: unknown field alert.*alerts/],
  [file("9s: {}, 5s: {}", 0), "5s is before the event above"],
  [file("soon: {}", 0), "soon is not a time"],
  [file("0s: { amount: 1,000 }", 0), "numbers without commas"],
  [file(MATCH, "[{ events: { probe: 3 } }]"), "numbered 1 to 2"],
  [file("+1s x999999: {}", 0), "too many events in one case: 999,999 (limit 100,000)"],
  [file("0s: &a { a: *a }", 0), "nested too deep"],
  [file(MATCH, 1).replace("key: ", "key:\u00a0"), "cases:1:5: this is a no-break space"],
  ["cases: [", "not valid YAML"],
])("fault %# is refused with its place and cause", (text, cause) => expect(parseCases(text)).rejects.toThrow(cause));

test.each(["amont", "amuont", "Amount"])("the slip %s fails a case that expects nothing", async (name) => {
  expect(await run(file(`0s: { ${name}: 1 }, +5s: { amount: 900 }`, 0))).toMatchObject({
    passed: false,
    problems: [`no rule reads the field ${name}; did you mean amount?`],
  });
});

test.each(["note", "account"])("%s in place of a field is no slip", async (name) => {
  expect(await run(file(`0s: { ${name}: 1 }, +5s: { amount: 900 }`, 0))).toMatchObject({ passed: true });
});

test.each([
  ["", "waited for drain, but time was up 10m after event 1"],
  ["    until: 2m\n", "still waits for drain at the end of the history, with 8m left"],
])("with %j, the explanation lets windows end as the case does", async (until, reason) => {
  const { explanations } = await run(file("0s: { amount: 1 }", 1) + until);
  expect(explanations[0].nearestMiss.reason).toBe(reason);
});

test("an alert that would come after the clock has stopped is told as such", async () => {
  const cases = "cases: [{ name: one, until: 30s, events: [0s: { type: heartbeat }], alerts: 1 }]";
  const [result] = await testRules({ rules: [recipe("missed-heartbeat")], cases });
  expect(formatFailure(result)).toContain("matched when its time was up, but only 1m after the end of the history");
});

describe("a rule with lists, sources and details", () => {
  const pattern = {
    from: "payments",
    aggregates: { spent: { sum: "amount", window: "1h" } },
    when: "inList('blocked', payee)",
    alert: {
      severity: "high",
      owner: "cards",
      tags: ["a", "b"],
      message: "to {payee}",
      values: { risk: "lookup('blocked', payee)" },
    },
  };
  const head = "lists: { blocked: [x, { value: 7, data: 3, expiresAt: 1m }] }\ncases:\n  - name: one\n";
  const result = async (event, alerts, more = "") =>
    (
      await testRules({
        rules: [{ id: "r", version: 1, pattern }],
        cases: `${head}${more}    events: [${event}]\n    alerts: ${alerts}`,
      })
    )[0];
  const PAYMENT = "{ _source: payments, payee: 7, amount: 5 }";

  test.each([
    ["severity: high, owner: cards, tags: [b, a], message: to 7, values: { spent: 5, risk: 3 }", true],
    ["values: { spent: 5.0 }", true],
    ["severity: low", false],
    ["owner: loans", false],
    ["tags: a", false],
    ["message: to 8", false],
    ["values: { spent: 6 }", false],
    ["values: { spend: null }", false],
  ])("is compared on %s", async (fields, passed) => {
    expect(await result(`0s: ${PAYMENT}`, `[{ ${fields} }]`)).toMatchObject({ passed, problems: [] });
  });

  test("prints an unexpected alert in a form that passes", async () => {
    const [, printed] = /^ {2}- (\{.*)$/m.exec(formatFailure(await result(`0s: ${PAYMENT}`, 0)));
    expect(printed).toContain("values: { spent: 5, risk: 3 }");
    expect((await result(`0s: ${PAYMENT}`, `[${printed}]`)).passed).toBe(true);
  });

  test("entries expire, and a case's own list replaces the file's", async () => {
    expect((await result(`1m: ${PAYMENT}`, 0)).passed).toBe(true);
    expect((await result(`0s: ${PAYMENT}`, 0, "    lists: { blocked: [] }\n")).passed).toBe(true);
  });

  test.each([
    ["{ payee: 7 }", "no event has a source"],
    ["{ _source: payment, payee: 7 }", "no rule reads the source payment"],
  ])("fails on %s, which tests nothing", async (event, problem) => {
    expect((await result(`0s: ${event}`, 0)).problems).toEqual([expect.stringContaining(problem)]);
  });
});
