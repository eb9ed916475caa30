import { deflateRawSync } from "node:zlib";
import fc from "fast-check";
import { createEventMatcher } from "../../lib/analysis/matcher/matcher";
import { parseJson } from "../../lib/core/json";
import { readRule } from "../../lib/rule/read-rule";
import { engineWith, randomFrom, rowsOf } from "./keys";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 150) };
const FUNCTIONS = ["count", "sum", "avg", "min", "max", "first", "last", "stddev", "countDistinct", "seenBefore"];
const T = 1_700_000_000_000;
const HOUR = 3_600_000;

const always = (aggregates, more = {}) => rowsOf({ r: { aggregates, when: "true", ...more } });
const valuesOf = (items) => items.filter((item) => item.id).map(({ values }) => values);
const every = (window, more = {}) =>
  Object.fromEntries(FUNCTIONS.map((name) => [`${name}X`, { [name]: name === "count" ? "*" : "x", window, ...more }]));

/** An aggregate over the key's events up to the last one, straight from its definition. Amounts are in cents. */
function model(name, events, { window, excludeCurrent, onlyOk }) {
  const current = events.at(-1);
  const covered = (excludeCurrent || name === "seenBefore" ? events.slice(0, -1) : events).filter(
    ({ t, ok, x }) => t > current.t - window && (ok || !onlyOk) && (name === "count" || x != null),
  );
  const xs = covered.map(({ x }) => x);
  const sum = xs.reduce((cents, x) => cents + Math.round(x * 100), 0) / 100;
  if (name === "count") return covered.length;
  if (name === "sum") return sum;
  if (name === "countDistinct") return new Set(xs).size;
  if (name === "seenBefore") return current.x == null ? null : xs.includes(current.x);
  if (xs.length === 0 || (name === "stddev" && xs.length === 1)) return null;
  if (name !== "stddev")
    return { avg: sum / xs.length, min: Math.min(...xs), max: Math.max(...xs), first: xs[0], last: xs.at(-1) }[name];
  const squares = xs.reduce((squares, x) => squares + (x - sum / xs.length) ** 2, 0);
  return expect.closeTo(Math.sqrt(squares / (xs.length - 1)), 6);
}

describe("against a model", () => {
  const settings = fc.record({
    window: fc.integer({ min: 1, max: 12 }),
    excludeCurrent: fc.boolean(),
    onlyOk: fc.boolean(),
  });
  const amount = fc.oneof(
    fc.constantFrom(undefined, null, 0.1, 0.2, 5),
    fc.integer({ min: -300, max: 99_999 }).map((cents) => cents / 100),
  );
  const steps = fc.array(
    fc.record({
      gap: fc.nat(4),
      u: fc.constantFrom("a", "a", "b"),
      ok: fc.boolean(),
      x: amount,
      restore: fc.boolean(),
      delay: fc.nat(5),
    }),
    { minLength: 30, maxLength: 30 },
  );
  const timed = (steps, t = T) => steps.map(({ gap, ...event }) => ({ ...event, t: (t += gap) }));
  const rulesFor = ({ window, excludeCurrent, onlyOk }) => {
    const all = every(`${window}ms`, { excludeCurrent, ...(onlyOk && { where: "ok" }) });
    delete all.seenBeforeX.excludeCurrent;
    return always(all);
  };
  const expected = (events, settings) =>
    events.map((event, index) => {
      const own = events.slice(0, index + 1).filter(({ u }) => u === event.u);
      return Object.fromEntries(FUNCTIONS.map((name) => [`${name}X`, model(name, own, settings)]));
    });

  test("with events on the window's edge, equal times, missing values, and a restore between any two", () => {
    const property = fc.property(settings, steps, (settings, steps) => {
      const events = timed(steps);
      const engine = engineWith(rulesFor(settings), { restores: (n) => events[n - 1].restore });
      expect(valuesOf(engine.play(events))).toEqual(expected(events, settings));
      expect(engine.failures).toEqual([]);
    });
    fc.assert(property, RUNS);
  });

  test("with events that arrive out of order, of which the late ones never count", () => {
    let late = 0;
    const property = fc.property(settings, steps, (settings, steps) => {
      const arrivals = timed(steps).sort((a, b) => a.t + a.delay - (b.t + b.delay));
      const matcher = createEventMatcher({ rules: rulesFor(settings), key: ["u"], timeField: "t", maxOutOfOrder: 2 });
      const items = [...arrivals.flatMap((event) => matcher.push(event)), ...matcher.finish()];
      const taken = arrivals.filter(({ t }, index) => arrivals.slice(0, index).every((earlier) => earlier.t - 2 <= t));
      expect(valuesOf(items)).toEqual(
        expected(
          taken.toSorted((a, b) => a.t - b.t),
          settings,
        ),
      );
      late += arrivals.length - taken.length;
    });
    fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns / 3 });
    expect(late).toBeGreaterThan(10);
  });
});

