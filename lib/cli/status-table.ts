import { existsSync } from "node:fs";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { clientConfig } from "../connectors/aws/client-config";
import { type Environment, readSettings, type Settings } from "../lambda/settings";
import { DEFAULT_FOLDER } from "../local/folder-files";
import type { StateOptions } from "./status-options";

export interface StateTable {
  readonly client: DynamoDBClient;
  readonly table: string;
  /** Those that the state was made with, where they can be known. */
  readonly settings?: Pick<Settings, "key" | "timeouts" | "maxRunAge">;
}

/** Opens the table that the flags name for as long as `use` takes. */
export async function withStateTable<T>(options: StateOptions, use: (state: StateTable) => Promise<T>): Promise<T> {
  const { stack, stateTable, dynamodb: endpoint, region } = options;
  if (endpoint !== undefined && stateTable === undefined) throw new Error("--dynamodb needs --state-table NAME");
  if (stack === undefined && stateTable === undefined) return withFolder(options.data, use);

  const settings = stack === undefined ? undefined : readSettings(await environmentOfStack(stack, region));
  const table = stateTable ?? settings!.stateTable;
  const client =
    endpoint === undefined
      ? new DynamoDBClient({ ...clientConfig(), region })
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

async function withFolder<T>(named: string | undefined, use: (state: StateTable) => Promise<T>): Promise<T> {
  const { openFolderState } = await import("../local/folder");
  const folder = named ?? DEFAULT_FOLDER;
  if (!existsSync(folder)) {
    throw new Error(`there is no folder ${folder}: name the state with --stack, --state-table or --data`);
  }
  const state = await openFolderState(folder);
  try {
    return await use({ ...state, settings: readSettings({ CEP_KEY: state.settings.key?.join(",") }) });
  } finally {
    await state.close();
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
