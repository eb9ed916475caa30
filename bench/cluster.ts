import type { RuleRow } from "lambda-cep";
import { setUp } from "../lib/analysis/matcher/options";
import { MemoryStore } from "../lib/connectors/dynamodb/memory-store";
import { MeteredStore } from "../lib/connectors/dynamodb/metered-store";
import { createRecordReader, type SourceRecord } from "../lib/formats/source";
import { destinationsTo } from "../lib/local/destinations";
import { shardOf } from "../lib/runtime/commit/shards";
import type { Store } from "../lib/runtime/commit/store";
import { fireTimers } from "../lib/runtime/fire-timers";
import { DEFAULT_SETTINGS, Runtime, type RuntimeDependencies, type RuntimeSettings } from "../lib/runtime/runtime";
import { type Activity, FIRST_TIME } from "./workloads";

export interface ClusterOptions extends Partial<RuntimeSettings> {
  readonly rows: readonly RuleRow[];
  readonly timeField?: string;
  readonly partitions?: number;
}

/** Any number of environments over one metered table, with a topic and a clock that follow the events. */
export class Cluster {
  readonly store = new MeteredStore(new MemoryStore());
  now = FIRST_TIME;
  matches = 0;
  private readonly ends: number[];
  private timers: Runtime | undefined;

  constructor(private readonly options: ClusterOptions) {
    this.ends = new Array<number>(options.partitions ?? 1).fill(0);
  }

  /** A new environment, with nothing in its cache. */
  coldStart(overrides: Partial<RuntimeDependencies> = {}): Runtime {
    const { rows, timeField, ...settings } = this.options;
    const { rules } = setUp({ rules: rows, key: ["user"] });
    const store: Store = overrides.store ?? this.store;
    // A deployment reads the head of the rules' snapshot at each invocation, which costs one call and one unit.
    const current = (): ReturnType<RuntimeDependencies["rules"]["current"]> =>
      store.read(["rules#head"]).then(() => ({ generation: 1, rules }));
    return new Runtime({
      rules: { current },
      destinations: destinationsTo((sent) => (this.matches += sent.filter(({ kind }) => kind === "match").length)),
      reader: createRecordReader([{ topic: "events", timeField }]),
      settings: { ...DEFAULT_SETTINGS, ...settings },
      aggregateStarts: rules.aggregateStarts,
      now: () => this.now,
      pause: async () => {},
      ...overrides,
      store,
    });
  }

  /** Writes the event to the partition that Kafka would choose for its key. */
  produce(event: Activity): SourceRecord {
    const partition = shardOf(event.user, this.ends.length);
    const value = Buffer.from(JSON.stringify(event));
    this.now = event.t;
    return {
      topic: "events",
      partition,
      offset: this.ends[partition]++,
      timestamp: event.t,
      key: null,
      value,
      headers: [],
    };
  }

  /** One pass of the timers function, with its probe. */
  async sweep(isCold = false): Promise<void> {
    if (isCold || !this.timers) this.timers = this.coldStart();
    const partitions = this.ends.map((offset, partition) => ({ topic: "events", partition, offset, drained: false }));
    const { failures } = await fireTimers(this.timers, { probe: async () => ({ time: this.now, partitions }) });
    if (failures.length > 0) throw failures[0].error;
  }
}
