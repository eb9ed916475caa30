import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { evaluate } from "../../lib/expression/public";
import { operandOf, readAlternatives, writeAlternatives } from "../../lib/studio/model/clauses";

const valueOf = (expression, event, type = "AVIATOR") => evaluate({ type, expression }, event);
const awkward = fc.string({
  unit: fc.constantFrom(..."'\"\\#{}`$ .|&\n\r\tané5()".split(""), "nil", "true", "event"),
  maxLength: 8,
});

test.each([
  [
    "AVIATOR",
    "(type == 'pay' && card.amount >= 5.0) || string.startsWith(ip, '10.') || user == nil || !inList('ok', a)",
  ],
  ["GROOVY", "(type == 'pay' && card?.amount >= 5.0) || ip.startsWith('10.') || user == null || !inList('ok', a)"],
])("alternatives are written as one %s expression, and read back", (language, expression) => {
  const alternatives = readAlternatives(expression, language);
  expect(alternatives).toEqual([
    [
      { field: "type", operator: "==", value: "pay" },
      { field: "card.amount", operator: ">=", value: "5.0" },
    ],
    [{ field: "ip", operator: "startsWith", value: "10." }],
    [{ field: "user", operator: "missing", value: "" }],
    [{ field: "a", operator: "notInList", value: "ok" }],
  ]);
  expect(writeAlternatives(alternatives, language)).toBe(expression);
});

test.each([
  "a > b",
  "a == 1 && (b == 2 || c == 3)",
  "!(a == 1)",
  "a == 1 ## why",
  "a == '#{b}'",
  "a > 1M",
  "a ==",
  "a > nil",
])("%s is left as an expression", (expression) => expect(readAlternatives(expression, "AVIATOR")).toBeUndefined());

test.each(["AVIATOR", "GROOVY"])(
  "in %s any name and any text stay that name and that text, and never become code",
  (language) => {
    fc.assert(
      fc.property(fc.array(awkward.filter(Boolean), { minLength: 1, maxLength: 2 }), awkward, (path, text) => {
        const field = path.map((name) => `\`${name.replaceAll("`", "``")}\``).join(".");
        const expression = writeAlternatives([[{ field, operator: "==", value: `'${text}'` }]], language);
        const eventWith = (value) => path.reduceRight((inner, name) => ({ [name]: inner }), value);
        expect([text, `${text}!`].map((value) => valueOf(expression, eventWith(value), language))).toEqual([
          true,
          false,
        ]);
        // A field of one line cannot show a line end, so such text stays an expression.
        if (!/[\n\r]/.test(text))
          expect(writeAlternatives(readAlternatives(expression, language), language)).toBe(expression);
      }),
      { numRuns: 500, seed: 1 },
    );
  },
);

test.each([
  ["5", "==", undefined, "5"],
  ["-1.5", "<", "number", "-1.5"],
  ["true", "==", undefined, "true"],
  ["5", "==", "text", "'5'"],
  ["007", "==", undefined, "'007'"],
  ["'5'", "==", undefined, "'5'"],
  ["5", "contains", undefined, "'5'"],
  ["1,000", ">", undefined, "1000"],
  ["1,000.50", "==", undefined, "1000.50"],
  [".5", ">", undefined, "0.5"],
  ["1e3", ">", undefined, "1000"],
  ["1e-7", ">", undefined, "0.0000001"],
  ["1000", ">", "text", "1000"],
  ["'2024-03'", ">", undefined, "'2024-03'"],
  ["+4917012345", "==", undefined, "'+4917012345'"],
  ["DE, 'a, b', 7", "oneOf", undefined, "'DE', 'a, b', 7"],
])("%s after %s, on a field of type %s, is %s, and stays a row", (value, operator, type, literal) => {
  for (const language of ["AVIATOR", "GROOVY"]) {
    const row = { field: "a", operator, value, type };
    expect(operandOf(row, language)).toBe(literal);
    expect(operandOf(readAlternatives(writeAlternatives([[row]], language), language)[0][0], language)).toBe(literal);
  }
});

test.each([
  ["$1000", ">"],
  ["$1000", "=="],
  ["1,5", ">"],
  ["1.000,50", "=="],
  ["10k", ">="],
  ["limit", "<"],
  ["", ">"],
  ["", "=="],
  [" , ", "oneOf"],
  ["", "inList"],
  ["many", "==", "number"],
  ["yes", "==", "boolean"],
])("%j after %s is refused", (value, operator, type = undefined) => {
  expect(() => operandOf({ field: "a", operator, value, type }, "GROOVY")).toThrow();
});

test.each(["AVIATOR", "GROOVY"])(
  "every expression of the %s corpus that is shown as rows means the same when they are written back",
  (language) => {
    const lines = readFileSync(join(__dirname, `../data/expressions/${language.toLowerCase()}.jsonl`), "utf8")
      .trim()
      .split("\n");
    const cases = lines
      .map((line) => JSON.parse(line))
      .filter(({ expression }) => readAlternatives(expression, language));
    const fits = (expression, event) => {
      try {
        return valueOf(expression, event, language) === true;
      } catch {
        return false;
      }
    };
    expect(cases.length).toBeGreaterThan(30);
    for (const { expression, event } of cases) {
      const written = writeAlternatives(readAlternatives(expression, language), language);
      expect([expression, fits(written, event)]).toEqual([expression, fits(expression, event)]);
    }
  },
);
