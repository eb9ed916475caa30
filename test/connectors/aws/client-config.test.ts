import { once } from "node:events";
import { createServer } from "node:http";
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { SendMessageBatchCommand, SQSClient } from "@aws-sdk/client-sqs";
import { clientConfig } from "../../../lib/connectors/aws/client-config";

const CALLS = {
  DynamoDB: [DynamoDBClient, new GetItemCommand({ TableName: "state", Key: { pk: { S: "a" } } })],
  SQS: [SQSClient, new SendMessageBatchCommand({ QueueUrl: "queue", Entries: [] })],
};

describe.each(Object.entries(CALLS))("a call to %s", (_, [Client, command]) => {
  test.each([
    ["never begins", () => {}],
    ["stops half way", (response) => response.write("{")],
  ])("fails if its reply %s", async (_, reply) => {
    const server = createServer((_request, response) => reply(response)).listen(0, "127.0.0.1");
    await once(server, "listening");
    const client = new Client({
      ...clientConfig(50),
      endpoint: `http://127.0.0.1:${server.address().port}`,
      region: "us-east-1",
      credentials: { accessKeyId: "test", secretAccessKey: "test" },
    });
    try {
      await expect(client.send(command)).rejects.toMatchObject({ name: "TimeoutError" });
    } finally {
      client.destroy();
      server.closeAllConnections();
      server.close();
    }
  });
});