describe("a busy key", () => {
  // The rate rises to 6,000 events in the window, and falls again.
  const random = randomFrom(7);
  let t = T;
  const events = Array.from({ length: 14_000 }, (_, n) => ({
    u: "a",
    t: (t += Math.floor(random() * (n < 12_000 ? 20 : 200))),
    x: Math.round(n * 10 + random() * 15) / 100,
  }));
  const { countDistinctX, seenBeforeX, ...bounded } = every("1m");
  const inMemory = valuesOf(engineWith(always(bounded)).play(events));

  test("is exact up to 2,000 events, and beyond that loses at most the oldest hundredth of its window", () => {
    let [from, inexact] = [0, 0];
    inMemory.forEach((values, index) => {
      const edge = events[index].t - 60_000;
      while (events[from].t <= edge) from++;
      const lost = index + 1 - from - values.countX;
      if (lost !== 0) {
        inexact++;
        expect([lost > 0, index + 1 - from > 2_000, events[from + lost - 1].t <= edge + 600]).toEqual([
          true,
          true,
          true,
        ]);
      }
      if (index % 97 > 0) return;
      const kept = events.slice(from + lost, index + 1);
      for (const name of ["sum", "avg", "first", "last", "max", "stddev"]) {
        expect([name, values[`${name}X`]]).toEqual([name, model(name, kept, { window: Infinity })]);
      }
      const lowest = (start) =>
        Math.min(
          ...events
            .slice(from, index + 1)
            .filter(({ t }) => t > start)
            .map(({ x }) => x),
        );
      expect(values.minX).toBeGreaterThanOrEqual(lowest(edge));
      expect(values.minX).toBeLessThanOrEqual(lowest(lost === 0 && index + 1 - from <= 2_000 ? edge : edge + 600));
    });
    expect(inexact).toBeGreaterThan(1_000);
  });

  test("gives the same values whenever it is restored", () => {
    expect(valuesOf(engineWith(always(bounded), { restores: (n) => n % 1_331 === 0 }).play(events))).toEqual(inMemory);
  });

  test.each([
    ...FUNCTIONS.map((name) => [name, "long fractions", (n) => n + Math.sqrt(n + 0.1)]),
    ...["first", "min", "countDistinct"].map((name) => [
      name,
      "long texts",
      (n) => `${n}`.padStart(9, "0") + "é".repeat(150),
    ]),
  ])("stores %s of %s in under 40 KB", (name, _, valueOf) => {
    const engine = engineWith(always({ a: every("30d")[`${name}X`] }, { when: "false" }));
    for (let n = 0; n < 5_000; n++) engine.push({ u: "a", t: T + n * 600_000, x: valueOf(n) });
    expect(engine.failures).toEqual([]);
    const bytes = Buffer.byteLength(engine.state(["a"]).encode());
    expect(bytes).toBeLessThan(40_000);
    expect(engine.state(["a"]).expiresAt).toBeGreaterThan(T + 4_999 * 600_000);
  });
});

