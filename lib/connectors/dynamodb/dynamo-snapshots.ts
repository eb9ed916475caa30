import {
  type AttributeValue,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  UpdateItemCommand,
} from "@aws-sdk/client-dynamodb";
import type { Head, SnapshotStore } from "../../catalog/snapshot";

type Item = Record<string, AttributeValue>;

const HEAD = { pk: { S: "rules#head" } };

/** Keeps the snapshot in the state table, under keys that start with `rules#`. */
export class DynamoSnapshots implements SnapshotStore {
  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
  ) {}

  async getHead(): Promise<Head | undefined> {
    const item = await this.get(HEAD);
    return item && (JSON.parse(item.head.S!) as Head);
  }

  async offerHead(head: Head): Promise<void> {
    const Item = { ...HEAD, revision: { N: String(head.revision) }, head: { S: JSON.stringify(head) } };
    const condition =
      head.revision === 1
        ? { ConditionExpression: "attribute_not_exists(pk)" }
        : {
            ConditionExpression: "#revision = :last",
            ExpressionAttributeNames: { "#revision": "revision" },
            ExpressionAttributeValues: { ":last": { N: String(head.revision - 1) } },
          };
    await this.client.send(new PutItemCommand({ TableName: this.table, Item, ...condition })).catch(allowRefusal);
  }

  async putChunk(name: string, bytes: Uint8Array): Promise<void> {
    await this.client.send(
      new PutItemCommand({ TableName: this.table, Item: { ...keyOf(name), bytes: { B: bytes } } }),
    );
  }

  async getChunk(name: string): Promise<Uint8Array | undefined> {
    return (await this.get(keyOf(name)))?.bytes?.B;
  }

  async expireChunk(name: string, time: number): Promise<void> {
    const command = new UpdateItemCommand({
      TableName: this.table,
      Key: keyOf(name),
      UpdateExpression: "SET expiresAt = :time",
      ConditionExpression: "attribute_exists(pk)",
      ExpressionAttributeValues: { ":time": { N: String(Math.ceil(time / 1000)) } },
    });
    await this.client.send(command).catch(allowRefusal);
  }

  private async get(Key: Item): Promise<Item | undefined> {
    return (await this.client.send(new GetItemCommand({ TableName: this.table, Key, ConsistentRead: true }))).Item;
  }
}

function keyOf(chunk: string): Item {
  return { pk: { S: `rules#chunk#${chunk}` } };
}

function allowRefusal(error: Error): void {
  if (error.name !== "ConditionalCheckFailedException") throw error;
}
