import { evaluate, EvaluationError, ExpressionError, parseJson } from "lambda-cep";
import { compileExpression } from "../../lib/expression/compile";
import { NO_HISTORY } from "../../lib/core/event";
import { LANGUAGES } from "./cases";

describe.each(LANGUAGES)("%s", (type) => {
  const value = (expression, event = {}, functions = undefined) => evaluate({ type, expression }, event, { functions });

  test.each([
    ["age < 18", "{}", false],
    ["age < 18", '{"age":null}', false],
    ["!(age < 18)", "{}", false],
    ["age < 18 || vip", '{"vip":true}', true],
    ["distance == 12.34", '{"distance":12.34}', true],
    ["risk >= 0.85", '{"risk":0.85}', true],
    ["x != null", '{"x":0}', true],
    ["x != null", "{}", false],
    ["event['name/_1abc'] == 1", '{"name/_1abc":1}', true],
    ["id == 9007199254740993", '{"id":9007199254740993}', true],
    ["id == 9007199254740993", '{"id":9007199254740992}', false],
    ["event == 'login'", '{"event":"login"}', true],
  ])("whether %s fits %s", (expression, event, fits) => {
    expect(compileExpression({ type, expression }).test(parseJson(event), NO_HISTORY)).toBe(fits);
  });

  describe("functions over earlier events", () => {
    const charges = [{ amount: 4, shop: { id: "a" } }, { shop: { id: "b" } }, { amount: 1, shop: { id: "a" } }, {}];
    const over = (events, expression) => compileExpression({ type, expression }).value({}, { eventsOf: () => events });

    test.each([
      ["countOf('s')", 4, 0],
      ["sumOf('s', 'amount')", 5, 0],
      ["distinctOf('s', 'shop.id')", 2, 0],
      ["firstOf('s', 'amount')", 4, undefined],
      ["lastOf('s', 'amount')", 1, undefined],
      ["avgOf('s', 'amount')", 2.5, undefined],
      ["minOf('s', 'amount')", 1, undefined],
      ["maxOf('s', 'amount')", 4, undefined],
      ["valuesOf('s', 'amount')", [4, 1], []],
    ])("%s", (expression, some, none) =>
      expect([over(charges, expression), over([], expression)]).toEqual([some, none]),
    );

    test("the names must be written out", () => expect(() => value("sumOf(s, 'a')")).toThrow("names in quotes"));
  });

  test.each([
    ["hourOf(t)", 0],
    ["hourOf(t, 'Europe/Berlin')", 1],
    ["hourOf(t + 60000, 'Europe/Berlin')", 3],
    ["minuteOf(t, '+05:45')", 44],
    ["weekdayOf(t)", 7],
    ["weekdayOf(t, 'America/New_York')", 6],
    ["dateOf(t, 'America/New_York')", "2024-03-30"],
    ["hourOf('2024-03-31T23:30:00-02:00')", 1],
    ["millisOf('1970-01-01 08:00:01', 'Asia/Shanghai')", 1000],
    ["minutesBetween(t, '2024-03-31T01:00:30Z')", 1.5],
    ["hourOf(lacking)", undefined],
    ["ipInRange('10.1.2.3', '192.168.0.0/16', '10.0.0.0/8')", true],
    ["ipInRange('11.1.2.3', '10.0.0.0/8')", false],
    ["ipInRange('::ffff:10.1.2.3', '10.0.0.0/8')", true],
    ["ipInRange('2001:db8::1', '2001:db8::/32')", true],
    ["ipInRange('2001:db8::1', '0.0.0.0/0')", false],
  ])("%s, a minute before Europe's summer time", (expression, expected) => {
    expect(value(expression, { t: Date.UTC(2024, 2, 31, 0, 59) })).toBe(expected);
  });

  test("distances follow a great circle, also across the date line", () => {
    expect(value("distanceKm(0, 0, 90, 0)")).toBeCloseTo(10_007.56, 1);
    expect(value("distanceKm(0, 179.5, 0, -179.5)")).toBeCloseTo(111.2, 1);
  });

  test.each([
    ["hourOf(t, 'Mars/Olympus')", "not a time zone"],
    ["ipInRange(ip, '10.0.0.0/33')", "a range such as"],
    ["distanceKm(a, b)", "4"],
    ["hourof(t)", "hourOf"],
  ])("%s is refused at load", (expression, cause) => {
    expect(() => value(expression)).toThrow(ExpressionError);
    expect(() => value(expression)).toThrow(cause);
  });

  test.each([
    ["hourOf(x)", "2023-02-30"],
    ["ipInRange(x, '10.0.0.0/8')", "10.1"],
    ["distanceKm(x, 0, 0, 0)", 91],
  ])("%s fails on %j", (expression, x) => expect(() => value(expression, { x })).toThrow(EvaluationError));

  test("a registered function gets JSON values, and no unknown one", () => {
    const seen = [];
    const functions = { score: (...args) => seen.push(args) * 10 };
    expect(value("score(card, 1.5) + 1", { card: { bins: [4] } }, functions)).toBe(11);
    expect(value("score(card)", {}, functions)).toBeUndefined();
    expect(seen).toEqual([[{ bins: [4] }, 1.5]]);
  });

  test.each([
    [() => JSON.parse("{"), "`score(x)` failed"],
    [() => Promise.reject(new Error("late")), "returned a promise"],
  ])("a faulty registered function fails the expression: %#", (score, message) => {
    expect(() => value("score(x) > 1", { x: 1 }, { score })).toThrow(message);
  });
});

test("Aviator names any field in backquotes", () => {
  expect(evaluate({ type: "AVIATOR", expression: "#`name/_1abc` + 1" }, { "name/_1abc": 1 })).toBe(2);
});

test("an expression with no type is Aviator", () => expect(evaluate({ expression: "7 / 2" }, {})).toBe(3));
