import fc from "fast-check";
import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { readRule } from "../../lib/rule/read-rule";
import { casesIn, expected, found } from "./cases";
import { plainEngine } from "./plain-engine";
import { histories, patterns } from "./random-rules";
import { restoringKey } from "./restoring";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 60) };
const END = 1000;

const options = fc.record({
  maxRuns: fc.constant(100_000),
  release: fc.constantFrom("ordered", "ordered", "immediate"),
  having: fc.constantFrom(undefined, undefined, { type: "GROOVY", expression: "sumOf('s1', 'v') + v > 6" }),
});
const ruleSets = (options) =>
  fc
    .array(fc.tuple(patterns, options), { minLength: 1, maxLength: 25, size: "max" })
    .map((list) =>
      list.map(([pattern, options], i) => ({ id: `r${i}`, version: 1, pattern: { ...pattern, options } })),
    );

const line = (ruleId, user, { kind, time, events }) =>
  `${ruleId} ${user} ${kind} ${time} ${JSON.stringify(events, (_, value) => value.n ?? value)}`;

test("the plain engine gives the conformance answers", () => {
  for (const given of ["flink", "departures", "traced"].flatMap(casesIn)) {
    const plain = plainEngine(readRule({ id: "1", version: 1, pattern: given.pattern }).rule);
    const alerts = [...given.events.flatMap((event) => plain.push(event, event.t)), ...plain.advanceTo(given.endTime)];
    expect([given.id, found(alerts)]).toEqual([given.id, expected(given)]);
  }
});

test("many rules and keys at once give, at each event, what a plain engine gives for each alone", () => {
  const users = ["u", "w"];
  // A field of another type, or none, must get past the index of equalities as it gets past the condition.
  const odd = fc.array(fc.constantFrom({}, {}, {}, {}, { k: undefined }, { v: "3" }, { k: null }, { k: 97 }), {
    minLength: 18,
  });
  let alerts = 0;
  const property = fc.property(ruleSets(options), histories(18, users), odd, (rules, history, odd) => {
    const matcher = createEventMatcher({ rules, key: ["user"], timeField: "t", timeouts: true });
    const plains = rules.flatMap((row) =>
      users.map((user) => ({ id: row.id, user, plain: plainEngine(readRule(row).rule) })),
    );
    for (const event of [...history.map((event, i) => ({ ...event, ...odd[i] })), { t: END }]) {
      const wanted = plains.flatMap(({ id, user, plain }) =>
        (user === event.user ? plain.push(event, event.t) : plain.advanceTo(event.t)).map((alert) =>
          line(id, user, alert),
        ),
      );
      const got = matcher.push(event).map((alert) => line(alert.ruleId, alert.key[0], alert));
      expect(got.sort()).toEqual(wanted.sort());
      alerts += got.length;
    }
  });
  fc.assert(property, RUNS);
  expect(alerts).toBeGreaterThan(1000);
});

test("storing the state after every event changes no alert or notice, under any options", () => {
  const allOptions = fc.record({
    maxRuns: fc.constantFrom(2, 5, 1000),
    release: fc.constantFrom("ordered", "immediate"),
    timeouts: fc.constantFrom(false, true, "furthest"),
    suppress: fc.constantFrom(undefined, { unit: "MILLISECONDS", size: 6 }),
    keep: fc.constantFrom(undefined, ["n"], ["n", "user"]),
  });
  const property = fc.property(ruleSets(allOptions), histories(14), (rules, events) => {
    const play = (matcher) => [...events.flatMap((event) => matcher.push(event)), ...matcher.advanceTo(1e10)];
    const inMemory = play(createEventMatcher({ rules, timeField: "t" }));
    const restored = play(restoringKey(rules));
    const dropped = (items) => items.reduce((sum, { count = 0 }) => sum + count, 0);
    expect(restored.filter((item) => item.id)).toEqual(inMemory.filter((item) => item.id));
    expect(dropped(restored)).toBe(dropped(inMemory));
  });
  fc.assert(property, RUNS);
});
