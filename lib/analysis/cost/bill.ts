/** US dollars, on demand in us-east-1, with no free tier. Lambda's are for arm64, which is what is deployed. */
export const PRICES = {
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  storedGbMonth: 0.25,
  lambdaGbSecond: 0.0000133334,
  lambdaRequest: 0.2e-6,
  sqsRequest: 0.4e-6,
} as const;

/** The defaults of a deployment. Times are milliseconds. */
export const DEPLOYED = {
  batchSize: 1_000,
  /** How long Lambda gathers records from MSK before it sends a batch that is not full. */
  batchWindow: 500,
  timerInterval: 2_000,
  refreshInterval: 3_000,
  matchGb: 1,
  loopGb: 0.25,
  /** Refresh and timers run for 65 seconds of each minute. */
  loopOverlap: 65 / 60,
} as const;

/** Assumed, since they depend on AWS's network. In milliseconds. */
const DURATION = { batch: 40, event: 0.1, writeUnit: 0.5, probe: 100 } as const;

const SECONDS_A_MONTH = 730 * 3_600;

/** What the keys consume. The bill adds what each batch, sweep and poll costs whatever the rules are. */
export interface Load {
  readonly eventsPerSecond: number;
  /** The index's included. */
  readonly writeUnitsPerEvent: number;
  readonly readUnitsPerEvent: number;
  readonly alertsPerEvent?: number;
  readonly storedBytes?: number;
  /** By default 1. */
  readonly partitions?: number;
}

/** US dollars a month. MSK, the rule database, CloudWatch and data transfer are not in it. */
export interface Bill {
  readonly writes: number;
  readonly reads: number;
  readonly storage: number;
  /** The match function. */
  readonly matching: number;
  /** Sent to SQS one at a time. */
  readonly alerts: number;
  /** The refresh, timers and probe functions with their calls to DynamoDB: all that a silent topic costs. */
  readonly idle: number;
  readonly total: number;
}

export function monthlyBill(load: Load): Bill {
  const { eventsPerSecond, partitions = 1, alertsPerEvent = 0, storedBytes = 0 } = load;
  const events = eventsPerSecond * SECONDS_A_MONTH;
  const batches = batchesPerSecond(eventsPerSecond, partitions) * SECONDS_A_MONTH;
  const keyWrites = events * load.writeUnitsPerEvent;
  const milliseconds = batches * DURATION.batch + events * DURATION.event + keyWrites * DURATION.writeUnit;
  const parts = {
    // A batch reads the rules' generation, the watermark, the partition list and its progress, and writes its progress.
    writes: (keyWrites + batches) * PRICES.writeUnit,
    reads: (events * load.readUnitsPerEvent + batches * 4) * PRICES.readUnit,
    storage: (storedBytes / 2 ** 30) * PRICES.storedGbMonth,
    matching: lambdaCost(batches, milliseconds, DEPLOYED.matchGb),
    alerts: events * alertsPerEvent * PRICES.sqsRequest,
    idle: idleCost(),
  };
  return { ...parts, total: Object.values(parts).reduce((sum, part) => sum + part) };
}

/** At worst each partition has a poller of its own, which sends a batch when it is full or its window ends. */
function batchesPerSecond(eventsPerSecond: number, partitions: number): number {
  const byWindow = Math.min(eventsPerSecond, (partitions * 1_000) / DEPLOYED.batchWindow);
  return Math.max(byWindow, eventsPerSecond / DEPLOYED.batchSize);
}

function idleCost(): number {
  const looping = SECONDS_A_MONTH * 1_000 * DEPLOYED.loopOverlap;
  const sweeps = looping / DEPLOYED.timerInterval;
  const polls = looping / DEPLOYED.refreshInterval;
  // A sweep reads what a batch does, and moves the watermark.
  const readUnits = sweeps * 5 + polls;
  return (
    2 * lambdaCost(SECONDS_A_MONTH / 60, looping, DEPLOYED.loopGb) +
    lambdaCost(sweeps, sweeps * DURATION.probe, DEPLOYED.loopGb) +
    readUnits * PRICES.readUnit +
    sweeps * PRICES.writeUnit
  );
}

function lambdaCost(requests: number, milliseconds: number, gigabytes: number): number {
  return requests * PRICES.lambdaRequest + (milliseconds / 1_000) * gigabytes * PRICES.lambdaGbSecond;
}
