import { setTimeout as sleep } from "node:timers/promises";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { clientConfig } from "../connectors/aws/client-config";
import { RuleCache } from "../catalog/rule-cache";
import type { RuleSet } from "../engine/rule-set";
import type { BatchReport, Report, SweepReport } from "../runtime/report";
import { DEFAULT_SETTINGS, type Generation, Runtime, type RuntimeSettings } from "../runtime/runtime";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { type Capacity, DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { destinationsOf } from "./destinations";
import { readerOf } from "./events";
import { ageOf } from "./metrics";
import type { Project } from "./project";
import type { Settings } from "./settings";
import { Telemetry } from "./telemetry";
import type { RefreshReport } from "../catalog/refresh";
import type { RuleSource } from "../catalog/rule-source";
import type { Probe } from "../runtime/watermark/probe";
import type { Destinations } from "../runtime/delivery/sink";
import type { RuleRow } from "../rule/read-rule";

/**
 * Builds the runtime for the match and timers functions. It lasts as long as the Lambda environment, and so do the
 * compiled rules and the journals' cache.
 */
export class Wiring {
  readonly telemetry: Telemetry;
  readonly now: () => number;
  private readonly store: DynamoStore;
  private readonly cache: RuleCache;
  private readonly aggregateStarts = new Map<string, number>();
  private opened?: Runtime;
  private rules?: RuleSet;
  private hasWarnedOfShards = false;

  constructor(
    private readonly project: Project,
    private readonly settings: Settings,
    private readonly overrides: Overrides,
  ) {
    const { stateTable, key, timeouts, maxRunAge } = settings;
    const dynamo = overrides.dynamo ?? new DynamoDBClient(clientConfig());
    this.telemetry = new Telemetry(settings);
    this.now = overrides.now ?? Date.now;
    this.store = new DynamoStore(dynamo, stateTable);
    this.cache = new RuleCache({
      snapshots: new DynamoSnapshots(dynamo, stateTable),
      registry: project,
      engine: { key, timeouts, maxRunAge, aggregateStarts: this.aggregateStarts },
      onBroken: ({ tenant, id, version, reason }) =>
        this.telemetry.log.error("A rule cannot run here", { tenant, ruleId: id, ruleVersion: version, reason }),
    });
  }

  /** If a sink or a source cannot be opened, the next call tries again. */
  async runtime(): Promise<Runtime> {
    const { settings, project, overrides, store, now, aggregateStarts } = this;
    return (this.opened ??= new Runtime({
      reader: await readerOf(settings, project),
      destinations: overrides.destinations ?? (await destinationsOf(settings, project)),
      rules: { current: () => this.current() },
      settings: runtimeSettingsOf(settings),
      pause: (longest) => sleep(Math.random() * longest),
      store,
      now,
      aggregateStarts,
    }));
  }

  /** Counts a batch or a sweep, and gives the capacity that was consumed since the last. */
  account(report: Report): Capacity {
    const capacity = this.store.takeCapacity();
    this.telemetry.addReport(report, this.rules);
    this.telemetry.add({ ReadUnits: capacity.read, WriteUnits: capacity.write });
    this.telemetry.add({ UnsentAge: ageOf(report.unsentSince, this.now()) });
    const { shards } = this.settings;
    if (report.shards !== shards && report.generation > 0 && !this.hasWarnedOfShards) {
      this.hasWarnedOfShards = true;
      this.telemetry.log.warn(
        `The table keeps its ${report.shards} shards: shards is ${shards}, and can only be raised to a multiple`,
      );
    }
    return capacity;
  }

  private async current(): Promise<Generation | undefined> {
    const generation = await this.cache.current();
    this.rules = generation?.rules;
    this.telemetry.add({
      SnapshotAge: ageOf(this.cache.polledAt, this.now()),
      RefusedRules: this.cache.broken.length || undefined,
    });
    return generation;
  }
}

function runtimeSettingsOf(settings: Settings): RuntimeSettings {
  const { maxOutOfOrder = DEFAULT_SETTINGS.maxOutOfOrder, maxAhead = DEFAULT_SETTINGS.maxAhead } = settings;
  const { partitionedByKey, idleAfter, shards } = settings;
  return { ...DEFAULT_SETTINGS, maxOutOfOrder, maxAhead, partitionedByKey, idleAfter, shards };
}

/** Parts to use in place of those that the settings name, and listeners, for running the handlers outside AWS. */
export interface Overrides {
  readonly dynamo?: DynamoDBClient;
  readonly destinations?: Destinations;
  readonly source?: Pick<RuleSource, "rows" | "lists">;
  readonly initialRows?: readonly RuleRow[];
  readonly probe?: Probe;
  readonly now?: () => number;
  readonly onBatch?: (report: BatchReport, capacity: Capacity) => void;
  readonly onRefresh?: (report: RefreshReport) => void;
  readonly onSweep?: (report: SweepReport, capacity: Capacity) => void;
}
