import { explain, formatExplanation } from "../../lib/analysis/public";
import { Pattern } from "../../lib/rule/builder/pattern";
import { AfterMatchSkipStrategy } from "../../lib/rule/builder/pattern-input";
import { loopRule, recipe } from "../local/histories";

const pay = (seconds, amount, more = {}) => ({ type: "payment", card: "c", t: seconds * 1_000, amount, ...more });
const PROBE = recipe("probe-then-drain");
const told = (rule, events, more = {}) => explain({ rules: [rule], events, key: ["card"], timeField: "t", ...more });
const row = (pattern) => ({ id: "r", version: 1, pattern });
const small = (skip = undefined) => Pattern.begin("small", skip).where("amount < 2");

test.each([
  [
    "a value",
    PROBE,
    [pay(0, 1), pay(1, 20), pay(2, 480), pay(700, 9)],
    "event 3 did not fit: `amount > 500` was false: amount is 480",
  ],
  ["the time", PROBE, [pay(0, 1), pay(612, 900)], "time was up 12s before event 2, which would have fitted"],
  [
    "the end of the history",
    PROBE,
    [pay(0, 1), pay(60, 9)],
    "still waits for drain at the end of the history, with 9m left",
  ],
  ["no start", PROBE, [pay(0, 50), pay(1, 3)], "did not fit probe: `amount < 2` was false: amount is 3"],
  [
    "a strict edge",
    row(small().next("large").where("amount > 500")),
    [pay(0, 1), pay(1, 9)],
    "the very next event, 2, did not fit",
  ],
  [
    "a guard",
    row(small().notFollowedBy("refund").where("amount == 7").within(60_000)),
    [pay(0, 1), pay(1, 7)],
    "event 2 fitted the NOT step refund",
  ],
  ["a short loop", row(small().times(3).within(60_000)), [pay(0, 1), pay(1, 1), pay(99, 9)], "it had 2 of 3"],
  [
    "having",
    loopRule("card-testing"),
    [..."ABCDA"].map((merchant, n) => pay(n, 1, { merchant })),
    "distinctOf('charges', 'merchant') is 4",
  ],
  ["suppression", PROBE, [pay(0, 1), pay(1, 900), pay(2, 1), pay(3, 900)], "was suppressed"],
])("the nearest miss names %s", async (_, rule, events, reason) => {
  const explanation = await told(rule, events);
  expect(explanation.nearestMiss.reason).toContain(reason);
  expect(formatExplanation(explanation)).toMatch(/^Nearest miss/);
});

test("it tells which run took which event, and which match discarded a run", async () => {
  const pattern = small(AfterMatchSkipStrategy.skipPastLastEvent())
    .followedBy("large")
    .where("amount > 500")
    .followedBy("last")
    .where("amount == 9");
  const { runs, events, nearestMiss } = await told(row(pattern), [pay(0, 1), pay(1, 900), pay(2, 1), pay(3, 9)]);
  expect(runs.map(({ taken, ends }) => [taken.map(({ event }) => event), ends.map(({ reason }) => reason)])).toEqual([
    [[1, 2, 4], ["matched at event 4"]],
    [[3], ["waited for large, but was discarded by the match at event 4"]],
  ]);
  expect(events.map(({ steps }) => steps)).toEqual([["small"], ["large"], ["small"], ["last"]]);
  expect(nearestMiss).toBeUndefined();
});

test("a run that matches by an absence after a loop is not also told as too late", async () => {
  const events = ["coupon", "cart", "cart", "cart"].map((type, n) => pay(n, 0, { type }));
  const { runs } = await told(recipe("coupon-no-payment"), [...events, pay(900, 0, { type: "cart" })]);
  expect(runs.map(({ ends }) => ends.map(({ reason }) => reason))).toEqual([["matched when its time was up"]]);
});

test("a loop that having refuses at each event is one run", async () => {
  const { totals, runs } = await told(
    loopRule("card-testing"),
    [..."ABC"].map((merchant, n) => pay(n, 1, { merchant })),
  );
  expect(totals.runs).toBe(3);
  expect(runs.map(({ length }) => length)).toEqual([3, 2, 1]);
});

test("with no key named, it takes the one that came nearest, among more misses than it keeps", async () => {
  const events = Array.from({ length: 9_000 }, (_, n) => [
    pay(n, 1, { card: n }),
    pay(n, n === 4_321 ? 499 : 20, { card: n }),
  ]);
  expect((await told(PROBE, events.flat())).key).toEqual([4_321]);
});

test("an event that another key made late is a warning, and no miss", async () => {
  const { warnings, totals } = await told(PROBE, [pay(0, 1), pay(9, 5, { card: "other" }), pay(5, 900)], {
    for: ["c"],
  });
  expect(warnings).toEqual([expect.stringMatching(/^event 2 was late/)]);
  expect(totals).toEqual({ events: 1, runs: 1, alerts: 0 });
});

