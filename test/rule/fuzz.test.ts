import Ajv from "ajv";
import fc from "fast-check";
import { canonicalPattern } from "../../lib/rule/json/canonical";
import { formatFault } from "../../lib/rule/model/fault";
import { check, conformanceCases, meaningOf, read } from "./patterns";

const SETTINGS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 600) };
const texts = conformanceCases("departures").map(({ pattern }) => JSON.stringify(pattern));

const fieldName = fc.constantFrom(
  ..."name type nodes edges graph quantifier properties details times from to windowTime untilCondition innerConsumingStrategy condition conditions nestedConditions className args expression window time size unit afterMatchSkipStrategy patternName options having keyBy suppress source __proto__".split(
    " ",
  ),
);
const word = fc.constantFrom(
  ..."s1 s2 ATOMIC COMPOSITE LOOPING TIMES OPTIONAL GREEDY NOT_FOLLOW NOT_NEXT STRICT AND NOT CLASS GROOVY SKIP_TO_LAST DAYS 5s constructor".split(
    " ",
  ),
);
const leaf = fc.oneof(word, fc.constantFrom(null, 0, 1, 3, -1, 1e300, true, "", [], {}), fc.string());
const junk = fc.oneof(leaf, fc.array(leaf, { maxLength: 2 }), fc.dictionary(fieldName, leaf, { maxKeys: 3 }));
const edit = fc.record({
  at: fc.nat(),
  from: fc.option(fc.nat(), { freq: 2 }),
  name: fc.option(fieldName, { freq: 2 }),
  value: junk,
});

function slotsOf(value, slots = []) {
  if (typeof value !== "object" || value === null) return slots;
  for (const key of Object.keys(value)) slotsOf(value[key], (slots.push([value, key]), slots));
  return slots;
}

/** A valid pattern in which some values are replaced, or added, by junk or by a copy of another of its parts. */
const mutant = fc
  .tuple(fc.constantFrom(...texts), fc.array(edit, { minLength: 1, maxLength: 3 }))
  .map(([text, edits]) => {
    const pattern = JSON.parse(text);
    for (const { at, from, name, value } of edits) {
      const slots = slotsOf(pattern);
      const [holder, key] = slots[at % slots.length];
      const [source, sourceKey] = from === null ? [{ value }, "value"] : slots[from % slots.length];
      Object.defineProperty(holder, name ?? key, {
        value: structuredClone(source[sourceKey]),
        enumerable: true,
        configurable: true,
      });
    }
    return JSON.stringify(pattern);
  });

function expectRuleOrPlacedError(text) {
  const { rule, faults } = check(text);
  expect(rule === undefined).toBe(faults.some(({ severity }) => severity === "error"));
  for (const fault of faults)
    expect(formatFault(fault)).toMatch(/^(error|warning) at \$(?!.*(could not be read|undefined))/);
  if (rule) expect(meaningOf(read(canonicalPattern(text)).rule)).toEqual(meaningOf(rule));
}

test("a damaged pattern gives placed errors, or a rule that survives the canonical form", () => {
  fc.assert(fc.property(mutant, expectRuleOrPlacedError), SETTINGS);
});

test("so does damaged text", () => {
  const damaged = fc
    .tuple(fc.constantFrom(...texts), fc.nat(1_500), fc.nat(20), fc.string({ unit: "binary", maxLength: 2 }))
    .map(([text, at, removed, inserted]) => text.slice(0, at) + inserted + text.slice(at + removed));
  fc.assert(fc.property(damaged, expectRuleOrPlacedError), SETTINGS);
});

test("text nested past any stack is refused", () => {
  for (const text of ["[".repeat(400_000), `${"[".repeat(400_000)}x`, "[".repeat(400_000) + "]".repeat(400_000)])
    expectRuleOrPlacedError(text);
});

describe("the schema", () => {
  const isValid = new Ajv({ strictTypes: false }).compile(jest.requireActual("../../rule.schema.json"));

  test("accepts the conformance patterns, as written and in canonical form, alone and in rows", () => {
    const options = {
      keyBy: ["a"],
      timeouts: "furthest",
      having: { expression: "x" },
      release: "immediate",
      destination: "d",
      suppress: "1h",
      shadow: true,
      onUpdate: "drain",
      keep: [],
      maxRuns: 9,
    };
    const forms = texts
      .map((text) => ({ ...JSON.parse(text), options }))
      .flatMap((pattern) => [pattern, [{ id: 1, version: 1, pattern: canonicalPattern(pattern) }]]);
    expect(forms.filter((form) => !isValid(form))).toEqual([]);
  });

  test("accepts nothing in which the reader finds an unknown field or a value of the wrong form", () => {
    const property = fc.property(mutant, (text) => {
      const ofForm = read(text).faults.filter(
        ({ path, message }) => !path.endsWith("expression") && /unknown field|must be .*, not /.test(message),
      );
      // Only the reader relates a bound to the quantifier's properties.
      if (ofForm.some(({ path }) => !path.endsWith("times.to"))) expect(isValid(JSON.parse(text))).toBe(false);
    });
    fc.assert(property, SETTINGS);
  });

  test("accepts whatever the reader does, once it is in canonical form", () => {
    const property = fc.property(mutant, (text) => !read(text).rule || isValid(canonicalPattern(text)));
    fc.assert(property, SETTINGS);
  });
});
