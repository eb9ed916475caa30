import { createMatcher, type RuleRow } from "lambda-cep";
import { DEPLOYED, PRICES } from "../lib/analysis/cost/bill";
import type { Units } from "../lib/connectors/dynamodb/metered-store";
import type { SourceRecord } from "../lib/formats/source";
import { matchBatch } from "../lib/runtime/match-batch";
import { Cluster, type ClusterOptions } from "./cluster";
import { atMost, exactly, printTable, requireSame } from "./report";
import { type Activity, eventsOf, FIRST_TIME, KEY_AND_TIME, rowsOf, type Workload, workloadNamed } from "./workloads";

const HOUR = 3_600_000;

export interface Replay extends ClusterOptions {
  readonly events: () => Iterable<Activity>;
  /** The events at the start that are not counted, while state builds up and the journal fills. */
  readonly warmUp: number;
  /** The events that the partitions' batches hold together. */
  readonly batchSize?: number;
  /** Batches go at random to this many environments. With more than one, each is replaced every hour. */
  readonly environments?: number;
}

/** For 1,000 events. */
export interface Consumption extends Units {
  readonly alerts: number;
}

interface Target {
  readonly name: string;
  readonly replay: Replay;
  readonly writes?: number;
  readonly reads?: number;
  readonly dollars?: number;
}

export const MONTHLY_AVERAGE: RuleRow[] = [
  {
    id: "r",
    version: 1,
    pattern: {
      aggregates: { usual: { avg: "amount", window: "30d", excludeCurrent: true } },
      when: "amount > 900 * usual",
    },
  },
];

const MOST_WRITES: Readonly<Record<string, number>> = {
  takeover: 25,
  absence: 25,
  tutorial: 60,
  "rules-100": 5,
  "rules-1000": 55,
  "hot-key": 25,
};
const MOST_READS: Readonly<Record<string, number>> = { takeover: 40, absence: 40, "rules-100": 20, "hot-key": 30 };

/** What the match and timers functions consume together, in a steady state. */
export async function units(workloads: readonly Workload[]): Promise<void> {
  const chosen = workloads.map((workload): Target => {
    const { name } = workload;
    return { name, replay: steady(workload), writes: MOST_WRITES[name], reads: MOST_READS[name] };
  });
  const rows = [];
  for (const { name, replay, writes = Infinity, reads = Infinity, dollars = Infinity } of [
    ...chosen,
    ...(workloads.length > 1 ? otherTargets() : []),
  ]) {
    const used = await consumption(replay);
    const allWrites = used.writeUnits + used.indexWriteUnits;
    rows.push([
      name,
      atMost(allWrites, writes),
      atMost(used.readUnits, reads),
      atMost(dollarsPerMillion(used), dollars),
    ]);
  }
  printTable(["For 1,000 events", "Write units", "Read units", "Dollars for a million events"], rows);
}

export function dollarsPerMillion({ readUnits, writeUnits, indexWriteUnits }: Units): number {
  return 1_000 * (readUnits * PRICES.readUnit + (writeUnits + indexWriteUnits) * PRICES.writeUnit);
}

