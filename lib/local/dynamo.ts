import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { promisify } from "node:util";
import { DynamoDBClient, paginateScan, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { ConfiguredRetryStrategy } from "@smithy/core/retry";
import pMap from "p-map";
import { clientConfig } from "../connectors/aws/client-config";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\]|0\.0\.0\.0)$/;

export interface EmbeddedDynamo {
  readonly endpoint: string;
  close(): Promise<void>;
}

/** On loopback it needs no AWS settings. It takes those that are set, since some emulators file tables under them. */
export function clientAt(endpoint: string): DynamoDBClient {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new Error(`"${endpoint}" is not a DynamoDB endpoint such as http://localhost:8000`);
  }
  const { env } = process;
  // The SDK's notice about old versions of Node concerns deployments, which choose their own runtime.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const named = /^dynamodb(?:-fips)?\.([a-z0-9-]+)\./.exec(url.hostname)?.[1];
  const region = named ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1");
  const config = { ...clientConfig(), endpoint, region, defaultsMode: "legacy" } as const;
  if (!LOOPBACK.test(url.hostname)) return new DynamoDBClient(config);
  return new DynamoDBClient({
    ...config,
    credentials: {
      accessKeyId: env.AWS_ACCESS_KEY_ID || "local",
      secretAccessKey: env.AWS_SECRET_ACCESS_KEY || "local",
    },
    // The SDK's pauses of up to seconds spare a service that is shared, which an emulator is not.
    retryStrategy: new ConfiguredRetryStrategy(config.maxAttempts, (attempt) => 2 * 3 ** attempt),
  });
}

/** Serves DynamoDB's API on a free loopback port, from a folder or else from memory. */
export async function startDynalite(path?: string): Promise<EmbeddedDynamo> {
  if (path !== undefined) await checkOpens(path);
  const { default: dynalite } = await import("dynalite");
  const server = dynalite({ path, createTableMs: 0 });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      const closed = promisify(server.close).call(server);
      server.closeAllConnections();
      return closed as Promise<void>;
    },
  };
}

/** Dynalite loses the cause when its folder cannot be opened, and then throws where nothing can catch it. */
async function checkOpens(path: string): Promise<void> {
  const { Level } = await import("level");
  const database = new Level(path);
  try {
    await database.open();
  } catch (error) {
    const { message } = ((error as Error).cause ?? error) as Error;
    const advice = message.startsWith("Corruption") ? ". Restore it, or start afresh in another folder" : "";
    throw new Error(`cannot open the state in ${path}: ${message}${advice}`, { cause: error });
  }
  await database.close();
}

/**
 * Dynalite writes an item's index entry apart from the item, so a kill between the two can hide a timer for good.
 * Putting an item again writes its entry again. Nothing else may be using the table.
 */
export async function repairIndex(client: DynamoDBClient, TableName: string): Promise<void> {
  for await (const { Items = [] } of paginateScan(
    { client },
    { TableName, FilterExpression: "attribute_exists(dueAt)" },
  )) {
    await pMap(Items, (Item) => client.send(new PutItemCommand({ TableName, Item })), { concurrency: 20 });
  }
}
