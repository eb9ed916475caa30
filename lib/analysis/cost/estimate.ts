// Cost is measured, not modelled. A `Rehearsal` sends the history through the deployed runtime, on a store in memory
// that counts DynamoDB's units (rehearsal.ts). One rehearsal uses full batches. Given a rate, another sends the events
// at their own pace, and each rule is also rehearsed alone. bill.ts turns the units into dollars.
import { stringifyJson } from "../../core/json";
import { inEventTime } from "../history";
import type { FileEvent } from "../../connectors/files/event-file";
import type { MatcherOptions } from "../matcher/options";
import { type Bill, DEPLOYED, monthlyBill, monthlyUnitCost } from "./bill";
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
  /** Prices the table at provisioned capacity, as for a steady load. */
  readonly provisioned?: boolean;
}

/** The units are those of the whole history sent in full batches, as `run --dynamodb` sends it. */
export interface Cost extends Readonly<Units> {
  readonly state: Readonly<StateSize>;
  /** What state and alerts consume at the given rate, with flushes and the index. */
  readonly live?: {
    readonly eventsPerSecond: number;
    readonly writeUnitsPerEvent: number;
    readonly readUnitsPerEvent: number;
  };
  readonly bill?: Bill;
  /** With a rate: each rule as if it ran alone. Rules of one key share stored events, so together they cost less. */
  readonly rules?: readonly RuleCost[];
}

export interface RuleCost {
  readonly ruleId: string;
  readonly tenant?: string;
  readonly writeUnitsPerEvent: number;
  /** US dollars a month for its reads and writes. */
  readonly dollars: number;
  /** The share of its changed states that outlive the journal, and so cost a write and a read each. */
  readonly flushedShare: number;
  /** How long an entry stays in the journal, in milliseconds. */
  readonly journalSpan: number;
}

/** `run --dynamodb` fires the timers once for this many events. */
const EVENTS_PER_SWEEP = 1_000;
/** It also publishes the rules: a chunk, their statuses, and the head with its copy. */
const SNAPSHOT_WRITE_UNITS = 4;
/** Rehearsing each rule alone is slow. So they share this many events between them, from the start of the history. */
const EVENTS_FOR_ALL_RULES = 400_000;
const MOST_RULES_PRICED_APART = 100;
const EVENTS_PER_SIZE_SAMPLE = 50;

/** Measures what a set of rules would consume, by running the deployed runtime in memory. */
export class Estimate {
  private readonly replay: Rehearsal;
  private readonly live: Rehearsal | undefined;
  private readonly start = Date.now();
  private readonly alone: { readonly rows: MatcherOptions["rules"]; readonly rehearsal: Rehearsal; events: number }[] =
    [];
  private readonly eventSizes: number[] = [];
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
    if (!this.live) return;
    const byRule = new Map<string, MatcherOptions["rules"]>();
    for (const row of options.rules) {
      const name = JSON.stringify([row.tenant || undefined, String(row.id)]);
      byRule.set(name, [...(byRule.get(name) ?? []), row]);
    }
    for (const rows of byRule.size <= MOST_RULES_PRICED_APART ? byRule.values() : []) {
      const rehearsal =
        byRule.size === 1 ? this.live : new Rehearsal({ ...options, rules: rows }, liveCadence(batchSize), topic);
      this.alone.push({ rows, rehearsal, events: 0 });
    }
  }

  async take(events: readonly FileEvent[]): Promise<void> {
    // Events with no time of their own come all at once to `run`, and evenly at the given rate to a deployment.
    const paced = (gap: number): readonly FileEvent[] =>
      inEventTime(this.options)
        ? events
        : events.map((event, index) => ({ ...event, time: this.start + Math.floor((this.events + index) * gap) }));
    await this.replay.take(paced(0));
    const live = this.live ? paced(1_000 / this.cost.eventsPerSecond!) : [];
    await this.live?.take(live);
    for (const rule of this.alone) {
      const share =
        rule.rehearsal === this.live
          ? live
          : live.slice(0, Math.max(0, EVENTS_FOR_ALL_RULES / this.alone.length - rule.events));
      if (rule.rehearsal !== this.live) await rule.rehearsal.take(share);
      rule.events += share.length;
    }
    for (let index = 0; index < live.length; index += EVENTS_PER_SIZE_SAMPLE)
      this.eventSizes.push(stringifyJson(live[index].event).length);
    this.events += events.length;
  }

  async finish(): Promise<Cost> {
    const { replay, live, events } = this;
    await replay.finish();
    const all = replay.store.units;
    const cost = { ...all, writeUnits: all.writeUnits + SNAPSHOT_WRITE_UNITS, state: replay.peak };
    if (!live || events === 0) return cost;

    await live.finish();
    const { eventsPerSecond = 0, partitions = 1, provisioned } = this.cost;
    const load = live.profile.loadAt(eventsPerSecond, partitions, { events, alerts: live.alerts });
    const eventBytes = this.eventSizes.reduce((sum, size) => sum + size, 0) / this.eventSizes.length;
    const rules: RuleCost[] = [];
    for (const {
      rows: [{ id, tenant }],
      rehearsal,
      events,
    } of this.alone) {
      if (rehearsal !== live) await rehearsal.finish();
      const own = rehearsal.profile.loadAt(eventsPerSecond, partitions, { events, alerts: rehearsal.alerts });
      const { writeUnitsPerEvent, readUnitsPerEvent, flushedShare, journalSpan } = own;
      const dollars = monthlyUnitCost(
        writeUnitsPerEvent * eventsPerSecond,
        readUnitsPerEvent * eventsPerSecond,
        provisioned,
      );
      rules.push({
        ruleId: String(id),
        tenant: tenant || undefined,
        writeUnitsPerEvent,
        dollars,
        flushedShare,
        journalSpan,
      });
    }
    const { writeUnitsPerEvent, readUnitsPerEvent } = load;
    const bill = monthlyBill({ ...load, eventBytes, provisioned });
    return { ...cost, live: { eventsPerSecond, writeUnitsPerEvent, readUnitsPerEvent }, bill, rules };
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
