import fc from "fast-check";
import { IntervalTree } from "../../lib/engine/index/interval-tree";
import { engineWith } from "./keys";

const number = fc.integer({ min: -3, max: 12 });
const text = fc.string({ unit: fc.constantFrom("1", "2", "b", "\uffff"), maxLength: 3 });
const field = fc.constantFrom("x", "y", "n.z");
const operator = fc.constantFrom("<", "<=", ">", ">=", "==", "!=");
const constant = fc.oneof(number, fc.constantFrom("2.5", "4.0", "1 + 2", "'2'", "9007199254740993"));

const partIn = (type) =>
  fc.oneof(
    fc.tuple(field, operator, constant).map((words) => words.join(" ")),
    fc.tuple(constant, operator, field).map((words) => words.join(" ")),
    fc
      .tuple(field, text)
      .map(([f, p]) => (type === "GROOVY" ? `${f}.startsWith('${p}')` : `string.startsWith(${f}, '${p}')`)),
    fc.constantFrom("k == 'a'", "k == 'a'", "(x < 2 || y > 7)", "!(x > 4)"),
  );
const condition = fc
  .constantFrom("AVIATOR", "GROOVY")
  .chain((type) =>
    fc.array(partIn(type), { minLength: 1, maxLength: 3 }).map((parts) => ({ type, expression: parts.join(" && ") })),
  );
const value = fc.oneof(number, number, text, fc.constantFrom(undefined, null, NaN, 2.5, true, [3], 2n ** 60n));
const event = fc.record({ k: fc.constantFrom("a", "b"), x: value, y: value, n: fc.record({ z: value }) });

test("the index leaves out no rule that an event fits", () => {
  let narrowed = 0;
  const property = fc.property(
    fc.array(condition, { minLength: 30, maxLength: 60 }),
    fc.array(event, { minLength: 30, maxLength: 30 }),
    (conditions, events) => {
      const rows = conditions.map((condition, i) => ({
        id: `r${i}`,
        version: 1,
        pattern: { nodes: [{ name: "a", type: "ATOMIC", condition }], edges: [] },
      }));
      const engine = engineWith(rows);
      const [group] = engine.groups;
      events.forEach((fields, t) => {
        const event = { ...fields, u: "a", t };
        const expected = group.rules.filter(({ conditions }) => fits(conditions[0], event)).map(({ rule }) => rule.id);
        expect(engine.push(event).map(({ ruleId }) => ruleId)).toEqual(expected);
        if (group.candidatesFor(event)?.starters.length < rows.length / 2) narrowed++;
      });
    },
  );
  fc.assert(property, { numRuns: 30 });
  expect(narrowed).toBeGreaterThan(0);
});

function fits(condition, event) {
  try {
    return condition.test(event, { eventsOf: () => [] });
  } catch {
    return false;
  }
}

test("an event is a candidate of only the rules whose range or prefix holds it", () => {
  const rows = Array.from({ length: 100 }, (_, i) => [
    { id: `range${i}`, version: 1, pattern: { when: `k == 'a' && x >= ${10 * i} && x < ${10 * i + 10}` } },
    { id: `prefix${i}`, version: 1, pattern: { when: `card.startsWith('${400 + i}')` } },
  ]).flat();
  const { starters } = engineWith(rows).groups[0].candidatesFor({ k: "a", x: 55, card: "4071" });
  expect(starters.map(({ rule }) => rule.id).sort()).toEqual(["prefix7", "range5"]);
});

test("an interval tree finds exactly the intervals that hold a value", () => {
  const property = fc.property(fc.array(fc.tuple(number, number), { maxLength: 40 }), number, (ends, value) => {
    const found = [];
    new IntervalTree(ends.map(([low, high], item) => ({ low, high, item }))).some(value, (item) => !found.push(item));
    const expected = ends.flatMap(([low, high], item) => (low <= value && value <= high ? [item] : []));
    expect(found.sort((a, b) => a - b)).toEqual(expected);
  });
  fc.assert(property);
});
