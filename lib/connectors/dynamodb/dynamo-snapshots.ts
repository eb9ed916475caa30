import {
  type AttributeValue,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  UpdateItemCommand,
} from "@aws-sdk/client-dynamodb";
import { digestOf } from "../../catalog/chunked-blob";
import {
  DAMAGE_REPORT,
  DamagedHeadError,
  type Head,
  SNAPSHOT_FORMAT,
  type SnapshotStore,
} from "../../catalog/snapshot";

type ItemAttributes = Record<string, AttributeValue>;

const HEAD = { pk: { S: "rules#head" } };

/** Keeps the snapshot in the state table, under keys that start with `rules#`. */
export class DynamoSnapshots implements SnapshotStore {
  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
  ) {}

  async getHead(): Promise<Head | undefined> {
    const item = await this.get(HEAD);
    return item && headIn(item);
  }

  async offerHead(head: Head): Promise<void> {
    const Item = itemOf(head);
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

  async restoreHead(head: Head): Promise<boolean> {
    const found = await this.get(HEAD);
    if (found && parseHead(found)) return false;
    // Another refresher may restore it first, and then the text is no longer the one that was found.
    const command = new PutItemCommand({
      TableName: this.table,
      Item: itemOf(head),
      ConditionExpression: `attribute_not_exists(#head)${found?.head ? " OR #head = :found" : ""}`,
      ExpressionAttributeNames: { "#head": "head" },
      ExpressionAttributeValues: found?.head && { ":found": found.head },
    });
    await this.client.send(command).catch(allowRefusal);
    return true;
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

  private async get(Key: ItemAttributes): Promise<ItemAttributes | undefined> {
    return (await this.client.send(new GetItemCommand({ TableName: this.table, Key, ConsistentRead: true }))).Item;
  }
}

function itemOf(head: Head): ItemAttributes {
  const text = JSON.stringify(head);
  return { ...HEAD, revision: { N: String(head.revision) }, head: { S: text }, checksum: { S: digestOf(text) } };
}

function headIn(item: ItemAttributes): Head {
  const head = parseHead(item);
  if (head) return head;
  throw new DamagedHeadError(Number(item.revision?.N) || 0);
}

/** `undefined` if the item is not as it was written. A later release's format is not this one's to judge. */
function parseHead({
  head: { S: text = "" } = { S: "" },
  revision,
  checksum,
}: Partial<ItemAttributes>): Head | undefined {
  let head: Head | null;
  try {
    head = JSON.parse(text) as Head | null;
  } catch {
    return undefined;
  }
  if (head && head.format > SNAPSHOT_FORMAT) return head;
  // Format 1 had no checksum.
  const isIntact = checksum ? checksum.S === digestOf(text) : head?.format === 1 && head.statuses?.name !== undefined;
  return isIntact && head!.revision === Number(revision?.N) ? head! : undefined;
}

/** Only the refresh function may write under `rules#`, and the others write the damage report. */
function keyOf(chunk: string): ItemAttributes {
  return { pk: { S: chunk === DAMAGE_REPORT ? "damaged-rules" : `rules#chunk#${chunk}` } };
}

function allowRefusal(error: Error): void {
  if (error.name !== "ConditionalCheckFailedException") throw error;
}
