import fc from "fast-check";
import { readRule } from "../../lib/rule/read-rule";
import { engineWith, randomFrom, rowsOf } from "./keys";
import { plainEngine } from "./plain-engine";
import { histories, patterns } from "./random-rules";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 25) };
const many = (count, fieldsOf = () => ({})) =>
  Array.from({ length: count }, (_, n) => ({ u: "a", t: n, n, k: 1, ...fieldsOf(n) }));
const alertsIn = (items) => items.filter((item) => item.id);
const reasonsIn = (items) => items.flatMap(({ reason }) => reason ?? []).join();
const brief = (items) => items.map((item) => item.id ?? item);
const rule = (pattern) => rowsOf({ r: { within: "1h", ...pattern } });

test("a count above maxRuns is reached, also through restores", () => {
  const rules = rule({ steps: [{ a: { times: 200 } }], maxRuns: 100 });
  const items = engineWith(rules).play(many(2_000));
  expect(alertsIn(items).map(({ events }) => events.a.map(({ n }) => n))).toEqual(
    Array.from({ length: 10 }, (_, match) => Array.from({ length: 200 }, (_, n) => match * 200 + n)),
  );
  expect(reasonsIn(items)).toContain("too many runs");
  expect(engineWith(rules, { restores: (n) => n % 37 === 0 }).play(many(2_000))).toEqual(items);
});

test("old runs that wait in vain do not keep new ones out", () => {
  const steps = [{ a: "k == 1" }, { b: "k == 2" }, { c: "k == 3 && id == firstOf('a', 'id')" }];
  const events = [
    ...many(100, (n) => ({ k: 1 + (n % 2), id: n })),
    ...[1, 2, 3].map((k) => ({ u: "a", t: 100 + k, k, id: -1 })),
  ];
  expect(alertsIn(engineWith(rule({ steps, maxRuns: 10, release: "immediate" })).play(events))).toHaveLength(1);
});

test("the runs of a long loop share their events, in memory and as text, and keep none that they do not need", () => {
  const engine = engineWith(rule({ within: "900ms", steps: [{ a: { times: 5_000 } }] }));
  expect(many(2_200).flatMap(engine.push)).toEqual([]);
  const text = engine.state(["a"]).encode();
  expect(text.length).toBeLessThan(200_000);
  expect(text.match(/"u":"a"/g)).toHaveLength(900);
});

test("long runs give what a plain engine gives, with or without restores", () => {
  let longest = 0;
  // Few kinds of event and long windows make long loops.
  const stream = fc.array(fc.record({ k: fc.constantFrom(..."aaaaaaabc"), v: fc.nat(9), restore: fc.boolean() }), {
    minLength: 45,
    maxLength: 45,
  });
  const where = fc.constantFrom("k == 'a'", "k != 'c'", "k == 'a' && v != sumOf('loop', 'v') % 10");
  const before = fc.constantFrom([], [{ start: "k == 'b'" }]);
  const after = fc.constantFrom(
    [],
    [{ end: "k == 'c' && countOf('loop') > 3" }],
    [{ more: { where: "k == 'b'", times: "1+" } }],
  );
  const skip = fc.constantFrom("NO_SKIP", "SKIP_TO_NEXT", "SKIP_PAST_LAST_EVENT");
  const property = fc.property(
    stream,
    where,
    before,
    after,
    skip,
    fc.constantFrom("12+", "10-14"),
    (stream, where, before, after, afterMatch, times) => {
      const [row] = rule({
        within: "30ms",
        afterMatch,
        maxRuns: 100_000,
        steps: [...before, { loop: { where, times } }, ...after],
      });
      const events = many(45, (n) => stream[n]);
      const plain = plainEngine(readRule(row).rule);
      const outline = ({ kind, time, events }) =>
        `${kind} ${time} ${JSON.stringify(events, (_, value) => value.n ?? value)}`;
      const expected = [...events.flatMap((event) => plain.push(event, event.t)), ...plain.advanceTo(1e6)];
      const found = engineWith([row], { timeouts: true, restores: (n) => stream[n - 1].restore }).play(events);
      expect(found.map(outline).sort()).toEqual(expected.map(outline).sort());
      for (const { events } of found) longest = Math.max(longest, events.loop?.length ?? 0);
    },
  );
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 3 });
  expect(longest).toBeGreaterThan(20);
});

describe("alerts", () => {
  test("a flood is cut in proportion to the events, at the same alerts however it is restored, and all are counted", () => {
    const rules = rule({ steps: [{ a: { times: "3+" } }], afterMatch: "NO_SKIP" });
    const items = engineWith(rules).play(many(400));
    expect(alertsIn(items).length).toBeLessThan(4_000);
    expect(items.reduce((sum, { count = 1 }) => sum + count, 0)).toBe((398 * 399) / 2);
    expect(brief(engineWith(rules, { restores: (n) => n % 7 === 0 }).play(many(400)))).toEqual(brief(items));
  });

  test.each([
    ["each of 120 events", { steps: [{ a: { times: 120 } }] }, many(1_500), 1_381],
    [
      "in bursts of a thousand",
      { steps: [{ a: "k == 1" }, { b: "k == 2" }] },
      many(15_015, (n) => ({ k: n % 1_001 < 1_000 ? 1 : 2 })),
      15_000,
    ],
  ])("one for each event is never cut: %s", (_, pattern, events, count) => {
    const items = engineWith(rule({ ...pattern, afterMatch: "NO_SKIP" })).play(events);
    expect([items.length, reasonsIn(items)]).toEqual([count, ""]);
  });
});

