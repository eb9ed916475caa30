// Opens what the flags of target-options.ts name: its settings, its state table and its rule database.
import { existsSync, mkdirSync } from "node:fs";
import { userInfo } from "node:os";
import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { openRuleTable } from "../catalog/open-table";
import type { Authorship, RuleTable, TableSettings } from "../catalog/rule-source";
import type { Selection } from "../catalog/versions";
import { clientConfig } from "../connectors/aws/client-config";
import { type Environment, environmentOf, readSettings, type Settings } from "../lambda/settings";
import { DEFAULT_FOLDER, readFolderSettings, readLatestStart, ruleDatabaseOf } from "../local/folder-files";
import type { DatabaseFlags, StateFlags, TargetFlags } from "./target-options";

/** A stack's settings, or those that a folder's state was made with. A folder on which `dev` never ran has none. */
export async function settingsOf({ stack, region, data = DEFAULT_FOLDER }: TargetFlags): Promise<Settings | undefined> {
  if (stack !== undefined) return readSettings(await environmentOfStack(stack, region));
  const latest = readLatestStart(data);
  if (latest) return readSettings(latest.environment);
  const saved = readFolderSettings(data);
  return (
    saved &&
    readSettings(
      environmentOf({
        key: saved.key?.join(","),
        timeField: saved.timeField,
        topic: saved.topic,
        sources: saved.sources ? JSON.stringify(saved.sources) : undefined,
      }),
    )
  );
}

export interface StateTable {
  readonly client: DynamoDBClient;
  readonly table: string;
  /** Those that the state was made with, where they can be known. */
  readonly settings?: Settings;
}

/** Opens the state table for as long as `use` takes. */
export async function withStateTable<T>(flags: StateFlags, use: (state: StateTable) => Promise<T>): Promise<T> {
  const { stack, stateTable, dynamodb: endpoint, region } = flags;
  if (endpoint !== undefined && stateTable === undefined) throw new Error("--dynamodb needs --state-table NAME");
  if (stack === undefined && stateTable === undefined) return withFolderState(flags, use);

  const settings = stack === undefined ? undefined : await settingsOf(flags);
  const table = stateTable ?? settings!.stateTable;
  const client =
    endpoint === undefined
      ? new (await import("@aws-sdk/client-dynamodb")).DynamoDBClient({ ...clientConfig(), region })
      : (await import("../local/dynamo")).clientAt(endpoint);
  try {
    return await use({ client, table, settings });
  } catch (error) {
    if ((error as Error).name !== "ResourceNotFoundException") throw error;
    throw new Error(`there is no table ${table} in ${endpoint ?? (await client.config.region())}`, { cause: error });
  } finally {
    client.destroy();
  }
}

async function withFolderState<T>(flags: StateFlags, use: (state: StateTable) => Promise<T>): Promise<T> {
  const { openFolderState } = await import("../local/folder");
  const { data = DEFAULT_FOLDER } = flags;
  if (!existsSync(data))
    throw new Error(`there is no folder ${data}: name the state with --stack, --state-table or --data`);
  const state = await openFolderState(data);
  try {
    return await use({ ...state, settings: await settingsOf(flags) });
  } finally {
    await state.close();
  }
}

export interface RuleDatabase {
  readonly table: RuleTable;
  readonly location: TableSettings;
  /** What a stack lets its rules name, its tenant and its time zone. Empty for any other target. */
  readonly selection: Selection;
}

/** With `create`, a folder and its tables are made if they are missing. The caller closes the table. */
export async function openRuleDatabase(flags: DatabaseFlags, { create = false } = {}): Promise<RuleDatabase> {
  const { stack, data = DEFAULT_FOLDER, region } = flags;
  const deployed = stack === undefined ? undefined : await settingsOf(flags);
  if (deployed && !deployed.database && !flags.database) throw new Error(`the stack ${stack} names no database`);
  // With a stack, --database is another way to the same one, such as a tunnel into its VPC.
  const database = flags.database ?? deployed?.database;
  const location = {
    database: database ?? ruleDatabaseOf(data),
    databaseName: flags.databaseName ?? deployed?.databaseName,
    databaseSecret: flags.databaseSecret ?? deployed?.databaseSecret,
    table: flags.table ?? deployed?.table,
  };
  if (region !== undefined) process.env.AWS_REGION = region;
  const selection = deployed && {
    tenant: deployed.tenant,
    timeZone: deployed.timeZone,
    destinations: Object.keys(deployed.destinations),
    sources: Object.keys(deployed.sources ?? {}),
  };
  if (database === undefined && create) {
    mkdirSync(data, { recursive: true });
    const { openSqliteTable } = await import("../catalog/table/sqlite-table");
    return { table: openSqliteTable(location.database, { table: location.table, create }), location, selection: {} };
  }
  return { table: await openRuleTable(location), location, selection: selection ?? {} };
}

/** Opens the rule database for as long as `use` takes. */
export async function withRuleDatabase<T>(
  flags: DatabaseFlags,
  options: { readonly create?: boolean },
  use: (database: RuleDatabase) => Promise<T>,
): Promise<T> {
  const database = await openRuleDatabase(flags, options);
  return use(database).finally(() => database.table.close());
}

/** Whether the flags name a folder that has no rule database yet. */
export function lacksDatabase({ stack, database, data = DEFAULT_FOLDER }: DatabaseFlags): boolean {
  return stack === undefined && database === undefined && !existsSync(ruleDatabaseOf(data));
}

export function authorshipOf({ author, comment }: Authorship = {}): Authorship {
  try {
    return { author: author ?? userInfo().username, comment };
  } catch {
    // A container's user may have no name.
    return { comment };
  }
}

async function environmentOfStack(stack: string, region: string | undefined): Promise<Environment> {
  const { GetFunctionConfigurationCommand, LambdaClient } = await import("@aws-sdk/client-lambda");
  const client = new LambdaClient({ ...clientConfig(), region });
  const FunctionName = `${stack}-match`;
  try {
    const { Environment: environment } = await client.send(new GetFunctionConfigurationCommand({ FunctionName }));
    if (environment?.Variables?.CEP_STATE_TABLE) return environment.Variables;
    throw new Error(environment?.Error?.Message ?? "it names no state table");
  } catch (error) {
    throw new Error(`cannot read the settings of the function ${FunctionName}: ${(error as Error).message}`, {
      cause: error,
    });
  } finally {
    client.destroy();
  }
}
