import fc from "fast-check";
import { readField } from "../../lib/core/event";
import { compileExpression } from "../../lib/expression/compile";
import { stepsSpent } from "../../lib/expression/values/budget";
import { alertDetails } from "../../lib/rule/model/alert-details";
import { conditionOf, ruleOf } from "../rule/patterns";

const compile = (expression, type = "GROOVY") =>
  compileExpression({ type, expression }, { aggregates: ["spent", "known"] });
const blocked = new Map<string, unknown>([["7", { risk: 3 }]]);
const context = {
  eventsOf: () => [],
  time: 50,
  aggregate: (name) => ({ spent: 120 })[name],
  valueList: (name) =>
    name === "blocked"
      ? { has: (text, time) => time === 50 && blocked.has(text), data: (text) => blocked.get(text) }
      : undefined,
};

describe.each(["GROOVY", "AVIATOR"])("in %s", (type) => {
  test.each([
    ["spent", { spent: 1 }, 120],
    ["event.spent", { spent: 1 }, 1],
    ["!known", { known: false }, undefined],
    ["inList('blocked', payee)", { payee: 7 }, true],
    ["inList('blocked', payee)", { payee: "7" }, true],
    ["inList('blocked', payee)", { payee: 8 }, false],
    ["!inList('blocked', payee)", {}, undefined],
    ["!inList('blocked', payee)", { payee: null }, undefined],
    ["lookup('blocked', payee)['risk']", { payee: 7 }, 3],
    ["lookup('blocked', payee)['risk']", { payee: 8 }, undefined],
    ["log.level", { "log.level": 1 }, 1],
    ["log.level", { log: "text", "log.level": 1 }, 1],
    ["log.level", { log: { level: 2 }, "log.level": 1 }, 2],
    ["a.b.c", { a: { "b.c": 1 } }, 1],
    ["a.b.c", { "a.b": { c: 1 } }, 1],
    ["event['log.level']", { event: { action: "x" }, "log.level": 1 }, 1],
    ["event.kind", { event: { action: "x" }, kind: 1 }, undefined],
  ])("%s of %j is %s", (expression, event, value) => {
    expect(compile(expression, type).value(event, context)).toBe(value);
  });

  test("what lets the engine skip an event never depends on an aggregate or a list", () => {
    const condition = compile("k == 1 && spent == 120 && inList('blocked', payee)", type);
    expect(condition).toMatchObject({ readsAggregates: true, readsLists: true, readsHistory: false });
    expect(condition.equalities).toEqual([{ path: ["k"], values: [1] }]);
    expect(condition.fields).toEqual([["k"], ["payee"]]);
    expect([condition.mayFit({ k: 1, spent: 0 }), condition.mayFit({ k: 2 })]).toEqual([true, false]);
    expect(condition.test({ k: 1, spent: 0, payee: 7 }, context)).toBe(true);
  });
});

test("nor does it under NOT and AND", () => {
  const list = { expression: "inList('blocked', payee)" };
  for (const condition of [
    { type: "NOT", condition: list },
    { type: "AND", conditions: [list, { expression: "k == 1" }] },
  ])
    expect(conditionOf(condition)).toMatchObject({ readsLists: true });
  const [step] = ruleOf("aggregates: { n: { count: x, window: 1h } }\nwhen: { all: [{ not: n > 5 }, k == 1] }").chain;
  expect(step.condition.mayFit({ k: 1 })).toBe(true);
});

test("a registered function keeps the name inList", () => {
  const own = compileExpression({ type: "AVIATOR", expression: "inList(a)" }, { functions: { inList: () => true } });
  expect([own.readsLists, own.value({ a: 1 })]).toEqual([false, true]);
});

test("keys and times read a dotted name too", () => {
  expect(readField({ "user.id": 7 }, ["user", "id"])).toBe(7);
});

test("numbers that are sent as text rank as numbers, and comparing them is reported", () => {
  const comparedAsText = jest.fn();
  const run = { eventsOf: () => ["900.00", "1200.50", "95.00"].map((amount) => ({ amount })), comparedAsText };
  expect(compile("[minOf('a', 'amount'), maxOf('a', 'amount')]").value({}, run)).toEqual(["95.00", "1200.50"]);
  expect(compile("a > b || day > '20240131'").value({ a: "1200.50", b: "900.00", day: "20240101" }, run)).toBe(false);
  expect(comparedAsText.mock.calls).toEqual([["a > b"]]);
});

test("an alert's details survive an expression that fails", () => {
  const rule = ruleOf(`aggregates: { spent: { sum: amount, window: 1h }, top: { max: amount, window: 1h } }
when: spent > 1
alert: { severity: low, message: "{{{card}}} spent {spent}, {none} {card / 2}", values: { half: spent / 2, score: 4 } }`);
  const onFailure = jest.fn();
  expect(alertDetails(rule, { card: "c1" }, context, onFailure)).toEqual({
    severity: "low",
    message: "{c1} spent 120, unknown unknown",
    values: { spent: 120, top: null, half: 60, score: 4 },
  });
  expect(onFailure).toHaveBeenCalledTimes(1);
});

describe("a question about valuesOf", () => {
  test.each([
    ["GROOVY", "LIST.count { it > 1 }"],
    ["GROOVY", "LIST.size()"],
    ["GROOVY", "LIST.findAll { it != 2 }.findAll { it > 0 }.size()"],
    ["GROOVY", "LIST.any { it.x > 1 }"],
    ["GROOVY", "LIST.findAll { it != 'a' }.every { it.x > 1 }"],
    ["GROOVY", "LIST.count { it == wanted }"],
    ["AVIATOR", "count(filter(LIST, lambda(v) -> v > 1 end))"],
    ["AVIATOR", "seq.every(LIST, lambda(v) -> v.x > 1 end)"],
  ])("has the answer that the list has: %s %s", (type, expression) => {
    const outcome = (list, event, run) => {
      try {
        return compile(expression.replace("LIST", list), type).value(event, run);
      } catch {
        return "failed";
      }
    };
    const value = fc.constantFrom<unknown>(0, 1, 2, 3, "a", null, {}, { x: 1 }, { x: 2 });
    const property = fc.property(fc.array(value, { maxLength: 4 }), (values) => {
      const event = { list: values.filter((each) => each !== null), wanted: 2 };
      const run = { eventsOf: () => values.map((v) => ({ v })) };
      expect(outcome("valuesOf('a', 'v')", event, run)).toBe(outcome("list", event, run));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("looks only at the events that the run has not yet tallied", () => {
    const fold = ({ start, add }) => add({ ...start, answer: 999 }, { ok: false });
    const before = stepsSpent();
    const run = { fold, eventsOf: () => Array(1_000).fill({ ok: false }) };
    expect(compile("valuesOf('a', 'ok').count { !it }").value({}, run)).toBe(1_000);
    expect(stepsSpent() - before).toBeLessThan(20);
  });
});
