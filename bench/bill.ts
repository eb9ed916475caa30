import { createHash } from "node:crypto";
import { monthlyBill, type RuleRow } from "lambda-cep";
import { DEPLOYED } from "../lib/analysis/cost/bill";
import { printTable } from "./report";
import { type Consumption, consumption, dollarsPerMillion, type Replay } from "./units";
import { type Activity, eventsOf, rowsOf, type Traffic, workloadNamed } from "./workloads";

/** One partition of a busy topic: 500 events a second, with each user at the takeover workload's pace. */
const TRAFFIC: Traffic = { events: 600_000, users: 10_000, step: 2 };
const RULES = rowsOf(workloadNamed("takeover").patterns());
const RATES = [
  { eventsPerSecond: 1, partitions: 1 },
  { eventsPerSecond: 100, partitions: 1 },
  { eventsPerSecond: 1_000, partitions: 2 },
  { eventsPerSecond: 10_000, partitions: 10 },
];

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
  printMonths(results[0][1]);
}

function printMonths({ readUnits, writeUnits, indexWriteUnits, alerts }: Consumption): void {
  const load = {
    readUnitsPerEvent: readUnits / 1_000,
    writeUnitsPerEvent: (writeUnits + indexWriteUnits) / 1_000,
    alertsPerEvent: alerts / 1_000,
  };
  const rows = RATES.map((rate) => {
    const { idle, writes, reads, matching, alerts, total } = monthlyBill({ ...load, ...rate });
    return [rate.eventsPerSecond, ...[idle, writes, reads, matching, alerts, total].map(dollars)];
  });
  printTable(["Events a second", "Idle loops", "Writes", "Reads", "Match function", "Alerts to SQS", "A month"], rows);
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
