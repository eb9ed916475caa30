import type {
  AttributeValue,
  BatchGetItemInput,
  DeleteItemInput,
  GetItemInput,
  PutItemInput,
  QueryInput,
} from "@aws-sdk/client-dynamodb";
import { attributesOf, itemOf } from "../lib/connectors/dynamodb/dynamo-store";
import { MemoryStore } from "../lib/connectors/dynamodb/memory-store";
import { ALWAYS } from "../lib/runtime/commit/store";

type Attributes = Record<string, AttributeValue>;

/**
 * Answers DynamoDB's operations from the table in memory, so that the real handlers can run on it. An emulator is so
 * slow that it would hide their own time. The handlers take turns, so every condition is taken to hold.
 */
export class Table {
  /** The chunk of the rule snapshot at each read of one. */
  readonly snapshotsRead: string[] = [];
  private readonly store = new MemoryStore();
  /** The snapshot's items, which have attributes of their own. */
  private readonly snapshot = new Map<string, Attributes>();

  async answer(operation: string, input: object): Promise<object> {
    switch (operation) {
      case "GetItem": {
        const pk = (input as GetItemInput).Key!.pk.S!;
        if (pk.startsWith("rules#chunk#")) this.snapshotsRead.push(pk);
        return { Item: this.snapshot.get(pk) };
      }
      case "BatchGetItem": {
        const [[table, { Keys = [] }]] = Object.entries((input as BatchGetItemInput).RequestItems!);
        const items = await this.store.read(Keys.map(({ pk }) => pk.S!));
        return { Responses: { [table]: [...items.values()].map((item) => attributesOf(item, item.writeId)) } };
      }
      case "PutItem": {
        const attributes = (input as PutItemInput).Item!;
        if (attributes.w) await this.store.write(itemOf(attributes), ALWAYS);
        else this.snapshot.set(attributes.pk.S!, attributes);
        return {};
      }
      case "DeleteItem":
        await this.store.remove((input as DeleteItemInput).Key!.pk.S!);
        return {};
      case "Query": {
        const { ":shard": shard, ":time": time } = (input as QueryInput).ExpressionAttributeValues!;
        const pks: string[] = [];
        for await (const page of this.store.due(Number(shard.N), Number(time.N))) pks.push(...page);
        return { Items: pks.map((pk) => ({ pk: { S: pk } })) };
      }
      default:
        throw new Error(`the benchmark's table has no ${operation}`);
    }
  }

  /** The same in DynamoDB's JSON protocol, which writes bytes in base64. */
  async answerRequest(target: string, body: string): Promise<string> {
    const input = JSON.parse(body, (name, value: string) => (name === "B" ? Buffer.from(value, "base64") : value));
    return JSON.stringify(await this.answer(target.split(".")[1], input as object), (_, value?: AttributeValue) =>
      value?.B ? { B: Buffer.from(value.B).toString("base64") } : value,
    );
  }
}
