/** US dollars in us-east-1, with no free tier. Lambda's are for arm64, which is what is deployed. */
export const PRICES = {
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  /** An hour of one provisioned unit. */
  writeUnitHour: 0.00065,
  readUnitHour: 0.00013,
  /** The table, and its point-in-time backups. */
  storedGbMonth: 0.25 + 0.2,
  lambdaGbSecond: 0.0000133334,
  lambdaRequest: 0.2e-6,
  sqsRequest: 0.4e-6,
  endpointHour: 0.01,
  endpointGb: 0.01,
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

/** Assumed, since they depend on AWS's network and processors. In milliseconds. */
const DURATION = { batch: 40, event: 0.04, writeUnit: 0.2, probe: 100 } as const;
/** The watermark, the rules' generation, the journal's manifest, and two entries that may be new. */
const READS_PER_INVOCATION = 5;
/** Lambda's pollers reach Lambda and STS through an interface endpoint each, in two availability zones. */
const ENDPOINTS = 4;
/** What Lambda's event adds to each record, besides base64. */
const RECORD_ENVELOPE_BYTES = 170;
/** The share of provisioned capacity that auto scaling aims to have in use. */
const CAPACITY_USE = 0.7;

const HOURS_A_MONTH = 730;
const SECONDS_A_MONTH = HOURS_A_MONTH * 3_600;
const GB = 2 ** 30;

/** What the rules consume. The bill adds what each batch, sweep and poll costs whatever the rules are. */
export interface Load {
  readonly eventsPerSecond: number;
  /** For state and alerts, with flushes and the index. */
  readonly writeUnitsPerEvent: number;
  readonly readUnitsPerEvent: number;
  readonly alertsPerEvent?: number;
  readonly storedBytes?: number;
  /** By default 1. */
  readonly partitions?: number;
  /** The average size of a record's value; by default 200. */
  readonly eventBytes?: number;
  /** Whether the table has provisioned capacity, under a load that is steady. */
  readonly provisioned?: boolean;
}

/** US dollars a month. MSK, the rule database and CloudWatch are not in it. */
export interface Bill {
  readonly writes: number;
  readonly reads: number;
  readonly storage: number;
  /** The match function. */
  readonly matching: number;
  /** Sent to SQS one at a time. */
  readonly alerts: number;
  /** The endpoints through which Lambda's pollers send batches. */
  readonly network: number;
  /** The refresh, timers and probe functions with their calls to DynamoDB. */
  readonly idle: number;
  readonly total: number;
}

export function monthlyBill(load: Load): Bill {
  const { eventsPerSecond, partitions = 1, alertsPerEvent = 0, storedBytes = 0, eventBytes = 200 } = load;
  const events = eventsPerSecond * SECONDS_A_MONTH;
  const batches = batchesPerSecond(eventsPerSecond, partitions) * SECONDS_A_MONTH;
  const stateWrites = events * load.writeUnitsPerEvent;
  const milliseconds = batches * DURATION.batch + events * DURATION.event + stateWrites * DURATION.writeUnit;
  const { write, read } = unitPrices(load.provisioned);
  const sentBytes = events * ((eventBytes * 4) / 3 + RECORD_ENVELOPE_BYTES);
  const parts = {
    // A batch writes an entry even if it changes nothing, and an entry is rounded up to whole units.
    writes: (stateWrites + batches) * write,
    reads: (events * load.readUnitsPerEvent + batches * READS_PER_INVOCATION) * read,
    storage: (storedBytes / GB) * PRICES.storedGbMonth,
    matching: lambdaCost(batches, milliseconds, DEPLOYED.matchGb),
    alerts: events * alertsPerEvent * PRICES.sqsRequest,
    network: ENDPOINTS * HOURS_A_MONTH * PRICES.endpointHour + (sentBytes / GB) * PRICES.endpointGb,
    idle: idleCost(),
  };
  return { ...parts, total: Object.values(parts).reduce((sum, part) => sum + part) };
}

/** What so many units cost, if they are consumed each second for a month. */
export function monthlyUnitCost(writeUnitsPerSecond: number, readUnitsPerSecond: number, provisioned = false): number {
  const { write, read } = unitPrices(provisioned);
  return SECONDS_A_MONTH * (writeUnitsPerSecond * write + readUnitsPerSecond * read);
}

/** At worst each partition has a poller of its own, which sends a batch when it is full or its window ends. */
export function batchesPerSecond(eventsPerSecond: number, partitions: number): number {
  const byWindow = Math.min(eventsPerSecond, (partitions * 1_000) / DEPLOYED.batchWindow);
  return Math.max(byWindow, eventsPerSecond / DEPLOYED.batchSize);
}

function unitPrices(provisioned = false): { write: number; read: number } {
  if (!provisioned) return { write: PRICES.writeUnit, read: PRICES.readUnit };
  const unitsAnHour = 3_600 * CAPACITY_USE;
  return { write: PRICES.writeUnitHour / unitsAnHour, read: PRICES.readUnitHour / unitsAnHour };
}

function idleCost(): number {
  const looping = SECONDS_A_MONTH * 1_000 * DEPLOYED.loopOverlap;
  const sweeps = looping / DEPLOYED.timerInterval;
  const polls = looping / DEPLOYED.refreshInterval;
  return (
    2 * lambdaCost(SECONDS_A_MONTH / 60, looping, DEPLOYED.loopGb) +
    lambdaCost(sweeps, sweeps * DURATION.probe, DEPLOYED.loopGb) +
    (sweeps * READS_PER_INVOCATION + polls) * PRICES.readUnit +
    sweeps * PRICES.writeUnit
  );
}

function lambdaCost(requests: number, milliseconds: number, gigabytes: number): number {
  return requests * PRICES.lambdaRequest + (milliseconds / 1_000) * gigabytes * PRICES.lambdaGbSecond;
}
