import { inEventTime } from "../history";
import type { FileEvent } from "../../connectors/files/event-file";
import type { MatcherOptions } from "../matcher/options";
import { type Bill, DEPLOYED, monthlyBill } from "./bill";
import type { Units } from "../../connectors/dynamodb/metered-store";
import { type Cadence, Rehearsal, type StateSize } from "./rehearsal";

export interface CostOptions {
  /** With it there is a bill, for this many events a second that are like the history's. */
  readonly eventsPerSecond?: number;
  /** As for `run --dynamodb`; by default 1,000 and 1. */
  readonly batchSize?: number;
  readonly partitions?: number;
  /** The deployment's setting; by default true, as in `run`. */
  readonly partitionedByKey?: boolean;
}

/** The units are those of the whole history sent in full batches, as `run --dynamodb` sends it. */
export interface Cost extends Readonly<Units> {
  readonly state: Readonly<StateSize>;
  /** What the keys consume when events come at their own pace, so that few of a key's share a write. The index is included. */
  readonly live?: {
    readonly eventsPerSecond: number;
    readonly writeUnitsPerEvent: number;
    readonly readUnitsPerEvent: number;
  };
  readonly bill?: Bill;
}

/** `run --dynamodb` fires the timers once for this many events. */
const EVENTS_PER_SWEEP = 1_000;
/** It also publishes the rules: a chunk, their statuses and the head. */
const SNAPSHOT_WRITE_UNITS = 3;

/** Measures what a set of rules would consume, by running the deployed pipeline in memory. */
export class Estimate {
  private readonly replay: Rehearsal;
  private readonly live: Rehearsal | undefined;
  private readonly start = Date.now();
  private events = 0;

  constructor(
    private readonly options: MatcherOptions,
    private readonly cost: CostOptions,
  ) {
    const { eventsPerSecond, batchSize = DEPLOYED.batchSize, partitions = 1, partitionedByKey = true } = cost;
    for (const [name, value] of Object.entries({ batchSize, partitions })) {
      if (!Number.isInteger(value) || value < 1)
        throw new RangeError(`${name} must be a whole number, 1 or more; it is ${value}`);
    }
    if (eventsPerSecond !== undefined && !(Number.isFinite(eventsPerSecond) && eventsPerSecond > 0)) {
      throw new RangeError(`eventsPerSecond must be a number above 0; it is ${eventsPerSecond}`);
    }
    const topic = { partitions, partitionedByKey };
    this.replay = new Rehearsal(options, replayCadence(batchSize), topic);
    this.live = eventsPerSecond === undefined ? undefined : new Rehearsal(options, liveCadence(batchSize), topic);
  }

  async take(events: readonly FileEvent[]): Promise<void> {
    // Events with no time of their own come all at once to `run`, and evenly at the given rate to a deployment.
    const paced = (gap: number): readonly FileEvent[] =>
      inEventTime(this.options)
        ? events
        : events.map((event, index) => ({ ...event, time: this.start + Math.floor((this.events + index) * gap) }));
    await this.replay.take(paced(0));
    await this.live?.take(paced(1_000 / this.cost.eventsPerSecond!));
    this.events += events.length;
  }

  /** `span` is how long the history lasted, in milliseconds, if it tells. */
  async finish(alerts: number, span: number | undefined): Promise<Cost> {
    const { replay, live, events } = this;
    await replay.finish();
    const all = replay.store.units;
    const cost = { ...all, writeUnits: all.writeUnits + SNAPSHOT_WRITE_UNITS, state: replay.peak };
    if (!live || events === 0) return cost;

    await live.finish();
    const { eventsPerSecond = 0, partitions } = this.cost;
    const { writeUnits, indexWriteUnits, readUnits } = live.store.units;
    const load = {
      eventsPerSecond,
      writeUnitsPerEvent: (writeUnits + indexWriteUnits) / events,
      readUnitsPerEvent: readUnits / events,
    };
    // More traffic is taken to mean more keys, not busier ones.
    const growth = span ? (eventsPerSecond * span) / 1_000 / events : 1;
    const bill = monthlyBill({
      ...load,
      partitions,
      alertsPerEvent: alerts / events,
      storedBytes: live.peak.bytes * growth,
    });
    return { ...cost, live: load, bill };
  }
}

function replayCadence(batchSize: number): Cadence {
  return {
    batch: { events: batchSize, time: Infinity },
    sweep: { events: EVENTS_PER_SWEEP, time: Infinity },
  };
}

function liveCadence(batchSize: number): Cadence {
  return {
    batch: { events: batchSize, time: DEPLOYED.batchWindow },
    sweep: { events: Infinity, time: DEPLOYED.timerInterval },
  };
}
