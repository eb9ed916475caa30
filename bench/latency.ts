import { setTimeout as sleep } from "node:timers/promises";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { NO_REAL_AWS } from "./programs";
import { atMost, median, printTable } from "./report";
import { batchesOf, IN_EVENT_TIME, Stack } from "./stack";
import type { Table } from "./table";
import { eventsOf, rowsOf, type Workload } from "./workloads";

const LATENCY = 5;
const MOST_CALLS = 4;
const MOST_MILLISECONDS = 50;
const BATCH_SIZE = 1_000;
/** Before any batch is timed, keys fill for the longest window, and V8 compiles the handler and the SDK. */
const WARM_UP_BATCHES = 300;
const TIMED_BATCHES = 51;

interface BatchCost {
  readonly calls: number;
  readonly milliseconds: number;
}

/** A warm batch's calls to DynamoDB, and its time by the clock when each call takes 5 ms. */
export async function latency(workloads: readonly Workload[]): Promise<void> {
  const rows = [];
  for (const workload of workloads) {
    const batches = await timeBatches(workload);
    const calls = median(batches.map((batch) => batch.calls));
    const milliseconds = median(batches.map((batch) => batch.milliseconds));
    rows.push([workload.name, atMost(calls, MOST_CALLS), atMost(milliseconds, MOST_MILLISECONDS)]);
  }
  printTable(["Workload", `Calls (target ${MOST_CALLS})`, `A batch, ms (target ${MOST_MILLISECONDS})`], rows);
}

async function timeBatches(workload: Workload): Promise<BatchCost[]> {
  const stack = await Stack.deploy(rowsOf(workload.patterns()), IN_EVENT_TIME);
  let [calls, batches] = [0, 0];
  const isTimed = (): boolean => batches > WARM_UP_BATCHES;
  const client = clientOf(stack.table, async () => {
    calls++;
    if (isTimed()) await sleep(LATENCY);
  });
  const events = (WARM_UP_BATCHES + TIMED_BATCHES) * BATCH_SIZE;
  const costs: BatchCost[] = [];
  for (const batch of batchesOf(eventsOf({ ...workload, events }), BATCH_SIZE)) {
    stack.client = client;
    calls = 0;
    batches++;
    const start = performance.now();
    await stack.match(batch);
    if (isTimed()) costs.push({ calls, milliseconds: performance.now() - start });
    stack.client = undefined;
    await stack.sweep(batch.time);
  }
  return costs;
}

/** The SDK's own client, which signs and serializes each call, but makes no HTTP request. */
function clientOf(table: Table, onCall: () => Promise<void>): DynamoDBClient {
  Object.assign(process.env, NO_REAL_AWS);
  async function handle(request: { headers: Record<string, string>; body: string | Uint8Array }): Promise<object> {
    const body = typeof request.body === "string" ? request.body : new TextDecoder().decode(request.body);
    const [reply] = await Promise.all([table.answerRequest(request.headers["x-amz-target"], body), onCall()]);
    return { response: { statusCode: 200, headers: {}, body: Buffer.from(reply) } };
  }
  return new DynamoDBClient({
    endpoint: NO_REAL_AWS.AWS_ENDPOINT_URL,
    region: "us-east-1",
    defaultsMode: "legacy",
    credentials: { accessKeyId: "bench", secretAccessKey: "bench" },
    requestHandler: { handle },
  });
}
