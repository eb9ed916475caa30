import fc from "fast-check";
import { deployRows } from "../../lib/catalog/versions";
import { engineWith, rowsOf } from "./keys";
import { histories, patterns } from "./random-rules";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) };
const timed = (events) => events.map((event, t) => ({ u: "a", t, ...event }));
const outline = ({ kind, time, events }) => [kind, time, JSON.stringify(events, (_, value) => value.n ?? value)];

describe("from", () => {
  test("a rule with from matches as it would on its source's events alone", () => {
    let alerts = 0;
    const property = fc.property(patterns, histories(24, ["logins", "logins", "clicks"]), (pattern, history) => {
      const events = history.map(({ user, ...event }) => ({ ...event, u: "a", _source: user }));
      const scoped = (graph) => ({
        ...graph,
        nodes: graph.nodes.map((node) => (node.nodes ? scoped(node) : { ...node, from: "logins" })),
      });
      // The other rule keeps the index from turning the clicks away.
      const rules = rowsOf({ r: scoped(pattern), other: { when: "v > 100" } });
      const found = engineWith(rules, { timeouts: true, restores: (n) => n % 3 === 0 }).play(events, 1_000);
      const alone = engineWith(rowsOf({ r: pattern }), { timeouts: true });
      expect(found.map(outline)).toEqual(
        alone
          .play(
            events.filter(({ _source }) => _source === "logins"),
            1_000,
          )
          .map(outline),
      );
      alerts += found.length;
    });
    fc.assert(property, RUNS);
    expect(alerts).toBeGreaterThan(200);
  });

  test("a step takes only its own source, and a source that no rule reads concerns none", () => {
    const steps = [{ login: { from: "logins" } }, { payment: { from: "payments" } }];
    const engine = engineWith(rowsOf({ r: { within: "1h", steps } }));
    const alerts = engine.play(timed(["payments", "logins", "logins", "payments"].map((_source) => ({ _source }))));
    expect(alerts).toMatchObject([{ events: { login: [{ t: 1 }], payment: [{ t: 3 }] } }]);
    expect([!!engine.groups[0].candidatesIfConcerned({ _source: "clicks" }), engine.groups[0].isDefault]).toEqual([
      false,
      false,
    ]);
  });
});

describe("a key for each step", () => {
  test("an event fits, under each of its keys, only the steps and aggregates that give that key", () => {
    const account = fc.constantFrom("a", "b", "c", undefined);
    const transfers = fc.array(fc.record({ payer: account, payee: account, restore: fc.boolean() }), { minLength: 15 });
    const steps = [{ received: { by: "payee" } }, { sent: { by: "payer" } }];
    const aggregates = { incoming: { count: "*", by: "payee", window: "1h" } };
    const rules = rowsOf({ r: { within: "1h", afterMatch: "NO_SKIP", steps, aggregates } });
    const property = fc.property(transfers, (transfers) => {
      const events = timed(transfers);
      const expected = events.flatMap(({ t, payee }) => {
        const sent = events.find((later) => later.t > t && payee && later.payer === payee);
        return sent
          ? [[payee, t, sent.t, events.filter((each) => each.t <= sent.t && each.payee === payee).length].join()]
          : [];
      });
      const alerts = engineWith(rules, { restores: (n) => events[n - 1].restore }).play(events);
      const found = alerts.map(({ key, events, values }) =>
        [key[0], events.received[0].t, events.sent[0].t, values.incoming].join(),
      );
      expect(found.sort()).toEqual(expected.sort());
    });
    fc.assert(property, RUNS);
  });

  test("an absence is cancelled only by an event that has the key in the guard's own field", () => {
    const steps = [{ received: { by: "payee" } }, { sent: { by: "payer", without: "true" } }];
    const events = timed([{ payee: "a" }, { payee: "b", payer: "a" }, { payee: "b" }]);
    expect(
      engineWith(rowsOf({ r: { within: "1h", steps } }))
        .play(events)
        .map(({ key }) => key[0]),
    ).toEqual(["b", "b"]);
  });
});