describe("work", () => {
  test("a costly having is cut at the same runs however the key is restored", () => {
    const rules = rule({ steps: [{ a: { times: "1+" } }], having: "sumOf('a', 'n') < 0", release: "immediate" });
    const items = engineWith(rules).play(many(450));
    expect(reasonsIn(items)).toContain("too much work");
    expect(engineWith(rules, { restores: (n) => n % 29 === 0 }).play(many(450))).toEqual(items);
  });

  test("one event stops when it has done the most work that it may", () => {
    const engine = engineWith(
      rule({ steps: [{ a: "k == 1" }, { b: "k == 2 && text.indexOf('needle') > countOf('a')" }] }),
    );
    many(500).forEach(engine.push);
    const [notice] = engine.push({ u: "a", t: 500, k: 2, text: "x".repeat(1_600_000) });
    expect(notice).toMatchObject({ kind: "overflow", reason: expect.stringContaining("too much work") });
    expect(notice.count).toBeGreaterThan(450);
  });

  test("hundreds of optional steps between guards match", () => {
    const optional = (n) => [
      { [`n${n}`]: { without: "k == 7" } },
      { [`o${n}`]: { where: "k == 1", times: "0+", greedy: true } },
    ];
    const steps = [{ s: "k == 0" }, ...Array.from({ length: 200 }, (_, n) => optional(n)).flat(), { e: "k == 9" }];
    const items = engineWith(rule({ steps })).play(
      many(100, (n) => ({ k: n === 0 ? 0 : n === 99 ? 9 : n % 2 ? 3 : 1 })),
    );
    expect(items.map(({ events }) => events.o0.length)).toEqual([49]);
  });
});

test("random rules on hostile streams keep to the bounds on runs, events, work and alerts, by counting", () => {
  const EVENTS = 60;
  const explosive = patterns.filter(({ nodes: [{ quantifier }] }) =>
    /LOOPING.*TILL_ANY/.test(JSON.stringify(quantifier)),
  );
  const causes = new Set();
  const stream = fc.tuple(fc.nat(), fc.constantFrom("a", "ab", "aaab", "abcd")).map(([seed, kinds]) => {
    const random = randomFrom(seed);
    return many(EVENTS, () => ({ t: 0, k: kinds[Math.floor(random() * kinds.length)], v: Math.floor(random() * 10) }));
  });
  const having = fc.constantFrom(undefined, { type: "GROOVY", expression: "valuesOf('s1', 'v').sum() != 7" });
  const property = fc.property(explosive, having, stream, (pattern, having, events) => {
    let [work, alerts, alertEvents] = [0, 0, 0];
    const rules = rowsOf({ r: { ...pattern, options: { having } } });
    const count = () => void work++;
    const engine = engineWith(rules, { tracer: { took: count, ended: count, settled: count } });
    const items = events.flatMap((event) => {
      const found = engine.push(event);
      const state = engine.state(["a"]).firstRule;
      expect([
        (state?.size ?? 0) <= 1_000,
        (state?.weight ?? 0) <= 50_000,
        (state?.queue?.length ?? 0) <= 10_000,
      ]).toEqual([true, true, true]);
      return found;
    });
    for (const item of items) {
      if (!item.id) causes.add(item.reason.slice(0, 13));
      else
        [alerts, alertEvents] = [alerts + 1, alertEvents + Math.min(100, 8 + Object.values(item.events).flat().length)];
    }
    expect(work).toBeLessThan(2_000_000 + 20_000 * EVENTS);
    expect(alertEvents).toBeLessThan(103_000 + 1_100 * EVENTS);
    expect(brief(events.flatMap(engineWith(rules, { restores: (n) => n % 23 === 0 }).push))).toEqual(brief(items));
  });
  fc.assert(property, RUNS);
  expect(causes.size).toBeGreaterThanOrEqual(2);
});

test("no output comes before wakeAt, and nothing is left at expiresAt, also for a restored key", () => {
  let silent = 0;
  const property = fc.property(
    patterns,
    fc.boolean(),
    histories(10),
    fc.boolean(),
    (pattern, timeouts, history, restore) => {
      const engine = engineWith(rowsOf({ r: pattern }), { timeouts });
      for (const event of history) engine.push({ ...event, u: "a" });
      const copy = () => engine.groups[0].restore(["a"], engine.state(["a"]).encode(), engine.out);
      const { wakeAt, expiresAt, hasRuns } = restore ? copy() : engine.state(["a"]);
      copy().advance(wakeAt - 1, engine.out);
      expect(engine.drain()).toEqual([]);
      const ended = copy();
      ended.advance(expiresAt, engine.out);
      // A flood of timeouts leaves a debt, which moves the time.
      if (wakeAt < Infinity) expect(ended.hasRuns).toBe(false);
      else expect(ended.inspect()).toEqual([]);
      if (hasRuns && wakeAt === Infinity) silent++;
    },
  );
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 6 });
  expect(silent).toBeGreaterThan(10);
});
