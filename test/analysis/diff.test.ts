import { backtest, diff, formatDiff, monthlyBill } from "../../lib/analysis/public";
import { withProgress } from "../../lib/cli/history-input";
import { Pattern } from "../../lib/rule/builder/pattern";

const rule = (least, most = 1e9, id = "r") => ({
  id,
  version: 1,
  pattern: Pattern.begin("probe")
    .where("amount < 2")
    .followedBy("drain")
    .where(`amount > ${least} && amount < ${most}`)
    .within(60_000),
});
const EVENTS = Object.entries({ kept: [1, 600], gained: [1, 480], lost: [1, 5_000], busy: [1, 9, 9, 9] })
  .flatMap(([card, amounts]) => amounts.map((amount) => ({ card, amount })))
  .map((event, n) => ({ ...event, t: n * 1_000 }));
const HISTORY = { events: EVENTS, key: ["card"], timeField: "t" };

test("it gives the alerts gained, lost and kept, with samples, funnels and the busiest keys", async () => {
  const result = await diff({ ...HISTORY, before: [rule(500)], after: [rule(450, 1_000)] });
  const sample = (card, lines) => [{ alert: { key: [card] }, lines }];
  expect(result).toMatchObject({ gained: 1, lost: 1, kept: 1 });
  expect(result.rules[0].samples).toMatchObject({
    kept: sample("kept", [1, 2]),
    gained: sample("gained", [3, 4]),
    lost: sample("lost", [5, 6]),
  });
  expect(result.after.rules[0].funnel.map(({ label, runs }) => `${label} ${runs}`)).toEqual([
    "probe 4",
    "drain 2",
    "complete 2",
    "alerted 2",
  ]);
  expect(result.after.busiestKeys[0].keys[0]).toEqual({ key: ["busy"], count: 4 });
  expect(formatDiff(result)).toContain("2 before, 2 after: 1 gained, 1 lost, 1 kept");
});

test("a lone rule is compared with a lone rule of any id, and others by their ids", async () => {
  expect(await diff({ ...HISTORY, before: [rule(500, 1e9, "old")], after: [rule(500)] })).toMatchObject({
    gained: 0,
    lost: 0,
    kept: 2,
  });
  const { rules } = await diff({ ...HISTORY, before: [rule(500), rule(500, 1e9, "old")], after: [rule(500)] });
  expect(rules).toMatchObject([
    { ruleId: "r", kept: 2, lost: 0 },
    { ruleId: "old", kept: 0, lost: 2 },
  ]);
});

test("late, unreadable and unkeyed events are counted", async () => {
  const events = [...EVENTS, { card: "x", t: 0 }, { card: "x" }, { t: 99_000 }];
  expect(await backtest({ ...HISTORY, events, rules: [rule(500)] })).toMatchObject({
    unkeyed: 1,
    missingKey: "card of rule r",
    notices: [
      { kind: "rejected", count: 1 },
      { kind: "late", count: 1 },
    ],
  });
});

test("the cost is given for each rule, and says which outlives the journal", async () => {
  const events = Array.from({ length: 400 }, (_, n) => ({ card: `c${n % 100}`, t: n * 864_000, amount: n }));
  const total = (id, window) => ({
    id,
    version: 1,
    pattern: { aggregates: { spent: { sum: "amount", window } }, when: "spent < 0" },
  });
  const rules = [total("minutes", "5m"), total("month", "30d")];
  const { cost } = await backtest({ ...HISTORY, events, rules, cost: { eventsPerSecond: 100 } });
  const [minutes, month] = cost.rules;
  expect([minutes, month]).toMatchObject([
    { ruleId: "minutes", flushedShare: 0 },
    { ruleId: "month", flushedShare: 1 },
  ]);
  // Each event changes one small key: a sliver of an entry, and for the long window a write of its own too.
  expect(minutes.writeUnitsPerEvent).toBeLessThan(0.05);
  expect(month.writeUnitsPerEvent).toBeCloseTo(1.03, 1);
  expect(cost.state.keys).toBe(100);
  expect(cost.bill.writes).toBeGreaterThan(100 * 730 * 3_600 * 0.625e-6);
});

test("provisioned capacity lowers the price of units, and of nothing else", () => {
  const load = { eventsPerSecond: 1_000, writeUnitsPerEvent: 0.1, readUnitsPerEvent: 0.1 };
  const [onDemand, provisioned] = [monthlyBill(load), monthlyBill({ ...load, provisioned: true })];
  expect(provisioned.writes).toBeCloseTo(((100 + 2) / 0.7) * 730 * 0.00065);
  expect(onDemand.total - provisioned.total).toBeCloseTo(
    onDemand.writes + onDemand.reads - provisioned.writes - provisioned.reads,
  );
});

test("the bill prices a million write units at 62.5 cents", () => {
  const load = { eventsPerSecond: 1e6 / (730 * 3_600), readUnitsPerEvent: 0 };
  const [none, one] = [0, 1].map((writeUnitsPerEvent) => monthlyBill({ ...load, writeUnitsPerEvent }));
  expect(one.writes - none.writes).toBeCloseTo(0.625);
});

test("a long run shows its progress, and clears it at the end", async () => {
  let now = 0;
  const written = [];
  async function* chunks() {
    for (const pause of [100, 900]) {
      now += pause;
      yield { events: Array(1_000), rejected: [] };
    }
  }
  const passed = [];
  for await (const chunk of withProgress(chunks(), { write: (text) => written.push(text) }, () => now))
    passed.push(chunk);
  expect(passed).toHaveLength(2);
  expect(written).toEqual([expect.stringContaining("2,000 events, 2,000 a second"), "\r\u001b[K"]);
});

test("beside a new shadow, the live alerts are kept and only the shadow's are gained", async () => {
  const shadow = { ...rule(450), version: 2, pattern: rule(450).pattern.options({ shadow: true }) };
  const [{ samples }] = (await diff({ ...HISTORY, before: [rule(500)], after: [shadow, rule(500)] })).rules;
  const versions = (some) => some.map(({ alert }) => alert.ruleVersion);
  expect([samples.kept, samples.gained, samples.lost].map(versions)).toEqual([[1, 1], [2, 2, 2], []]);
});

test("alerts of events that share a line, as in a JSON array without line breaks, are told apart", async () => {
  const events = [1, 2].map((amount) => ({ event: { amount, t: amount }, line: 1, time: amount }));
  const only = (amount) => [{ id: "one", version: 1, pattern: { when: `amount == ${amount}` } }];
  const chunks = (async function* () {
    yield { events, rejected: [] };
  })();
  const result = await diff({ before: only(1), after: only(2), events: { chunks }, timeField: "t" });
  expect(result).toMatchObject({ gained: 1, lost: 1, kept: 0 });
});
