import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { openSqliteTable } from "../../lib/catalog/table/sqlite-table";
import { numbersOf } from "../../lib/studio/rule-numbers";
import { serve } from "./serve";

const id = "rule";
const START = Date.UTC(2025, 0, 1);
const drain = ({ probe = 2, limit = 1000, more = "by: card" } = {}) =>
  `${more}\nwithin: 10m\nsteps:\n  - probe: amount < ${probe}\n  - drain: amount > ${limit}\n`;
const SPENDING = "by: card\naggregates:\n  spent: { sum: amount, window: 1h }\nwhen: spent > 100\n";

let folder, table, studio;
beforeEach(async () => {
  folder = mkdtempSync(join(tmpdir(), "studio-"));
  table = openSqliteTable(join(folder, "rules.db"), { create: true });
  studio = await serve(table);
});
afterEach(async () => {
  await Promise.all([studio.close(), table.close()]);
  rmSync(folder, { recursive: true });
});

const upload = (body, source) => studio.upload("events", { name: "day", ...(source && { source }) }, body);
/** Each payment is its minute, its amount, and other fields. */
const pay = (payments) =>
  upload(
    payments
      .map(([minute, amount, more]) => JSON.stringify({ time: START + minute * 60_000, card: "c1", amount, ...more }))
      .join("\n"),
  );
const trial = (pattern) => studio.ask("trial", { id, pattern });
const follow = (pattern, { alert: { key, kind }, lines }) =>
  studio.ask("explanation", { id, pattern, key, kind, lines });

async function followLost(live, pattern) {
  await table.publish({ id, pattern: live }, 0);
  return follow(pattern, (await trial(pattern)).live.changes.samples.lost[0]);
}

describe("an alert leads to its own events", () => {
  const INCIDENTS = [
    [0, 1.8],
    [1, 1500],
    [1440, 0.5],
    [1441, 100],
  ];

  test("a lost alert tells why its first event started no run, not of the next day's miss", async () => {
    await pay(INCIDENTS);
    const { subject } = await followLost(drain(), drain({ probe: 1.5 }));
    expect(subject).toEqual({
      events: [1, 2],
      event: 1,
      reason: "did not fit probe: `amount < 1.5` was false: amount is 1.8",
    });
  });

  test("on a busy key its events are listed, and its own event is the one that did not fit", async () => {
    const noise = (from) => Array.from({ length: 300 }, (_, n) => [from + 20 * n, 1]);
    await pay([...noise(0), [7000, 1], [7001, 1100], [7002, 1900], ...noise(8000)]);
    const { subject, events, runs } = await followLost(drain(), drain({ limit: 2000 }));
    expect(subject).toMatchObject({ events: [301, 302], reason: expect.stringContaining("amount is 1100") });
    expect(runs[subject.run - 1]).toMatchObject({ start: 301, taken: [{ event: 301 }] });
    expect(events.map(({ number }) => number)).toEqual(expect.arrayContaining([301, 302]));
  });

  test("also in a JSON array on one line", async () => {
    const events = INCIDENTS.map(([minute, amount]) => ({ time: START + minute * 60_000, card: "c1", amount }));
    await upload(JSON.stringify(events.toReversed()));
    await studio.ask("reading", { sort: true });
    expect((await followLost(drain(), drain({ probe: 1.5 }))).subject).toMatchObject({ events: [1, 2], event: 1 });
  });

  test("each of several timeouts at one moment leads to its own run", async () => {
    await pay([
      [0, 1],
      [0, 1.5],
      [30, 50],
    ]);
    const pattern = drain({ more: "by: card\ntimeouts: true" });
    const { samples } = (await trial(pattern)).draft;
    expect(samples).toHaveLength(2);
    for (const sample of samples) {
      const { subject, runs } = await follow(pattern, sample);
      expect(runs[subject.run - 1]).toMatchObject({ taken: [{ event: sample.lines[0] }] });
    }
  });

  test("after a change of key, it leads to the key that its events have now", async () => {
    await pay([
      [0, 1, { shop: "a" }],
      [1, 1500, { shop: "b" }],
    ]);
    const result = await followLost(drain(), drain({ more: "by: [card, shop]" }));
    expect(result).toMatchObject({
      key: ["c1", "a"],
      subject: { run: 1 },
      warnings: [expect.stringContaining("do not all belong to one key")],
    });
  });

  test.each([
    ["whose run got furthest", drain()],
    ["whose event came nearest", "by: card\nwhen: amount > 1000"],
  ])("the nearest miss is a key that did not match, %s", async (_, pattern) => {
    await pay([
      [0, 1],
      [1, 1500],
      [2, 1],
      [3, 999],
      [4, 1, { card: "c2" }],
      [5, 800, { card: "c2" }],
      [6, 9, { card: "c3" }],
    ]);
    expect(await studio.ask("explanation", { id, pattern })).toMatchObject({ key: ["c2"], totals: { alerts: 0 } });
  });

  test("the timeline counts runs as the funnel does", async () => {
    await pay([
      [0, 1],
      [1, 1],
      [2, 1],
      [3, 1],
      [4, 1500],
      [5, 1],
    ]);
    const pattern =
      "by: card\nwithin: 10m\nsteps:\n  - probe: { where: amount < 2, times: 2+ }\n  - drain: amount > 1000\n";
    const { runsStarted, totals } = await studio.ask("explanation", { id, pattern, key: ["c1"] });
    expect(runsStarted).toBe((await trial(pattern)).draft.funnel[0].runs);
    expect(totals.runs).toBeGreaterThan(runsStarted);
  });
});

