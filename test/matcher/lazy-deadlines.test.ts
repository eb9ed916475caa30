import fc from "fast-check";
import { createMatcher, Pattern } from "lambda-cep";
import { KeyedState } from "../../lib/runtime/operator/keyed-state";
import { histories, patterns } from "../engine/random-rules";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 400) };

const options = fc.record({
  maxRuns: fc.constantFrom(3, 20, 1000, 1000),
  release: fc.constantFrom("ordered", "immediate"),
  timeouts: fc.constantFrom(false, true, "furthest"),
  suppress: fc.constantFrom(undefined, undefined, { unit: "MILLISECONDS", size: 6 }),
  having: fc.constantFrom(undefined, undefined, { type: "GROOVY", expression: "sumOf('s1', 'v') + v > 6" }),
});
const ruleSets = fc
  .array(fc.tuple(patterns, options), { minLength: 1, maxLength: 3 })
  .map((list) => list.map(([pattern, options], i) => ({ id: `r${i}`, version: 1, pattern: { ...pattern, options } })));
const oddFields = fc.array(fc.constantFrom({}, {}, {}, {}, {}, { k: undefined }, { v: "x" }, { k: 97 }), {
  minLength: 40,
});

const runsIn = ({ key, ruleId, runs, held }) => [...runs, ...held].map((run) => ({ key, ruleId, run }));

test("every call gives what it would if silent deadlines had timers too, as they do under a tracer", () => {
  const settings = fc.record({ maxRunAge: fc.constantFrom(7, 1000), lookAt: fc.nat(39) });
  const property = fc.property(ruleSets, histories(40, ["u", "w"]), oddFields, settings, (rules, events, odd, more) => {
    const make = (tracer) => createMatcher({ rules, key: ["user"], timeField: "t", maxRunAge: more.maxRunAge, tracer });
    const [lazy, eager] = [make(undefined), make({})];
    // Which of two keys comes first at one deadline is not promised.
    const byKey = (items) => items.toSorted((a, b) => a.key[0].localeCompare(b.key[0]));
    const same = (call) => expect(byKey(call(lazy))).toEqual(byKey(call(eager)));
    const counts = ({ keys, conditionFailures }) => [keys, conditionFailures.map((of) => of.ruleId + of.count).sort()];
    events.forEach((event, index) => {
      same((matcher) => matcher.push({ ...event, ...odd[index] }));
      if (index === more.lookAt) same((matcher) => matcher.inspect().flatMap(runsIn));
    });
    expect(counts(lazy.stats())).toEqual(counts(eager.stats()));
    same((matcher) => matcher.advanceTo(1e10));
  });
  fc.assert(property, RUNS);
});

test.each([
  ["a function", (blocked) => ({ where: ({ ip }) => blocked.has(ip) })],
  ["a registered function", (blocked) => ({ where: "blocked(ip)", functions: { blocked: (ip) => blocked.has(ip) } })],
])("%s is asked when the event is pushed, as its answer may change", (_, make) => {
  const blocked = new Set(["x"]);
  const { where, functions } = make(blocked);
  const pattern = Pattern.begin("bad").where(where).times(3).followedBy("end").where("k == 'end'");
  const rules = [{ id: "1", version: 1, pattern }];
  const matcher = createMatcher({ rules, timeField: "t", expressionFunctions: functions });
  for (const t of [1, 2, 3]) matcher.push({ t, ip: "x" });
  blocked.clear();
  expect(matcher.push({ t: 4, k: "end" })).toMatchObject([{ kind: "match" }]);
});

test("a run that leaves a loop's gap for a wait with no window is dropped for its age at once", () => {
  const pattern = Pattern.begin("a").where("k == 'a'").times(2, 2, "100ms").followedBy("b").where("k == 'b'").times(3);
  const matcher = createMatcher({ rules: [{ id: "1", version: 1, pattern }], timeField: "t", maxRunAge: 7 });
  for (const t of [0, 50]) matcher.push({ t, k: "a" });
  expect(matcher.advanceTo(51)).toMatchObject([{ kind: "overflow", count: 1 }]);
});

test("keys whose runs have ended in silence do not pile up", () => {
  const pattern = Pattern.begin("a").where("k == 'a'").followedBy("b").where("k == 'b'").within("10ms");
  const matcher = createMatcher({ rules: [{ id: "1", version: 1, pattern }], key: ["user"], timeField: "t" });
  for (let user = 0; user < 5_000; user++) matcher.push({ user, k: "a", t: user });
  const advance = jest.spyOn(KeyedState.prototype, "advance");
  expect(matcher.stats().keys).toBe(10);
  expect(new Set(advance.mock.contexts).size).toBeLessThan(1_100);
});
