import { FIRST_GENERATION } from "../../catalog/versions";
import { shardOf } from "../../runtime/commit/shards";
import { keyOf, keyText } from "../../engine/key";
import type { RuleSet } from "../../engine/rule-set";
import type { Event, FieldPath } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { type MatcherOptions, setUp, sourcesIn } from "../matcher/options";
import { DEFAULT_SETTINGS, Runtime } from "../../runtime/runtime";
import { matchBatch } from "../../runtime/match-batch";
import type { SourceRecord } from "../../formats/source";
import type { Sink } from "../../runtime/delivery/sink";
import { fireTimers } from "../../runtime/fire-timers";
import { raiseWatermark } from "../../runtime/watermark/watermark";
import { StateProfile } from "./state-profile";
import { MemoryStore } from "../../connectors/dynamodb/memory-store";
import { MeteredStore } from "../../connectors/dynamodb/metered-store";

/** The keys that hold state, at their most. Sizes are before compression. */
export interface StateSize {
  keys: number;
  bytes: number;
  largestKeyBytes: number;
}

/** When a batch is sent and the timers run: after so many events, or milliseconds of their time, whichever comes first. */
export interface Cadence {
  readonly batch: { readonly events: number; readonly time: number };
  readonly sweep: { readonly events: number; readonly time: number };
}

export interface Topic {
  readonly partitions: number;
  readonly partitionedByKey: boolean;
}

/** It carries its event, since writing that out only to parse it again would take most of the time. */
interface Carrier extends SourceRecord {
  readonly event: Event;
}

const NOWHERE: Sink = { maxBytes: Number.MAX_SAFE_INTEGER, send: async () => [] };

/** Sends a history through the deployed runtime, on a store that counts units. */
export class Rehearsal {
  readonly store = new MeteredStore(new MemoryStore());
  readonly peak: StateSize = { keys: 0, bytes: 0, largestKeyBytes: 0 };
  readonly profile = new StateProfile();
  alerts = 0;
  private observedUpTo = 0;
  private removedUpTo = 0;
  private readonly runtime: Runtime;
  private measureAt = 0;
  private sent = 0;
  private readonly key: readonly FieldPath[];
  private readonly offsets: number[];
  private readonly rules: RuleSet;
  private batch: Carrier[] = [];
  private latest = -Infinity;
  private unswept = 0;
  private sweptAt = -Infinity;

  constructor(
    options: MatcherOptions,
    private readonly cadence: Cadence,
    { partitions, partitionedByKey }: Topic,
  ) {
    const { rules, timeOf, maxOutOfOrder } = setUp(options);
    const named = new Map(rules.rules.map(({ rule }) => [rule.options.destination ?? "", NOWHERE]));
    this.key = (options.key ?? []).map(parseFieldPath);
    this.offsets = new Array<number>(partitions).fill(0);
    this.rules = rules;
    this.runtime = new Runtime({
      store: this.store,
      aggregateStarts: rules.aggregateStarts,
      rules: { current: async () => ({ generation: FIRST_GENERATION, rules }) },
      destinations: { alerts: NOWHERE, notices: NOWHERE, shadow: NOWHERE, deadLetters: NOWHERE, named },
      reader: {
        sources: sourcesIn(options),
        inEventTime: timeOf !== undefined,
        splitsRecords: false,
        read: (record) => [{ event: (record as Carrier).event, time: timeOf?.((record as Carrier).event) }],
      },
      pause: async () => {},
      now: () => this.latest,
      settings: { ...DEFAULT_SETTINGS, maxOutOfOrder, maxAhead: Infinity, partitionedByKey },
    });
  }

  /** Times are epoch milliseconds, and no event is late. */
  async take(events: readonly { readonly event: Event; readonly time: number }[]): Promise<void> {
    const { batch } = this.cadence;
    for (const { event, time } of events) {
      if (this.batch.length > 0 && time - this.batch[0].timestamp >= batch.time) await this.send();
      // The timers ran during a silence too, and ended runs that this event would otherwise end in its own write.
      if (this.batch.length === 0 && time - this.sweptAt > this.cadence.sweep.time) await this.sweepAt(time);
      this.latest = Math.max(this.latest, time);
      if (this.batch.push(this.recordOf(event)) >= batch.events) await this.send();
    }
  }

  /** Lets every window end. */
  async finish(): Promise<void> {
    await this.send();
    if (this.latest > -Infinity) await this.fire(this.latest + this.rules.longestWait);
  }

  private recordOf(event: Event): Carrier {
    const { offsets } = this;
    const partition = shardOf(keyText(keyOf(event, this.key) ?? []), offsets.length);
    return {
      topic: "events",
      partition,
      offset: offsets[partition]++,
      timestamp: this.latest,
      key: null,
      value: null,
      headers: [],
      event,
    };
  }

  private async send(): Promise<void> {
    const records = this.batch;
    if (records.length === 0) return;
    this.batch = [];
    this.alerts += (await matchBatch(this.runtime, records)).alerts;
    await this.observeEntries();
    if ((this.sent += records.length) >= this.measureAt) await this.measureState();
    if ((this.unswept += records.length) >= this.cadence.sweep.events) await this.sweepAt(this.latest);
  }

  /** It reads every key, so it is done only once the events have grown by a tenth. */
  private async measureState(): Promise<void> {
    this.measureAt = 1.1 * this.sent;
    const sizes = await this.runtime.withCache(async ({ journals: [{ view }] }) =>
      [...view.records()]
        .filter(({ expiresAt }) => expiresAt > this.latest)
        .map((key) => view.cache.stateOf(key).length),
    );
    const { peak } = this;
    peak.keys = Math.max(peak.keys, sizes.length);
    peak.bytes = Math.max(
      peak.bytes,
      sizes.reduce((sum, size) => sum + size, 0),
    );
    peak.largestKeyBytes = sizes.reduce((largest, size) => Math.max(largest, size), peak.largestKeyBytes);
  }

  private async sweepAt(time: number): Promise<void> {
    this.unswept = 0;
    this.sweptAt = time;
    const watermark = time - this.runtime.dependencies.settings.maxOutOfOrder;
    await this.fire(watermark);
  }

  private async fire(watermark: number): Promise<void> {
    await raiseWatermark(this.store, watermark);
    const { failures, alerts } = await fireTimers(this.runtime);
    this.alerts += alerts;
    if (failures.length > 0) throw failures[0].error;
    await this.observeEntries();
  }

  /** Shows the profile the new entries, and frees the items of flushed ones, as the table's expiry would. */
  private observeEntries(): Promise<void> {
    return this.runtime.withCache(async ({ journals: [journal] }) => {
      const { view } = journal;
      const { items } = this.store.table;
      for (const entry of view.entries.slice(
        view.entries.findLastIndex(({ number }) => number <= this.observedUpTo) + 1,
      )) {
        this.profile.observe(view, entry);
      }
      this.observedUpTo = view.head;
      for (; this.removedUpTo < view.start - 1; this.removedUpTo++) items.delete(journal.entryPk(this.removedUpTo + 1));
    });
  }
}
