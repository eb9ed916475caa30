import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { clientConfig } from "../connectors/aws/client-config";
import { RuleCache } from "../catalog/rule-cache";
import type { RuleSet } from "../engine/rule-set";
import type { Parts } from "../runtime/parts";
import type { Report } from "../runtime/report";
import type { Generation } from "../runtime/rule-provider";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { type Capacity, DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { destinationsOf } from "./destinations";
import { decoderOf, pipelineSettingsOf } from "./events";
import { ageOf } from "./metrics";
import type { Overrides } from "./overrides";
import type { Project } from "./project";
import type { Settings } from "./settings";
import { Telemetry } from "./telemetry";

/** What the match and timers functions both run on. It lasts as long as the instance, and with it the compiled rules. */
export class Wiring {
  readonly telemetry: Telemetry;
  readonly now: () => number;
  private readonly store: DynamoStore;
  private readonly cache: RuleCache;
  private readonly opened: Omit<Parts, "destinations">;
  private destinations?: Parts["destinations"];
  private rules?: RuleSet;

  constructor(
    private readonly project: Project,
    private readonly settings: Settings,
    overrides: Overrides,
  ) {
    const { stateTable, key, timeouts, maxRunAge } = settings;
    const dynamo = overrides.dynamo ?? new DynamoDBClient(clientConfig());
    this.telemetry = new Telemetry(settings);
    this.now = overrides.now ?? Date.now;
    this.destinations = overrides.destinations;
    this.store = new DynamoStore(dynamo, stateTable);
    this.cache = new RuleCache({
      snapshots: new DynamoSnapshots(dynamo, stateTable),
      registry: project,
      engine: { key, timeouts, maxRunAge },
      onBroken: ({ tenant, id, version, reason }) =>
        this.telemetry.log.error("A rule cannot run here", { tenant, ruleId: id, ruleVersion: version, reason }),
    });
    this.opened = {
      store: this.store,
      rules: { current: () => this.current() },
      decode: decoderOf(settings, project),
      now: this.now,
      settings: pipelineSettingsOf(settings),
    };
  }

  /** If a sink cannot be opened, the next call tries again. */
  async parts(): Promise<Parts> {
    this.destinations ??= await destinationsOf(this.settings, this.project);
    return { ...this.opened, destinations: this.destinations };
  }

  /** Counts a batch or a sweep, and gives the capacity that was consumed since the last. */
  account(report: Report): Capacity {
    const capacity = this.store.takeCapacity();
    this.telemetry.addReport(report, this.rules);
    this.telemetry.add({ ReadUnits: capacity.read, WriteUnits: capacity.write });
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