/** Sends the events, with a sweep after each batch or each two seconds, whichever is rarer. */
export async function consumption(replay: Replay): Promise<Consumption> {
  const { events, warmUp, batchSize = DEPLOYED.batchSize, environments = 1, ...options } = replay;
  const cluster = new Cluster(options);
  const runtimes = Array.from({ length: environments }, () => cluster.coldStart());
  let [sent, sweptAt, replaced, draw] = [0, -Infinity, 0, 1];
  let before = { ...cluster.store.units, alerts: 0 };
  const batches = Array.from({ length: options.partitions ?? 1 }, (): SourceRecord[] => []);
  const send = (records: SourceRecord[]): Promise<unknown> =>
    matchBatch(runtimes[(draw = (draw * 48_271) % 0x7fffffff) % environments], records.splice(0));
  for (const event of events()) {
    const record = cluster.produce(event);
    batches[record.partition].push(record);
    // Each partition has a poller of its own, so they close their batches in turn.
    const turn = Math.floor((++sent * batches.length) / batchSize);
    if (turn > Math.floor(((sent - 1) * batches.length) / batchSize)) await send(batches[turn % batches.length]);
    if (sent % batchSize !== 0) continue;
    if (cluster.now - sweptAt >= DEPLOYED.timerInterval) await cluster.sweep().then(() => (sweptAt = cluster.now));
    if (environments > 1 && (cluster.now - FIRST_TIME) * environments > (replaced + 1) * HOUR) {
      runtimes[replaced++ % environments] = cluster.coldStart();
    }
    if (sent <= warmUp) before = { ...cluster.store.units, alerts: cluster.matches };
  }
  const after = { ...cluster.store.units, alerts: cluster.matches };
  const perThousand = (name: keyof Consumption): number => (1_000 * (after[name] - before[name])) / (sent - warmUp);

  for (const records of batches) await send(records);
  // Every window is over by then.
  cluster.now += HOUR;
  await cluster.sweep();
  requireSame(
    "the matches of the runtime and of createMatcher",
    cluster.matches,
    matchesInMemory(options.rows, events()),
  );
  const [writeUnits, indexWriteUnits, readUnits, alerts] = (
    ["writeUnits", "indexWriteUnits", "readUnits", "alerts"] as const
  ).map(perThousand);
  return { writeUnits, indexWriteUnits, readUnits, alerts };
}

/** The workload for at least 25 minutes of its own time, of which the first 15 are not counted. */
function steady(workload: Workload): Replay {
  const warmUp = Math.round(900_000 / workload.step / 1_000) * 1_000;
  const events = warmUp + Math.round(600_000 / workload.step / 1_000) * 1_000;
  return { rows: rowsOf(workload.patterns()), events: () => eventsOf({ ...workload, events }), warmUp };
}

function otherTargets(): Target[] {
  const takeover = steady(workloadNamed("takeover"));
  const rule = (aggregates: object, when: string): RuleRow[] => [
    { id: "r", version: 1, pattern: { aggregates, when } },
  ];
  const totals = { payments: { count: "*", window: "10m" }, spent: { sum: "amount", window: "10m" } };
  return [
    { name: "takeover in event time, every event waiting", replay: { ...takeover, timeField: "t" }, writes: 80 },
    {
      name: "a count and a sum over 10 minutes, 10,000 keys",
      replay: {
        rows: rule(totals, "payments > 20 || spent > 12000"),
        events: () => eventsOf({ events: 200_000, users: 10_000, step: 10 }),
        warmUp: 100_000,
      },
      writes: 60,
    },
    {
      name: "a 30-day average, each event of a key not seen that day",
      replay: { rows: MONTHLY_AVERAGE, events: dailyEvents, warmUp: 100_000 },
      writes: 1_100,
    },
    ...[40_000, 10_000].map((users) => ({
      name: `takeover at 2,000 events a second of ${exactly(users)} users, 6 partitions, 4 environments`,
      replay: {
        ...takeover,
        // The journal is full after the warm-up. The 15 minutes that count hold one of the hour's four cold starts.
        events: () => eventsOf({ events: 3_500_000, users, step: 0.5 }),
        warmUp: 1_700_000,
        partitions: 6,
        environments: 4,
      },
      dollars: 0.03,
    })),
  ];
}

/** Each of 20,000 users has one event a day. */
export function* dailyEvents(events = 200_000): Generator<Activity> {
  for (const event of eventsOf({ events, users: 1, step: 4_320 })) yield { ...event, user: `u${event.n % 20_000}` };
}

function matchesInMemory(rules: readonly RuleRow[], events: Iterable<Activity>): number {
  const matcher = createMatcher<Activity>({ rules, ...KEY_AND_TIME });
  const count = (found: readonly { kind: string }[]): number => found.filter(({ kind }) => kind === "match").length;
  let matches = 0;
  for (const event of events) matches += count(matcher.push(event));
  return matches + count(matcher.finish());
}
