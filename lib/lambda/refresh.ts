import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { clientConfig } from "../connectors/aws/client-config";
import { openRuleTable } from "../catalog/open-table";
import { Refresher, type RefreshReport } from "../catalog/refresh";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import { readJournals } from "../runtime/status";
import { readInitialRows } from "./initial-rows";
import { loop, type ScheduledHandler } from "./loop";
import type { Overrides } from "./wiring";
import type { Project } from "./project";
import { type Environment, needed, readSettings } from "./settings";
import { Telemetry } from "./telemetry";

const MOST_LOGGED_REFUSALS = 20;

export function createRefreshHandler(
  project: Project,
  env: Environment = process.env,
  overrides: Overrides = {},
): ScheduledHandler {
  const settings = readSettings(env);
  const telemetry = new Telemetry(settings);
  let refresher: Refresher | undefined;

  async function open(): Promise<Refresher> {
    const { stateTable, tenant, timeZone, maxRunAge } = settings;
    const dynamo = overrides.dynamo ?? new DynamoDBClient(clientConfig());
    return new Refresher({
      initialRows: overrides.initialRows ?? (env.LAMBDA_TASK_ROOT ? readInitialRows(env.LAMBDA_TASK_ROOT) : []),
      source: overrides.source ?? (await openRuleTable({ ...settings, database: needed(settings, "database") })),
      snapshots: new DynamoSnapshots(dynamo, stateTable),
      async generationInUse() {
        const journals = await readJournals(new DynamoStore(dynamo, stateTable));
        return Math.max(0, ...journals.map(({ view }) => view.generation));
      },
      registry: project,
      destinations: overrides.destinations
        ? [...overrides.destinations.named.keys()]
        : Object.keys(settings.destinations),
      sources: Object.keys(settings.sources ?? {}),
      tenant,
      timeZone,
      maxRunAge,
      now: overrides.now,
    });
  }

  async function poll(): Promise<void> {
    refresher ??= await open();
    const report = await refresher.poll();
    announce(report, telemetry);
    overrides.onRefresh?.(report);
  }

  const onFailure = (error: unknown): void =>
    telemetry.log.error("A poll failed; the rules stay as they are", { error });
  return (_event, context) =>
    telemetry.invocation(context, () =>
      loop(poll, { interval: settings.refreshInterval, length: settings.loopFor, onFailure }),
    );
}

/** Logs changes only, since a poll comes every few seconds. */
function announce(
  { outcome, generation, rules, refused, lists, statusesChanged, damage }: RefreshReport,
  telemetry: Telemetry,
): void {
  const { log } = telemetry;
  const refusedLists = lists.filter((list) => list.refused !== undefined);
  // A list that is refused goes stale, so it rings the same alarm as a rule.
  telemetry.add({ Rules: rules, RefusedRules: refused.length + refusedLists.length });
  if (damage) log.error("The rule snapshot was damaged, and has been repaired", { damage });
  if (outcome === "published") log.info("Published new rules", { generation, rules });
  if (!statusesChanged) return;
  if (outcome === "waiting") log.warn("There is no valid rule yet, so no records are consumed");
  for (const { tenant, id, refused: versions } of refused.slice(0, MOST_LOGGED_REFUSALS)) {
    log.warn("A rule was refused", { tenant, ruleId: id, versions });
  }
  for (const { tenant, name, refused: reason } of refusedLists.slice(0, MOST_LOGGED_REFUSALS)) {
    log.warn("A list was refused", { tenant, list: name, reason });
  }
}
