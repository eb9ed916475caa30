import fc from "fast-check";
import * as json from "../../lib/core/json";
import { createJsonParser } from "../../lib/formats/flat-json";

const digits = fc.string({ unit: fc.constantFrom("0", "0", "1", "9"), maxLength: 18 });
const number = fc
  .tuple(fc.constantFrom("", "-"), digits, fc.constantFrom("", "", ".", "e"), digits)
  .map(([sign, whole, mark, rest]) => sign + whole + (mark && mark + rest));
const text = fc
  .string({ unit: fc.constantFrom("a", "a", "é", "😀", ",", "}", '"', "\\", "\\n", "\n"), maxLength: 16, size: "max" })
  .map((inside) => `"${inside}"`);
const other = fc.constantFrom("null", "true", "false", "[1]", "{}", "5.0", "-0", '"a text of more than a few letters"');
const record = fc
  .tuple(
    fc.oneof(number, number, other),
    fc.oneof(text, other),
    fc.constantFrom("true", "false"),
    fc.constantFrom("}", "}", "}\n", "}}"),
  )
  .map(([n, s, b, end]) => `{"n":${n}, "s": ${s},"b":${b}${end}`);

function outcome(parse, text) {
  try {
    const value = parse(text);
    return [value, json.stringifyJson(value)];
  } catch (error) {
    return error.message;
  }
}

test("a parser that has learned a shape gives what the general one gives, or the same error", () => {
  const parse = createJsonParser(1);
  parse('{"n":1,"s":"a","b":true}');
  fc.assert(
    fc.property(record, (text) => expect(outcome(parse, text)).toEqual(outcome(json.parseJson, text))),
    { numRuns: 3_000 },
  );
});

test("records of a known shape do not reach the general parser", () => {
  const parse = createJsonParser(1);
  parse('{"n":1,"s":"a"}');
  const general = jest.spyOn(JSON, "parse");
  expect([parse('{"n":2.5,"s":"b"}'), general.mock.calls.length]).toEqual([{ n: 2.5, s: "b" }, 0]);
  general.mockRestore();
});

test.each(['{"__proto__":1}', '{"a.b":1}', '{"b":1,"2":2}', '{"a":1,"a":2}', "{}", "[]", "7"])(
  "%s stays as it is",
  (text) => {
    const parse = createJsonParser(1);
    parse(text);
    expect(outcome(parse, text)).toEqual(outcome(json.parseJson, text));
  },
);
