// A stack or a folder, as `backfill`, `replay`, `erase` and `doctor` work on it: its settings, its rules as its
// functions run them, and a runtime through which this process can commit beside those functions.
import { setTimeout as sleep } from "node:timers/promises";
import { labelOf } from "../catalog/candidate";
import { Refresher } from "../catalog/refresh";
import { RuleCache } from "../catalog/rule-cache";
import type { SnapshotStore } from "../catalog/snapshot";
import { openSqliteTable } from "../catalog/table/sqlite-table";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { didYouMean } from "../core/nearest";
import type { RuleSet } from "../engine/rule-set";
import { readerOf } from "../lambda/events";
import type { Project } from "../lambda/project";
import type { Settings } from "../lambda/settings";
import { destinationsTo } from "../local/destinations";
import { DEFAULT_FOLDER, type LatestStart, readLatestStart, ruleDatabaseOf } from "../local/folder-files";
import type { Rule } from "../rule/model/rule";
import { LAYOUT } from "../runtime/commit/shards";
import type { Store } from "../runtime/commit/store";
import { DEFAULT_SETTINGS, Runtime } from "../runtime/runtime";
import { warn } from "./event-options";
import { loadProject } from "./load-project";
import { settingsOf, withStateTable } from "./target";
import type { TargetFlags } from "./target-options";

export interface DeploymentFlags extends TargetFlags {
  readonly project?: string;
  readonly json?: true;
}

/** What can be known of a deployment without opening its table. */
export interface DeploymentSettings {
  /** Such as `the stack lambda-cep-prod`. */
  readonly label: string;
  readonly settings: Settings;
  readonly project: Project;
  /** These two are set only for a folder. */
  readonly folder?: string;
  readonly start?: LatestStart;
}

export interface OpenDeployment extends DeploymentSettings {
  readonly store: Store;
  readonly snapshots: SnapshotStore;
}

export async function describeDeployment(flags: DeploymentFlags): Promise<DeploymentSettings> {
  const { stack, region, data: folder = DEFAULT_FOLDER } = flags;
  // Secrets, schema registries and Kafka's IAM login take their region from the environment.
  if (region !== undefined) process.env.AWS_REGION = region;
  const settings = await settingsOf(flags);
  if (!settings) {
    throw new Error(
      `lambda-cep dev has not run on ${folder}, so its key and time settings are not known: ` +
        "start dev there once, or name another folder with --data, or a stack with --stack",
    );
  }
  const project = await loadProject(flags.project);
  if (stack !== undefined) return { label: `the stack ${stack}`, settings, project };
  return { label: `the folder ${folder}`, settings, project, folder, start: readLatestStart(folder) };
}

/** Opens the table for as long as `use` takes. */
export async function withDeployment<T>(
  flags: DeploymentFlags,
  use: (deployment: OpenDeployment) => Promise<T>,
  known?: DeploymentSettings,
): Promise<T> {
  const described = known ?? (await describeDeployment(flags));
  const where = described.folder ? flags : { region: flags.region, stateTable: described.settings.stateTable };
  return withStateTable(where, ({ client, table }) =>
    use({ ...described, store: new DynamoStore(client, table), snapshots: new DynamoSnapshots(client, table) }),
  );
}

/** Its `current` throws if a rule cannot be compiled here: a key that was stored without that rule would lose its runs. */
export function ruleCacheOf(
  deployment: OpenDeployment,
  engine: { timeouts?: boolean; aggregateStarts?: Map<string, number> } = {},
): RuleCache {
  const { snapshots, project, settings } = deployment;
  return new RuleCache({
    snapshots,
    registry: project,
    engine: { key: settings.key, timeouts: settings.timeouts, maxRunAge: settings.maxRunAge, ...engine },
    onBroken(rule) {
      throw new Error(`rule ${labelOf(rule)} needs the code that was deployed; name it with --project: ${rule.reason}`);
    },
  });
}

/** The rules that run. In a folder, `dev` may not have read the latest rows yet, so they are published first. */
export async function currentRules(deployment: OpenDeployment): Promise<RuleSet> {
  const { label, folder, start, snapshots, project, settings } = deployment;
  const cache = ruleCacheOf(deployment);
  await cache.current();
  if (folder && start?.hasOwnRules) {
    const { tenant, timeZone, maxRunAge } = settings;
    const names = { destinations: Object.keys(settings.destinations), sources: Object.keys(settings.sources ?? {}) };
    const source = openSqliteTable(ruleDatabaseOf(folder), { create: false });
    try {
      // With an empty table, what runs are the initial rules of the project that `dev` was started in.
      if ((await source.rows()).length > 0)
        await new Refresher({ source, snapshots, registry: project, ...names, tenant, timeZone, maxRunAge }).poll();
    } finally {
      await source.close();
    }
  }
  const current = await cache.current();
  if (!current) throw new Error(`${label} runs no rule; lambda-cep status says why`);
  return current.rules;
}

/** Tests for the rules that these flags name. Throws if one of them does not run. */
export function ruleFilter({ rules }: RuleSet, ids: readonly string[], tenant?: string): (rule: Rule) => boolean {
  const isNamed = (rule: Rule, id: string): boolean =>
    (rule.id === id || labelOf(rule) === id) && (tenant === undefined || rule.tenant === tenant);
  const labels = [...new Set(rules.map(({ rule }) => labelOf(rule)))];
  for (const id of ids) {
    if (rules.some(({ rule }) => isNamed(rule, id))) continue;
    throw new Error(`no rule ${id} is running${didYouMean(id, labels) || "; lambda-cep status lists those that are"}`);
  }
  return (rule) => ids.length === 0 || ids.some((id) => isNamed(rule, id));
}

/** The smallest size that a built-in destination takes, less room for its attributes. */
const SMALLEST_DESTINATION = 250 * 1024;

/** It sends nothing: what it commits is delivered by the deployment's own functions. */
export async function runtimeOf(deployment: OpenDeployment, aggregateStarts?: Map<string, number>): Promise<Runtime> {
  const { label, folder, start, store, settings, project } = deployment;
  // The first commit of this release would stop the functions of an earlier one for good.
  if (!folder && (await store.read([LAYOUT])).size === 0)
    throw new Error(`no function of this release has run on ${label} yet: deploy it, and try again in a minute`);
  const printing = destinationsTo((messages) => messages.forEach(({ body }) => warn(body)));
  const sink = { ...printing.alerts, maxBytes: SMALLEST_DESTINATION };
  const { maxOutOfOrder = 0, partitionedByKey } = settings;
  return new Runtime({
    store,
    // Where it is not known whether timeouts are on, a timer too many does no harm.
    rules: ruleCacheOf(deployment, { aggregateStarts, ...(folder && !start && { timeouts: true }) }),
    destinations: { ...printing, alerts: sink, deadLetters: sink },
    reader: await readerOf(settings, project),
    now: Date.now,
    pause: (longest) => sleep(Math.random() * longest),
    // `shards` stays at its default, with which no journal is ever split.
    settings: { ...DEFAULT_SETTINGS, maxOutOfOrder, partitionedByKey },
    aggregateStarts,
  });
}
