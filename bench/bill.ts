import { createHash } from "node:crypto";
import { type Bill, monthlyBill, type RuleRow } from "lambda-cep";
import { DEPLOYED } from "../lib/analysis/cost/bill";
import { Rehearsal } from "../lib/analysis/cost/rehearsal";
import { printTable } from "./report";
import { type Consumption, consumption, dailyEvents, dollarsPerMillion, MONTHLY_AVERAGE, type Replay } from "./units";
import { type Activity, eventsOf, rowsOf, type Traffic, workloadNamed } from "./workloads";

/** One partition of a busy topic: 500 events a second, with each user at the takeover workload's pace. */
const TRAFFIC: Traffic = { events: 450_000, users: 10_000, step: 2 };
const RULES = rowsOf(workloadNamed("takeover").patterns());
const RATES = [1, 100, 1_000, 10_000];
/** The smallest application of Managed Service for Apache Flink, in US dollars. */
const FLINK_A_MONTH = 166;

/** A batch holds what came within its window. */
const LIVE: Replay = {
  rows: RULES,
  events: () => eventsOf(TRAFFIC),
  batchSize: DEPLOYED.batchWindow / TRAFFIC.step,
  warmUp: 350_000,
};

const VARIANTS: Readonly<Record<string, Partial<Replay>>> = {
  "The defaults": {},
  "Event time, `partitionedByKey`": { timeField: "t", partitionedByKey: true },
  "Event time, every event waiting for the watermark": { timeField: "t" },
  "Events of 1 KB": { events: largeEvents },
  "Events of 1 KB, with `keep`": { events: largeEvents, rows: RULES.map(keepingOnlyNumbers) },
};

/** The takeover rule on events that come at their own pace: what it consumes, and the bill for a month. */
export async function bill(): Promise<void> {
  const results: [string, Consumption][] = [];
  for (const [name, variant] of Object.entries(VARIANTS))
    results.push([name, await consumption({ ...LIVE, ...variant })]);
  printTable(
    ["Takeover, live, for 1,000 events", "Write units", "Read units", "Dollars for a million events"],
    results.map(([name, used]) => [
      name,
      used.writeUnits + used.indexWriteUnits,
      used.readUnits,
      dollarsPerMillion(used),
    ]),
  );
  await printMonths();
}

/** From one rehearsal of each rule, as `diff --rate` prices it. */
async function printMonths(): Promise<void> {
  const takeover = await billsOf(RULES, eventsOf({ ...TRAFFIC, events: 400_000 }));
  const worst = await billsOf(MONTHLY_AVERAGE, dailyEvents(80_000));
  printTable(
    [
      "Takeover, events a second",
      "Idle loops",
      "Network",
      "DynamoDB",
      "Match function",
      "Alerts to SQS",
      "A month",
      "Provisioned",
    ],
    RATES.map((rate) => {
      const { idle, network, writes, reads, storage, matching, alerts, total } = takeover(rate, false);
      return [
        rate,
        ...[idle, network, writes + reads + storage, matching, alerts, total, takeover(rate, true).total].map(dollars),
      ];
    }),
  );
  printTable(
    [
      "Rule",
      "A month at 1,000 events a second",
      `Events a second at Flink's $${FLINK_A_MONTH}`,
      "The same, provisioned",
    ],
    Object.entries({ Takeover: takeover, "A 30-day average, each key once a day": worst }).map(([name, billAt]) => [
      name,
      dollars(billAt(1_000, false).total),
      ...[false, true].map((provisioned) => breakEven((rate) => billAt(rate, provisioned).total)),
    ]),
  );
}

/** Gives the bill at any rate, with a partition for every 1,000 events a second. */
async function billsOf(
  rules: readonly RuleRow[],
  events: Iterable<Activity>,
): Promise<(rate: number, provisioned: boolean) => Bill> {
  const cadence = {
    batch: { events: DEPLOYED.batchSize, time: DEPLOYED.batchWindow },
    sweep: { events: Infinity, time: DEPLOYED.timerInterval },
  };
  const rehearsal = new Rehearsal({ rules, key: ["user"] }, cadence, { partitions: 1, partitionedByKey: false });
  const history = Array.from(events, (event) => ({ event, time: event.t }));
  await rehearsal.take(history);
  await rehearsal.finish();
  const counts = { events: history.length, alerts: rehearsal.alerts };
  const eventBytes = JSON.stringify(history.at(-1)!.event).length;
  return (rate, provisioned) =>
    monthlyBill({ ...rehearsal.profile.loadAt(rate, Math.ceil(rate / 1_000), counts), eventBytes, provisioned });
}

function breakEven(totalAt: (rate: number) => number): number {
  let [low, high] = [1, 100_000];
  while (high / low > 1.01) {
    const middle = Math.sqrt(low * high);
    if (totalAt(middle) < FLINK_A_MONTH) low = middle;
    else high = middle;
  }
  return low;
}

function dollars(amount: number): string {
  return amount.toLocaleString("en-US", { style: "currency", currency: "USD", maximumFractionDigits: 0 });
}

/** With a field that no rule reads, and that compresses no better than a token does. */
function* largeEvents(): Generator<Activity & { readonly token: string }> {
  for (const event of eventsOf(TRAFFIC)) {
    yield { ...event, token: createHash("shake128", { outputLength: 690 }).update(String(event.n)).digest("base64") };
  }
}

function keepingOnlyNumbers(row: RuleRow): RuleRow {
  return { ...row, pattern: { ...JSON.parse(row.pattern as string), options: { keep: ["n"] } } };
}
