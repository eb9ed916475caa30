import type { Event } from "../core/event";
import type { Decoder } from "../formats/decoder";
import type { RuleProvider } from "./rule-provider";
import type { Destinations } from "./delivery/sink";
import type { Store } from "./store";

/** Times are milliseconds. */
export interface Settings {
  /** Reads an event's time, or throws with the cause. With it the pipeline is in event time, without in processing time. */
  readonly timeOf?: (event: Event) => number;
  /** In event time, how far an event may lie behind the latest of its partition. */
  readonly maxOutOfOrder: number;
  /** In event time, how far an event may lie beyond its record's timestamp, or the clock, before it is rejected. */
  readonly maxAhead: number;
  /** All records of one value of the deployment's key are in one partition. */
  readonly partitionedByKey: boolean;
  /** Without a probe, a partition that was silent for this long is trusted to be fully read. */
  readonly idleAfter?: number;
  /** How many records are worked through before progress is recorded. */
  readonly sliceSize: number;
  /** How many writes are in flight at once. */
  readonly concurrency: number;
}

export const DEFAULT_SETTINGS: Settings = {
  maxOutOfOrder: 0,
  maxAhead: 3_600_000,
  partitionedByKey: false,
  sliceSize: 1_000,
  // The AWS SDK keeps this many sockets.
  concurrency: 50,
};

/** Everything outside the pipeline. It keeps nothing between calls, so every call may be a cold start. */
export interface Parts {
  readonly store: Store;
  readonly rules: RuleProvider;
  readonly destinations: Destinations;
  readonly decode: Decoder;
  /** The wall clock, in epoch milliseconds. */
  readonly now: () => number;
  readonly settings: Settings;
}
