import { NO_HISTORY } from "../../lib/core/event";
import { readRule } from "../../lib/rule/read-rule";
import { WITHHOLD } from "../../lib/rule/model/rule";
import project from "../../rules";
import { aviator, chain, conditionOf, fits, lines, read, rowOf, step } from "./patterns";

const and = (...conditions) => ({ type: "AND", conditions });
const or = (...conditions) => ({ type: "OR", conditions });
const not = (condition) => ({ type: "NOT", condition });
const named = (className, args = undefined) => ({ type: "CLASS", className, args });
const errorsOf = (condition, registry = undefined) =>
  lines(read(chain(step("a", { condition })), registry).faults, "error");

describe("AND, OR and NOT", () => {
  const [x, y] = [aviator("x > 0"), aviator("y > 0")];
  const events = [1, 0, undefined].flatMap((x) => [1, 0, undefined].map((y) => JSON.parse(JSON.stringify({ x, y }))));

  test.each([
    [not(x), "!(x > 0)"],
    [not(not(x)), "x > 0"],
    [not(and(x, y)), "!(x > 0 && y > 0)"],
    [not(or(x, y)), "!(x > 0 || y > 0)"],
    [or(not(x), y), "!(x > 0) || y > 0"],
    [and(x, x, y), "x > 0 && y > 0"],
  ])("treat a missing field as the operators do: %#", (tree, expression) => {
    const expected = events.map((event) => fits(aviator(expression), event));
    expect(events.map((event) => fits(tree, event))).toEqual(expected);
    expect(events.map(conditionOf(tree).mayFit)).toEqual(expected);
  });

  test("NOT of a Groovy field is Groovy's !, also where the field is missing", () => {
    const condition = not({ type: "GROOVY", expression: "vip" });
    expect([{}, { vip: 0 }, { vip: 1 }].map((event) => fits(condition, event))).toEqual([true, true, false]);
    expect(fits(not(aviator("vip")), {})).toBe(false);
  });

  test("an event on which a part fails may fit, so that the failure is counted", () => {
    const condition = conditionOf(and(x, y));
    expect(() => condition.test({ x: "text", y: 0 }, NO_HISTORY)).toThrow();
    expect(condition.mayFit({ x: "text", y: 0 })).toBe(true);
  });

  test("keep only the equalities that hold whenever they fit", () => {
    const [a, b, one] = [aviator("k == 'a'"), aviator("k == 'b' && j == 2"), aviator("k == 1")];
    expect(conditionOf(or(a, b)).equalities).toEqual([{ path: ["k"], values: ["a", "b"] }]);
    expect(conditionOf(and(a, x)).equalities).toEqual([{ path: ["k"], values: ["a"] }]);
    for (const none of [or(a, x), or(a, one), not(a)]) expect(conditionOf(none).equalities).toEqual([]);
  });

  test("explain by the part that decided", () => {
    const explanation = conditionOf(and(x, y)).explain({ x: 1, y: 0 }, NO_HISTORY);
    expect(explanation).toContain("y > 0");
    expect(explanation).not.toContain("x > 0");
  });
});

