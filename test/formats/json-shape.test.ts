import fc from "fast-check";
import { stringifyJson } from "../../lib/core/json";
import { parseJsonEvent } from "../../lib/formats/json-event";
import { createJsonEventParser } from "../../lib/formats/json-shape";

const SAMPLE = '{"n":1,"to-whom":"u","toString":true}';

function outcomeOf(parse, text) {
  try {
    const event = parse(text);
    return [Object.entries(event), stringifyJson(event)];
  } catch (error) {
    return error.message;
  }
}

test("a learned shape reads any text as the general parser does", () => {
  const numbers = fc.oneof(
    fc.constantFrom("-0", "5.0", "5.00", "5.10", "0.001", "01", "1.", "1e3", "9007199254740993", "999999999999999"),
    fc.stringMatching(/^-?\d{1,18}(\.[01]{1,20})?$/),
  );
  const texts = fc.oneof(
    fc.constantFrom('""', '"a\\"b"', '"\\u0041"', '"a\tb"', '"a","x":"b"', '"é😀 and more than 13"', "null"),
    fc.string().map((text) => `"${text}"`),
  );
  const flags = fc.constantFrom("true", "false", "false", "truer", "1");
  const gaps = fc.constantFrom("", "", " ", "  ");
  const ends = fc.constantFrom("}", "}", "}", "}\n", "}}", ',"n":2}', "");
  const property = fc.property(numbers, texts, flags, gaps, ends, (number, text, flag, gap, end) => {
    const parse = createJsonEventParser();
    parse(SAMPLE);
    const line = `{"n":${gap}${number},${gap}"to-whom":${text},"toString":${flag}${end}`;
    expect(outcomeOf(parse, line)).toEqual(outcomeOf(parseJsonEvent, line));
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test("events of one shape need no general parse, and share nothing", () => {
  const parse = createJsonEventParser();
  parse(SAMPLE);
  const general = jest.spyOn(JSON, "parse");
  const events = [parse(SAMPLE), parse('{"n":2.5,"to-whom":"w","toString":false}')];
  expect(general).not.toHaveBeenCalled();
  general.mockRestore();
  expect(events.map(Object.values)).toEqual([
    [1, "u", true],
    [2.5, "w", false],
  ]);
});

test.each(['{"__proto__":"x"}', '{"a.b":1}', '{"(":1}', '{"":1}', '{"a":{"b":1}}', "{}"])(
  "%s is read alike twice",
  (text) => {
    const parse = createJsonEventParser();
    for (const line of [text, text, '{"axb":1}'])
      expect(outcomeOf(parse, line)).toEqual(outcomeOf(parseJsonEvent, line));
  },
);

test("shapes that take turns are each learned", () => {
  const parse = createJsonEventParser();
  const lines = ['{"a":1}', '{"a":1,"b":"x"}', '{"a":"1"}'];
  const events = lines.map((line) => parse(line));
  const general = jest.spyOn(JSON, "parse");
  const again = lines.map((line) => parse(line));
  expect(general).not.toHaveBeenCalled();
  general.mockRestore();
  expect(again).toEqual(events);
});