describe("stored text", () => {
  const countAndSum = (window) => ({ n: { count: "*", window }, total: { sum: "x", window } });

  test.each(["n", "total"])("%s takes under 10 bytes for each event", (name) => {
    const random = randomFrom(3);
    const engine = engineWith(always({ a: countAndSum("30d")[name] }));
    for (let n = 0; n < 50; n++)
      engine.push({ u: "a", t: T + Math.floor((n + random()) * 12 * HOUR), x: Math.floor(random() * 1e6) / 100 });
    expect(engine.state(["a"]).encode().length).toBeLessThan(500);
  });

  test("a count and a sum over six events compress to under 38 bytes beside other keys", () => {
    const random = randomFrom(5);
    const engine = engineWith(always(countAndSum("10m")));
    const texts = Array.from({ length: 1_000 }, (_, u) => {
      const times = [...Array.from({ length: 5 }, () => Math.floor(random() * 590_000)).sort((a, b) => a - b), 590_000];
      for (const time of times) engine.push({ u, t: T + u * 10 + time, x: Math.floor(random() * 20_000) / 100 });
      return engine.state([u]).encode();
    });
    expect(deflateRawSync(texts.join("\n")).length / 1_000).toBeLessThan(38);
  });

  test("a thousand rules that share an aggregate keep it once, and need no timer", () => {
    const textWith = (count) => {
      const patterns = Array.from({ length: count }, (_, n) => [
        `r${n}`,
        { aggregates: { [`a${n}`]: { sum: "x", window: "1h" } }, when: `a${n} > ${n + 9}` },
      ]);
      const engine = engineWith(rowsOf(Object.fromEntries(patterns)));
      engine.push({ u: "a", t: T, x: 5 });
      expect(engine.state(["a"])).toMatchObject({ wakeAt: Infinity, expiresAt: T + HOUR });
      return engine.state(["a"]).encode();
    };
    expect(textWith(1_000)).toBe(textWith(1));
  });

  test("format 2, as first written, still opens", () => {
    const engine = engineWith(
      always({
        ...countAndSum("1h"),
        device: { last: "d", window: "1h" },
        devices: { countDistinct: "d", window: "1h" },
      }),
    );
    engine.play([
      { u: "a", t: T, x: 12.5, d: "phone" },
      { u: "a", t: T + 90_000, x: 7, d: "tablet é" },
    ]);
    const text =
      '2\t0b6b273a36,1baf0ed80d,439cf602aa,f1f929d779\tWuxvvqS0!{i:\t\t\t#RCQ:\t!\t)QK"tablet é"\t!{i:\t)MphoneRIe217c25da104cabf';
    expect(engine.state(["a"]).encode()).toBe(text);
    const [{ aggregates }] = engine.groups[0].restore(["a"], text, engine.out).inspect();
    expect(aggregates.map(({ value }) => value)).toEqual([2, 19.5, "tablet é", 2]);
    expect(() => engine.groups[0].restore(["a"], text.slice(0, text.lastIndexOf("\t")), engine.out)).toThrow(/fields/);
  });

  test("every kind of value comes back from a restore as it was", () => {
    const values = [
      "5.0",
      "-3",
      "1e21",
      "1e-9",
      "9007199254740993",
      "0.30000000000000004",
      '"a\\tb\\n"',
      "true",
      '{"a":[5.0]}',
    ];
    const events = values.map((text, n) => parseJson(`{"u":"a","t":${n},"x":${text}}`));
    const rules = always(
      {
        before: { last: "x", window: "1h", excludeCurrent: true },
        exact: { sum: "(t as BigDecimal) / 8", window: "5ms" },
      },
      { alert: { message: "{before.toString()} {exact * 2}" } },
    );
    const alerts = engineWith(rules).play(events);
    expect(alerts.slice(1).map(({ values }) => values.before)).toEqual(events.slice(0, -1).map(({ x }) => x));
    expect(alerts[1].message).toBe("5.0 0.25");
    expect(engineWith(rules, { restores: () => true }).play(events)).toEqual(alerts);
  });
});