test("events without a time come all at once", async () => {
  const { nearestMiss } = await told(PROBE, [pay(0, 1), pay(9_999, 480)], { timeField: undefined });
  expect(nearestMiss.reason).toMatch(/with 10m left.*amount is 480/);
});

test("an event's text cannot steer the terminal", async () => {
  expect(formatExplanation(await told(PROBE, [pay(0, 1, { card: "\u001b[2J" })]))).not.toContain("\u001b");
});

test.each([
  [{ for: ["nobody"] }, "no event has the key nobody"],
  [{ for: ["a", "b"] }, "2 key values given, but the key is card"],
  [{ ruleId: "probe-then-dran" }, "probe-then-drain"],
  [{ rules: [PROBE, recipe("journey")] }, "name the rule to explain"],
])("%j is refused", (options, cause) => expect(told(PROBE, [pay(0, 1)], options)).rejects.toThrow(cause));

describe("beyond sequences", () => {
  const aggregates = { spent: { sum: "amount", window: "1m" }, known: { seenBefore: "shop", window: "1d" } };
  const text = async (...given) => formatExplanation(await told(...given));

  test("shows each aggregate's value at each event, and in the reasons", async () => {
    const events = [pay(0, 5, { shop: "a" }), pay(10, 7, { shop: "a" }), pay(65, 1)];
    const explanation = await told(row({ aggregates, when: "spent > 20" }), events);
    expect(explanation.events.map((event) => event.aggregates)).toEqual([
      { spent: 5, known: false },
      { spent: 12, known: true },
      { spent: 8, known: null },
    ]);
    expect(explanation.nearestMiss).toEqual({ event: 2, reason: expect.stringContaining("spent is 12") });
    expect(formatExplanation(explanation)).toMatch(/spent=8 +known=unknown/);
  });

  test("having is explained with the aggregates of the moment of completion", async () => {
    const steps = [{ a: "amount == 5" }, { b: { without: "amount > 100" } }];
    const events = [pay(0, 5), pay(50, 7), pay(500, 1)];
    expect(await text(row({ aggregates, steps, within: "90s", having: "spent > 10" }), events)).toContain("spent is 7");
  });

  test("a warm-up counts from another key's first event", async () => {
    const events = [pay(0, 1, { card: "other" }), pay(40, 9), pay(60, 9)];
    const { runs } = await told(
      row({ aggregates: { spent: aggregates.spent }, when: "spent > 5", warmUp: "1m" }),
      events,
      { for: ["c"] },
    );
    expect(runs.map(({ ends }) => ends[0].reason)).toEqual([
      "completed, but was held back: the warmUp of 1m still had 20s to go",
      "matched at event 2",
    ]);
  });

  test("names the steps that an any-order group lacks, and the event that came nearest to one", async () => {
    const anyOrder = [{ small: "amount < 2" }, { abroad: "country == 'BR'" }, { large: "amount > 500" }];
    const { nearestMiss } = await told(row({ within: "1m", steps: [{ signs: { anyOrder } }] }), [
      pay(0, 1),
      pay(1, 480),
      pay(99, 9),
    ]);
    expect(nearestMiss.reason).toMatch(
      /^waited for abroad or large \(it had 1 of the 3 that signs needs\).*amount is 480$/,
    );
  });

  test("tells when an event is from another source, or has the key in another field", async () => {
    const { events } = await told(row({ from: "logins", when: "true" }), [pay(0, 1, { _source: "clicks" })]);
    expect(events[0].reason).toBe("did not fit event: the step reads logins, and the event is from clicks");

    const steps = [{ received: { by: "payee" } }, { sent: { by: "payer", where: "amount > 500" } }];
    const transfers = [
      pay(0, 1, { payer: "m", payee: "x" }),
      pay(1, 9, { payer: "y", payee: "m" }),
      pay(2, 400, { payer: "m" }),
    ];
    const keyed = await told(row({ within: "1m", steps }), transfers, { for: ["m"] });
    expect(keyed.totals).toEqual({ events: 3, runs: 1, alerts: 0 });
    expect(keyed.events[0].reason).toBe("did not fit received: the step's by gives another key for this event");
    expect(keyed.nearestMiss.reason).toContain("amount is 400");
  });

  test("lists the alerts that a rule reads among its events", async () => {
    const large = { id: "large", version: 1, pattern: { when: "amount > 500", alert: { values: { score: 40 } } } };
    const total = row({
      from: "alerts",
      aggregates: { score: { sum: "values.score", window: "1h" } },
      when: "score >= 80",
    });
    const printed = await text(total, [pay(0, 600), pay(1, 700)], { rules: [large, total], ruleId: "r" });
    expect(printed).toMatch(/1 run, 1 alert\n[^]*matched at event 4\n[^]*4\..* event +score=80 +an alert of large/);
  });
});