describe("from: alerts", () => {
  const scoring = (when, score, more = {}) => ({ when, alert: { values: { score } }, ...more });
  const total = { from: "alerts", aggregates: { score: { sum: "values.score", window: "1h" } }, when: "true" };
  const totals = (alerts) => alerts.filter(({ ruleId }) => ruleId === "total").map(({ values }) => values.score);

  test.each([false, true])(
    "reads matches straight after their event, in the order of rule ids (restoring: %s)",
    (restore) => {
      const rules = rowsOf({
        total,
        z: scoring("k == 1", 1),
        b: scoring("k == 1", 20),
        again: { from: "alerts", when: "true" },
      });
      const alerts = engineWith(rules, { restores: () => restore }).play(timed([{ k: 1 }, { k: 0 }, { k: 1 }]));
      expect(totals(alerts)).toEqual([20, 21, 41, 42]);
      const [first] = alerts.find(({ ruleId }) => ruleId === "total").events.event;
      expect(first).toEqual({ ...alerts.find(({ ruleId }) => ruleId === "b"), _source: "alerts" });
    },
  );

  test("leaves out shadow and suppressed alerts, timeouts, other keys and tenants, and events that claim to be alerts", () => {
    const rules = [
      ...rowsOf({
        total,
        once: scoring("k == 1", 1, { suppress: "1h" }),
        shadow: scoring("k == 1", 10, { shadow: true }),
        elsewhere: scoring("k == 1", 100, { by: "k" }),
        unfinished: {
          within: "1ms",
          timeouts: true,
          steps: [{ a: "k == 1" }, { b: "k == 9" }],
          alert: { values: { score: 1_000 } },
        },
      }),
      ...rowsOf({ foreign: scoring("k == 1", 10_000) }, { tenant: "other" }),
    ];
    expect(
      totals(engineWith(rules).play(timed([{ k: 1 }, { k: 1 }, { _source: "alerts", values: { score: 5 } }]))),
    ).toEqual([1]);
  });

  test("reads an absence at its deadline, and no step without from: alerts sees an alert", () => {
    const absence = { within: "10ms", steps: [{ a: "k == 1" }, { b: { without: "k == 2" } }] };
    const after = { within: "1h", steps: [{ alert: { from: "alerts" } }, { next: "true" }] };
    const rules = rowsOf({ absence, after, any: { when: "kind == 'match'" } });
    const alerts = engineWith(rules).play([
      { u: "a", t: 0, k: 1 },
      { u: "a", t: 1, k: 1 },
      { u: "a", t: 20, k: 0 },
    ]);
    expect(alerts.map(({ ruleId, time }) => `${ruleId} ${time}`)).toEqual(["absence 10", "absence 11", "after 20"]);
    expect(alerts[2].events.alert[0].id).toBe(alerts[0].id);
  });
});

test("a rule reads its own tenant's lists, at the event's time, in conditions, aggregates and messages", () => {
  const listOf = (value) => ({ has: (text, time) => text === value && time < 2, data: () => `for ${value}` });
  const lists = { get: (name, tenant) => (name === "blocked" ? listOf(tenant ?? "none") : undefined) };
  const aggregates = { hits: { count: "*", where: "inList('blocked', p)", window: "1h" } };
  const pattern = {
    aggregates,
    when: "inList('blocked', p)",
    alert: { severity: "high", tags: ["list"], message: "{lookup('blocked', p)}" },
  };
  const rules = [...rowsOf({ r: pattern }), ...rowsOf({ r: pattern }, { tenant: "x" })];
  const alerts = engineWith(rules, { lists }).play(timed([{ p: "x" }, { p: "none" }, { p: "x" }]));
  expect(alerts).toMatchObject([
    { tenant: "x", severity: "high", tags: ["list"], message: "for x", values: { hits: 1 } },
    { message: "for none", values: { hits: 1 } },
  ]);
});

describe("a version that inherits", () => {
  const pattern = { within: "100ms", suppress: "50ms", steps: [{ a: "k == 1" }, { b: "k == 2" }] };
  const [[old], [next]] = [1, 2].map((version) => deployRows(rowsOf({ r: pattern }, { version })));
  const heir = { ...next, inherits: [old.identity] };
  const [start, end] = [
    { u: "a", t: 0, k: 1 },
    { u: "a", t: 20, k: 2 },
  ];
  const asIfAlwaysThere = engineWith([next]).play([start, end]);

  test.each([
    ["has left", [heir]],
    [
      "is still deployed until the change",
      [
        { ...old, until: 10 },
        { ...heir, from: 10 },
      ],
    ],
  ])("completes the runs of the one that %s, under its own identity", (_, after) => {
    const engine = engineWith([old]);
    engine.push(start);
    engine.use(after);
    expect(engine.play([end])).toEqual(asIfAlwaysThere);
    expect(asIfAlwaysThere).toMatchObject([{ ruleVersion: 2 }]);
  });

  test("goes on with its suppression, which a version that does not inherit forgets", () => {
    const alertsAfter = (version) => {
      const engine = engineWith([old]);
      engine.play([start, { ...end, t: 1 }], 1);
      engine.use([
        { ...old, until: 10 },
        { ...version, from: 10 },
      ]);
      return engine.play([{ ...start, t: 15 }, end]).length;
    };
    expect([alertsAfter(heir), alertsAfter(next)]).toEqual([0, 1]);
  });
});