describe("values", () => {
  const last = (aggregates, xs) =>
    valuesOf(engineWith(always(aggregates)).play(xs.map((x, t) => ({ u: "a", t, x })))).at(-1);

  test("numbers sent as text are added and ranked as numbers, and dates as text", () => {
    expect(last(every("1h"), ["900.00", "1200.50", "95.00"])).toMatchObject({
      minX: 95,
      maxX: 1200.5,
      sumX: 2195.5,
      firstX: "900.00",
    });
    const { minX, maxX } = every("1h");
    expect(last({ minX, maxX }, ["2024-03-01", "2024-01-09"])).toEqual({ minX: "2024-01-09", maxX: "2024-03-01" });
    expect(last({ minX, maxX }, [5, "N/A", 7])).toEqual({ minX: 5, maxX: 7 });
  });

  test("a sum does not drift after a huge value has left", () => {
    expect(last({ s: { sum: "x", window: "2ms" } }, [1e30, 0.1, 0.2])).toEqual({ s: 0.3 });
  });

  test("a value that cannot be added is counted as a failure, and left out", () => {
    const engine = engineWith(always({ s: { sum: "x", window: "1h" } }));
    expect(
      valuesOf(
        engine.play([
          { u: "a", t: 0, x: 2 },
          { u: "a", t: 1, x: "lots" },
        ]),
      ),
    ).toEqual([{ s: 2 }, { s: 2 }]);
    expect(engine.failures).toEqual([expect.stringMatching(/^aggregate s: .*a number/)]);
  });

  test("beyond maxValues the value seen least recently is forgotten, with one notice", () => {
    const engine = engineWith(always({ seen: { seenBefore: "x", window: "1d", maxValues: 2 } }), {
      restores: () => true,
    });
    const items = engine.play(["a", "b", "a", "c", "a", "b"].map((x, t) => ({ u: "a", t, x })));
    expect(valuesOf(items).map(({ seen }) => seen)).toEqual([false, false, true, false, true, false]);
    expect(items.filter((item) => !item.id)).toMatchObject([
      { kind: "overflow", ruleId: "r", reason: expect.stringContaining("maxValues of 2") },
    ]);
  });

  test("an absence reads them when its time is up, and a held match keeps those of its completion", () => {
    const aggregates = { n: { count: "*", window: "10ms" } };
    const absence = { aggregates, within: "12ms", steps: [{ a: "k == 1" }, { b: { without: "k == 2" } }] };
    const quiet = [
      { u: "a", t: 0, k: 1 },
      { u: "a", t: 5, k: 0 },
    ];
    expect(engineWith(rowsOf({ absence })).play(quiet)).toMatchObject([{ time: 12, values: { n: 1 } }]);

    const held = {
      aggregates,
      within: "50ms",
      steps: [{ a: "k == 1" }, { b: "k == 2 && id == lastOf('a', 'id')" }],
      alert: { message: "{n} so far" },
    };
    const events = [
      [1, 1],
      [1, 2],
      [2, 2],
      [0, 0],
      [0, 0],
    ].map(([k, id], t) => ({ u: "a", t, k, id }));
    for (const restores of [() => false, () => true]) {
      expect(engineWith(rowsOf({ held }), { restores }).play(events)).toMatchObject([
        { time: 2, values: { n: 3 }, message: "3 so far" },
      ]);
    }
  });

  test("keep retains what aggregates, the alert, from and by read", () => {
    const aggregates = { s: { sum: "x", where: "log.level == 'warn'", window: "1h" } };
    const steps = [{ a: { by: "u" } }, { b: { by: "v" } }];
    const engine = engineWith(
      rowsOf({ r: { by: "u", from: "s", aggregates, steps, within: "1h", keep: ["t"], alert: { message: "{m}" } } }),
    );
    const event = { _source: "s", u: "a", v: "a", t: 0, x: 1, m: 2, "log.level": "warn" };
    expect(engine.play([{ ...event, other: 1 }, event])[0].events.a).toEqual([event]);
    expect(new Set(engine.groups[0].kept.map((path) => path.join(".")))).toEqual(new Set(Object.keys(event)));
  });

  test.each([
    [{ alert: { severity: "low" } }, { u: "a", t: 0 }],
    [{}, { t: 0 }],
  ])("keep retains the rule's own by, unless the rule is one of the vendor's kind: %j", (more, kept) => {
    const engine = engineWith(rowsOf({ r: { by: "u", when: true, keep: ["t"], ...more } }));
    expect(engine.play([{ u: "a", t: 0, other: 1 }])[0].events.event).toEqual([kept]);
  });
});