test("alerts are paged, and exported as text that is never a formula", async () => {
  const cards = ["=1+1", "@x", '-a,"b"\nc', ...Array.from({ length: 247 }, (_, n) => `c${n}`)];
  await pay(cards.map((card, minute) => [minute, 5, { card }]));
  const report = await trial("by: card\nwhen: amount > 1");
  expect([report.draft.samples.length, report.listed.all]).toEqual([100, 250]);
  const last = await studio.ask("alerts", { trial: report.id, list: "all", page: 2 });
  expect(last.map(({ alert }) => alert.key[0])).toEqual(cards.slice(200));
  const rows = parse(await studio.ask("alertsCsv", { trial: report.id, list: "all" }), { columns: true });
  expect(rows.map(({ key }) => key)).toEqual(cards.map((card, index) => (index < 3 ? `'${card}` : card)));
});

test("a key's aggregate is given over time, and a busy key's keeps its peak", async () => {
  await pay(Array.from({ length: 2_000 }, (_, n) => [n * 61, n === 777 ? 150 : 10]));
  const [{ name, points }] = (await studio.ask("explanation", { id, pattern: SPENDING, key: ["c1"] })).series;
  expect([name, points.length <= 600]).toEqual(["spent", true]);
  expect(points.filter(({ value }) => value > 10)).toEqual([{ time: START + 777 * 61 * 60_000, value: 150 }]);
});

test("the curve has, for each value, the alerts of a trial with that value", async () => {
  await pay([
    [0, 40],
    [1, 40],
    [2, 40],
    [3, 40],
  ]);
  const number = (await trial(SPENDING)).numbers.findIndex(({ comparedWith }) => comparedWith === "spent");
  const curve = await studio.ask("curve", { id, pattern: SPENDING, number, values: [-1, 50.5, 100, 160] });
  expect(curve.map(({ alerts }) => alerts)).toEqual([4, 3, 2, 0]);
});

test("a rule's numbers are those of its conditions, counts and durations, and none in names or text", () => {
  const pattern = `within: 10m
aggregates:
  n1: { count: "*", window: 2h }
steps:
  - a: { where: "x2 == 'v3' && 5 < n1 && n1 > 6 * y", times: 3+ }
  - b: balance < -1.5`;
  expect(numbersOf(pattern).map(({ value, comparedWith }) => [value, comparedWith])).toEqual([
    [3, undefined],
    [5, "n1"],
    [6, undefined],
    [-1.5, "balance"],
    [10, undefined],
    [2, undefined],
  ]);
});

describe("files", () => {
  const BOTH =
    "by: user\nwithin: 1h\nsteps:\n  - failure: { from: logins, where: ok == false }\n  - payment: { from: payments, where: amount > 10 }\n";

  test("each source has a file, which is read through its mapping", async () => {
    await studio.close();
    const sources = {
      logins: { timeField: "ts", fields: { user: "user_id" } },
      payments: { timeField: "created", timeUnit: "s" },
    };
    studio = await serve(table, { sources });
    await upload(`{"created":${START / 1000 + 60},"user":"ann","amount":50}`, "payments");
    const survey = await upload(`ts,user_id,ok\n${START},ann,false\n`, "logins");
    expect(survey).toMatchObject({
      file: { events: 2 },
      sources: [{ name: "logins", file: { events: 1 } }, { name: "payments" }],
    });
    const [sample] = (await trial(BOTH)).draft.samples;
    expect((await follow(BOTH, sample)).subject).toMatchObject({ events: [1, 2], reason: "matched at event 2" });
    await expect(upload("{}", "clicks")).rejects.toThrow("there is no source clicks");
    await studio.ask("removeFile", { source: "logins" });
    expect((await trial(BOTH)).totals).toMatchObject({ events: 1, alerts: 0 });
  });

  test("without a mapping, the sources that the rule names each take a file as it is", async () => {
    expect(await studio.ask("sourcesOf", { pattern: BOTH })).toEqual(["logins", "payments"]);
    await upload(`time,user,amount\n${START + 1},ann,50\n`, "payments");
    await upload(`time,user,ok\n${START},ann,false\n`, "logins");
    expect((await trial(BOTH)).totals).toMatchObject({ alerts: 1, from: START });
  });

  test("the settings survive a refused file, and do not spoil another kind of file", async () => {
    const settings = { key: ["card"], timeField: "booked", dateOrder: "dmy", decimal: ",", delimiter: ";" };
    const csv = "card;booked;amount\nc1;02/03/2024 09:30;1,5\n";
    await upload(csv);
    await studio.ask("reading", settings);
    expect(await upload("PAR1....")).toMatchObject({ error: expect.stringContaining("Parquet"), reading: settings });
    expect((await upload(csv)).reading).toEqual(settings);
    expect((await upload(`user,time\nann,${START}\n`)).reading).toEqual({ timeField: "time" });
  });
});

test("a draft is tried with the database's lists, and beside the live rules whose alerts it reads", async () => {
  await studio.ask("addEntries", { name: "blocked", values: ["c1"] });
  await table.publish(
    { id: "listed", pattern: "by: card\nwhen: inList('blocked', card)\nalert: { values: { score: 40 } }" },
    0,
  );
  await pay([
    [0, 1],
    [1, 1, { card: "c2" }],
    [2, 1],
  ]);
  const pattern = "by: card\nfrom: alerts\naggregates:\n  score: { sum: values.score, window: 1h }\nwhen: score > 50";
  const report = await trial(pattern);
  expect(report).toMatchObject({ beside: ["listed"], totals: { alerts: 1 }, draft: { ruleId: id } });
  const { series } = await follow(pattern, report.draft.samples[0]);
  expect(series[0].points.at(-1).value).toBe(80);
});
