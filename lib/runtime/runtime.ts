// The runtime is what a Lambda function wraps around the operator. It has three stages, over interfaces only:
// compute (intake.ts, operator/), commit (commit/) and deliver (delivery/). match-batch.ts takes a batch of records
// through them, and fire-timers.ts takes the passing of time through them.
import type { RuleSet } from "../engine/rule-set";
import type { RecordReader } from "../formats/source";
import type { Journal } from "./commit/journal";
import type { Layout } from "./commit/shards";
import type { Store } from "./commit/store";
import type { Route } from "./delivery/message";
import type { Destinations } from "./delivery/sink";
import { JOURNAL_LIMITS, type JournalLimits } from "./limits";
import type { Watermark } from "./watermark/watermark";

/** Times are milliseconds. */
export interface RuntimeSettings {
  /** In event time, how far an event may lie behind the latest of its partition. */
  readonly maxOutOfOrder: number;
  /** In event time, how far an event may lie beyond its record's timestamp, or the clock, before it is rejected. */
  readonly maxAhead: number;
  /** All records of one value of the deployment's key are in one partition. */
  readonly partitionedByKey: boolean;
  /** Without a probe, a partition that was silent for this long is trusted to be fully read. */
  readonly idleAfter?: number;
  readonly shards: number;
  /** The most records in one commit. */
  readonly sliceSize: number;
  /** How many writes are in flight at once. */
  readonly concurrency: number;
  readonly limits: JournalLimits;
}

export const DEFAULT_SETTINGS: RuntimeSettings = {
  maxOutOfOrder: 0,
  maxAhead: 3_600_000,
  partitionedByKey: false,
  shards: 1,
  sliceSize: 5_000,
  // The AWS SDK keeps this many sockets.
  concurrency: 50,
  limits: JOURNAL_LIMITS,
};

export interface RuntimeDependencies {
  readonly store: Store;
  readonly rules: RuleProvider;
  readonly destinations: Destinations;
  readonly reader: RecordReader;
  /** The wall clock, in epoch milliseconds. */
  readonly now: () => number;
  /** Waits for a random time of up to this many milliseconds. */
  readonly pause: (longest: number) => Promise<void>;
  readonly settings: RuntimeSettings;
  /** The map that the provider's rule sets were given, in which the engine notes when each aggregate began. */
  readonly aggregateStarts?: Map<string, number>;
}

/** What one environment remembers between invocations. Any of it may be lost at any time, and no result changes. */
export class RuntimeCache {
  layout: Layout | undefined;
  journals: Journal[] = [];
  rules: RuleSet | undefined;
  /** The shards that the last batch used. The next one reads them in its first call. */
  recentShards = new Set<number>();
  /** The destinations whose last attempt failed, and when to try each again. */
  readonly failingRoutes = new Map<Route, number>();
  /** The timers function's latest watermark, which is not stored at every sweep, and the stored one that it came from. */
  unstoredWatermark: { readonly value: Watermark; readonly storedAt: number | undefined } | undefined;
}

/** One environment's runtime. */
export class Runtime {
  private cache: RuntimeCache | undefined;

  constructor(readonly dependencies: RuntimeDependencies) {}

  /** Lends the cache to one invocation. Lambda runs one at a time; one that overlaps another here starts cold. */
  async withCache<T>(work: (cache: RuntimeCache) => Promise<T>): Promise<T> {
    const cache = this.cache ?? new RuntimeCache();
    this.cache = undefined;
    try {
      return await work(cache);
    } finally {
      this.cache = cache;
    }
  }
}

export interface Generation {
  /** Rises with each published change of the rules. */
  readonly generation: number;
  readonly rules: RuleSet;
}

export interface RuleProvider {
  /** Reads the generation consistently at each call; `undefined` until the first snapshot is published. */
  current(): Promise<Generation | undefined>;
}