describe("over time", () => {
  const rule = (limit, more = {}) => ({
    aggregates: { n: { count: "*", window: "1d" } },
    when: `n > ${limit}`,
    ...more,
  });

  test("a new threshold keeps the state, and a new epoch or another tenant starts empty", () => {
    const engine = engineWith(rowsOf({ r: rule(9) }));
    engine.push({ u: "a", t: 0 });
    engine.use([...rowsOf({ r: rule(0) }, { version: 2 }), ...rowsOf({ r: rule(0) }, { tenant: "other" })]);
    expect(valuesOf(engine.push({ u: "a", t: 1 }))).toEqual([{ n: 2 }, { n: 1 }]);
    const [row] = rowsOf({ r: rule(0) });
    engine.use([row], { aggregateEpochs: { [readRule(row).rule.aggregates[0].definition]: 5 } });
    expect(valuesOf(engine.push({ u: "a", t: 2 }))).toEqual([{ n: 1 }]);
  });

  test("warmUp counts from the first event of any key, and its held-back alerts start no suppress and feed no rule", () => {
    const reader = { from: "alerts", when: "true" };
    const engine = engineWith(rowsOf({ r: rule(0, { warmUp: "100ms", suppress: "1h" }), reader }));
    const alerts = engine.play([
      { u: "a", t: 0 },
      { u: "b", t: 99 },
      { u: "b", t: 100 },
    ]);
    expect(alerts).toMatchObject([
      { ruleId: "r", time: 100, values: { n: 2 } },
      { ruleId: "reader", time: 100 },
    ]);
    expect(engine.heldBack).toBe(2);
    const matcher = createEventMatcher({ rules: rowsOf({ r: rule(0, { warmUp: "1d" }) }), timeField: "t" });
    expect([matcher.push({ t: 0 }), matcher.stats().heldBack]).toEqual([[], 1]);
  });

  test("a backfill gives what live events would have, can be repeated, and ends the warm-up", () => {
    const rules = always(every("20ms"), { warmUp: "10ms" });
    const events = Array.from({ length: 30 }, (_, t) => ({ u: "a", t, x: (t * 7) % 11 }));
    const past = events.slice(0, 25).map((event) => ({ event, time: event.t }));
    const engine = engineWith(rules);
    expect(events.slice(25, 28).flatMap(engine.push)).toEqual([]);
    const state = engine.state(["a"]);
    for (const part of [past.slice(15), past.slice(0, 15)]) expect(state.backfill(part, engine.out)).toBe(true);
    const text = state.encode();
    state.backfill(past, engine.out);
    expect(state.encode()).toBe(text);
    expect(valuesOf(engine.play(events.slice(28)))).toEqual(valuesOf(engineWith(rules).play(events)).slice(-2));
  });

  test("erasing finds a value in a list, and in an object that an aggregate keeps", () => {
    const aggregates = { latest: { last: "payer", window: "1h" } };
    const engine = engineWith(rowsOf({ r: { aggregates, within: "1h", steps: [{ a: "k == 1" }, { b: "k == 2" }] } }));
    engine.push({ u: "a", t: 0, k: 1, copies: ["bo", 7] });
    engine.push({ u: "a", t: 1, k: 0, payer: { id: 7 } });
    const state = engine.state(["a"]);
    expect(state.erase(["copies"], "7", engine.out)).toEqual({ runs: 1, aggregateValues: 0 });
    expect(state.erase(["payer", "id"], "7", engine.out)).toEqual({ runs: 0, aggregateValues: 1 });
  });

  test("erasing a value drops it from aggregates, and the runs that hold it", () => {
    const aggregates = {
      mails: { countDistinct: "mail.toLowerCase()", window: "1h" },
      oldest: { first: "mail", window: "1h" },
      n: { count: "*", window: "1h" },
    };
    const engine = engineWith(rowsOf({ r: { aggregates, within: "1h", steps: [{ a: "k == 1" }, { b: "k == 2" }] } }));
    for (const [t, mail] of ["Ann@x.org", "bo@x.org"].entries()) engine.push({ u: "a", t, k: 1, mail });
    const state = engine.state(["a"]);
    expect([1, 2].map(() => state.erase(["mail"], "Ann@x.org", engine.out))).toEqual([
      { runs: 1, aggregateValues: 2 },
      { runs: 0, aggregateValues: 0 },
    ]);
    expect(state.encode()).not.toMatch(/ann/i);
    expect(engine.push({ u: "a", t: 2, k: 2 })).toMatchObject([
      { events: { a: [{ t: 1 }] }, values: { mails: 1, oldest: "bo@x.org", n: 3 } },
    ]);
  });
});