describe("classes", () => {
  test("one that declares nothing is assumed to read everything", () => {
    const condition = conditionOf(named("X"), { conditions: { X: () => false } });
    expect(condition).toMatchObject({ readsHistory: true, fields: null });
    expect(condition.mayFit({})).toBe(true);
  });

  test("one that breaks its promise, or gives one, fails", () => {
    const conditions = {
      Liar: { readsHistory: false, test: (_, { eventsOf }) => eventsOf("a") },
      Slow: () => Promise.reject(new Error("late")),
    };
    expect(() => fits(named("Liar"), {}, { conditions })).toThrow("declares readsHistory: false");
    expect(() => fits(named("Slow"), {}, { conditions })).toThrow("returned a promise");
  });

  test("the examples get their arguments and earlier events", () => {
    const among = conditionOf(named("com.example.CountryAmong", ["fr"]), project);
    expect(among).toMatchObject({ readsHistory: false, fields: [["country"]] });
    expect([{ country: "FR" }, { country: "DE" }, {}].map(among.mayFit)).toEqual([true, false, false]);

    const above = conditionOf(named("com.example.AboveEarlierAverage", ["a", 3]), project);
    const history = { eventsOf: (name) => (name === "a" ? [{ amount: 10 }, {}, { amount: 30 }] : []) };
    expect([60, 61].map((amount) => above.test({ amount }, history))).toEqual([false, true]);
    expect(errorsOf(named("com.example.AboveEarlierAverage", ["a"]), project)).toEqual([
      expect.stringMatching(/condition\.args .*a factor/),
    ]);

    const subtype = {
      className: "org.apache.flink.cep.pattern.conditions.SubtypeCondition",
      subClassName: "com.example.CardPayment",
    };
    expect([{ type: "payment", card: 1 }, { type: "payment" }].map((event) => fits(subtype, event, project))).toEqual([
      true,
      false,
    ]);
  });

  test.each(["com.ververica.cep.demo", "com.alibaba.ververica.cep.demo"])("%s is built in", (prefix) => {
    const answers = (name, args = undefined) =>
      [{ action: 0, name: "Ken" }, { action: 1, name: "a middle one" }, {}].map((event) =>
        fits(named(`${prefix}.condition.${name}`, args), event),
      );
    expect(answers("StartCondition")).toEqual([true, false, false]);
    expect(answers("MiddleCondition")).toEqual([false, true, false]);
    expect(answers("EndCondition")).toEqual([true, false, false]);
    expect(answers("CustomMiddleCondition", ["action > 0"])).toEqual([false, true, false]);
    expect(errorsOf(named(`${prefix}.condition.CustomMiddleCondition`, ["action >"]))).toEqual([
      expect.stringContaining("condition.args[0] "),
    ]);
    expect(
      fits(
        { type: "CUSTOM_ARGS", className: `${prefix}.condition.CustomMiddleCondition`, args: "a.b > 1" },
        { a: { b: 2 } },
      ),
    ).toBe(true);
  });

  test("the bank's classes are built in, and a registered class takes their place", () => {
    const customer = named("org.apache.flink.cep.pattern.conditions.CustomMiddleCondition", ["A", "B"]);
    expect([{ customerClass: "B" }, { customerClass: "C" }, {}].map((event) => fits(customer, event))).toEqual([
      true,
      false,
      false,
    ]);
    const name = "xxxpackage.dynamic.cep.core.EndCondition";
    expect(fits(named(name), { action: 2 })).toBe(true);
    expect(fits(named(name), { action: 2 }, { conditions: { [name]: () => false } })).toBe(false);
  });
});

describe("process functions", () => {
  const processOf = (name) => readRule(rowOf(chain(step("a")), { function: name }), project).rule.process;
  const match = {
    kind: "match",
    ruleId: "1",
    ruleVersion: 2,
    key: [],
    time: 0,
    events: { a: [{ amount: 2 }], b: [{ amount: 3 }] },
  };

  test.each([null, "", " "])("%j names none", (name) => expect(processOf(name)).toBeUndefined());

  test("the demo's lists each step's events", () => {
    expect(processOf("com.ververica.cep.demo.dynamic.DemoPatternProcessFunction")(match)).toBe(
      'A match for Pattern of (id, version): (1, 2) is found. The event sequence: a: [{"amount":2}], b: [{"amount":3}]',
    );
  });

  test("the example sums up, and withholds", () => {
    const summarize = processOf("com.example.SummarizePayments");
    expect(summarize(match)).toEqual({ payments: 2, total: 5 });
    expect(summarize({ ...match, kind: "timeout", events: { a: [{}] } })).toBe(WITHHOLD);
  });
});
