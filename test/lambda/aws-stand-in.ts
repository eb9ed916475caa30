import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";
import { mskEventOf } from "../../lib/local/msk-event";
import { createTable } from "../../lib/connectors/dynamodb/table";

const step = (name, expression) => ({ name, condition: { type: "AVIATOR", expression } });
const minute = { type: "FIRST_AND_LAST", time: { unit: "MINUTES", size: 1 } };

/** An order and then a payment; or with `NOT_FOLLOW`, an order and no payment within a minute. */
export function orderRule(id, { edge = "SKIP_TILL_NEXT", first = "type == 'order'", options = undefined } = {}) {
  const nodes = [step("order", first), step("payment", "type == 'payment'")];
  const edges = [{ source: "order", target: "payment", type: edge }];
  return { id, version: 1, pattern: JSON.stringify({ nodes, edges, window: minute, options }) };
}

/** A batch of partition 0. A string is sent as it is. */
export function batchOf(events, { offset = 0, timestamp = Date.now() } = {}) {
  const bytes = (event) => Buffer.from(typeof event === "string" ? event : JSON.stringify(event));
  const place = { topic: "logins", partition: 0, timestamp, key: null, headers: [] };
  return mskEventOf(events.map((event, i) => ({ ...place, offset: offset + i, value: bytes(event) })));
}

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const md5 = (body) => createHash("md5").update(body).digest("hex");

const REPLIES = {
  "sqs:SendMessageBatch": ({ Entries }) => ({
    Successful: Entries.map(({ Id, MessageBody }) => ({ Id, MessageId: Id, MD5OfMessageBody: md5(MessageBody) })),
  }),
  "sns:PublishBatch": (input) => {
    const ids = Object.keys(input).filter((name) => name.endsWith(".Id"));
    const members = ids.map((name) => `<member><Id>${input[name]}</Id></member>`).join("");
    return `<PublishBatchResponse><PublishBatchResult><Successful>${members}</Successful></PublishBatchResult></PublishBatchResponse>`;
  },
  "events:DescribeEventBus": ({ Name }) => ({ Name }),
  "events:PutEvents": ({ Entries }) => ({ FailedEntryCount: 0, Entries: Entries.map(() => ({ EventId: "1" })) }),
  "secretsmanager:GetSecretValue": () => ({ SecretString: '{"username": "cep", "password": "hunter2"}' }),
};

/**
 * One endpoint for all of AWS, which notes each call. DynamoDB's go to dynalite, with the table `state`. The others get
 * a plain success or what `replies` gives, and one with no reply is refused. The SDK's clients find it by the environment.
 */
export async function startAws() {
  const database = dynalite({ createTableMs: 0 });
  const databaseUrl = await listen(database);
  const dynamo = new DynamoDBClient({ endpoint: databaseUrl });
  await createTable(dynamo, "state");

  const aws = { calls: [], replies: { ...REPLIES }, dynamo, databaseUrl };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const call = callOf(request, body);
    aws.calls.push(call);
    if (call.name.startsWith("dynamodb:")) {
      const { host: _, ...headers } = request.headers;
      const reply = await fetch(databaseUrl, { method: "POST", headers, body });
      return response.writeHead(reply.status, { "content-type": "application/x-amz-json-1.0" }).end(await reply.text());
    }
    const reply = await aws.replies[call.name]?.(call.input, response);
    if (reply === undefined) return response.writeHead(400).end(`{"message": "no reply to ${call.name}"}`);
    response.end(typeof reply === "string" ? reply : JSON.stringify(reply));
  });
  const before = process.env.AWS_ENDPOINT_URL;
  const url = (process.env.AWS_ENDPOINT_URL = await listen(server));
  const stop = async () => {
    process.env.AWS_ENDPOINT_URL = before;
    server.close().closeAllConnections();
    dynamo.destroy();
    const closed = new Promise((resolve) => database.close(resolve));
    database.closeAllConnections();
    await closed;
  };
  return Object.assign(aws, { url, stop });
}

function callOf({ headers, url }, body) {
  const service = /\/([\w-]+)\/aws4_request/.exec(headers.authorization ?? "")?.[1] ?? "webhook";
  if (service === "sns") {
    const input = Object.fromEntries(new URLSearchParams(body));
    return { name: `sns:${input.Action}`, input };
  }
  const operation = headers["x-amz-target"]?.split(".").at(-1) ?? url.split("/").at(-1);
  return { name: `${service}:${operation}`, url, input: body ? JSON.parse(body) : {} };
}
