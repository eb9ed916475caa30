// The runtime's `Store` on DynamoDB. Reads are consistent, 100 items to a call. Each write is one `PutItem` that
// carries a random write id, so a later write can be conditional on the item being as it was read. Throttled calls are
// tried again. There are no DynamoDB transactions: a commit is one conditional write (runtime/commit/journal.ts).
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type AttributeValue,
  BatchGetItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  PutItemCommand,
  type PutItemCommandInput,
  QueryCommand,
  ScanCommand,
} from "@aws-sdk/client-dynamodb";
import pMap from "p-map";
import { ALWAYS, DUE_PAGE_SIZE, IF_NEWER, type Item, type Store, type StoredItem } from "../../runtime/commit/store";
import type { WriteCondition } from "../../runtime/commit/store";
import { DUE_INDEX } from "./table";

type Attributes = Record<string, AttributeValue>;

const KEYS_PER_READ = 100;
const READS_AT_ONCE = 10;
/** A throttled call is tried again for about a minute: a new table's capacity grows only as it is used. */
const MOST_PAUSES = 64;
const LONGEST_PAUSE = 2_000;
const THROTTLED = /^(ProvisionedThroughputExceededException|ThrottlingException|RequestLimitExceeded)$/;

/** Capacity units as DynamoDB reported them, the index included. It reports none for a write whose condition fails. */
export interface Capacity {
  read: number;
  write: number;
}

export class DynamoStore implements Store {
  private consumed: Capacity = { read: 0, write: 0 };

  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
    private readonly pause: (milliseconds: number) => Promise<void> = sleep,
  ) {}

  /** What was consumed since this was last called. */
  takeCapacity(): Capacity {
    const { consumed } = this;
    this.consumed = { read: 0, write: 0 };
    return consumed;
  }

  async read(pks: readonly string[]): Promise<Map<string, StoredItem>> {
    const found = new Map<string, StoredItem>();
    const calls: string[][] = [];
    for (let start = 0; start < pks.length; start += KEYS_PER_READ) calls.push(pks.slice(start, start + KEYS_PER_READ));
    await pMap(calls, (some) => this.readInto(found, some), { concurrency: READS_AT_ONCE });
    return found;
  }

  async write(item: Item, condition: WriteCondition): Promise<string | undefined> {
    const writeId = randomUUID().slice(-12);
    const command = new PutItemCommand({
      TableName: this.table,
      Item: attributesOf(item, writeId),
      ...conditionOf(condition, item, writeId),
      ReturnConsumedCapacity: "TOTAL",
    });
    try {
      const reply = await this.patiently(() => this.client.send(command));
      this.consumed.write += reply.ConsumedCapacity?.CapacityUnits ?? 0;
      return writeId;
    } catch (error) {
      if ((error as Error).name === "ConditionalCheckFailedException") return undefined;
      throw error;
    }
  }

  async remove(pk: string): Promise<void> {
    const reply = await this.patiently(() =>
      this.client.send(
        new DeleteItemCommand({ TableName: this.table, Key: { pk: { S: pk } }, ReturnConsumedCapacity: "TOTAL" }),
      ),
    );
    this.consumed.write += reply.ConsumedCapacity?.CapacityUnits ?? 0;
  }

  async *due(shard: number, time: number): AsyncIterable<string[]> {
    let after: Attributes | undefined;
    do {
      const reply = await this.patiently(() =>
        this.client.send(
          new QueryCommand({
            TableName: this.table,
            IndexName: DUE_INDEX,
            KeyConditionExpression: "dueShard = :shard AND dueAt <= :time",
            ExpressionAttributeValues: { ":shard": { N: String(shard) }, ":time": { N: String(time) } },
            Limit: DUE_PAGE_SIZE,
            ExclusiveStartKey: after,
            ReturnConsumedCapacity: "TOTAL",
          }),
        ),
      );
      this.consumed.read += reply.ConsumedCapacity?.CapacityUnits ?? 0;
      if (reply.Items?.length) yield reply.Items.map((entry) => entry.pk.S!);
      after = reply.LastEvaluatedKey;
    } while (after);
  }

  async *scan(prefix: string): AsyncIterable<StoredItem[]> {
    let after: Attributes | undefined;
    do {
      const command = new ScanCommand({
        TableName: this.table,
        ConsistentRead: true,
        ...(prefix && {
          FilterExpression: "begins_with(pk, :prefix)",
          ExpressionAttributeValues: { ":prefix": { S: prefix } },
        }),
        ExclusiveStartKey: after,
      });
      const reply = await this.patiently(() => this.client.send(command));
      yield (reply.Items ?? []).map(itemOf);
      after = reply.LastEvaluatedKey;
    } while (after);
  }

  /** The SDK's own few retries would fail a batch that only has to slow down. */
  private async patiently<T>(call: () => Promise<T>): Promise<T> {
    for (let pauses = 0; ; pauses++) {
      try {
        return await call();
      } catch (error) {
        if (!THROTTLED.test((error as Error).name) || pauses === MOST_PAUSES) throw error;
        await this.backOff(pauses);
      }
    }
  }

  private backOff(pauses: number): Promise<void> {
    return this.pause(Math.random() * Math.min(10 * 2 ** pauses, LONGEST_PAUSE));
  }

  /** An unprocessed key is not a key without state, so it is asked for until it is answered. */
  private async readInto(found: Map<string, StoredItem>, pks: readonly string[]): Promise<void> {
    let keys: Attributes[] = pks.map((pk) => ({ pk: { S: pk } }));
    for (let fruitless = 0; keys.length > 0;) {
      const reply = await this.patiently(() =>
        this.client.send(
          new BatchGetItemCommand({
            RequestItems: { [this.table]: { Keys: keys, ConsistentRead: true } },
            ReturnConsumedCapacity: "TOTAL",
          }),
        ),
      );
      this.consumed.read += reply.ConsumedCapacity?.[0]?.CapacityUnits ?? 0;
      for (const attributes of reply.Responses?.[this.table] ?? []) found.set(attributes.pk.S!, itemOf(attributes));

      const left = reply.UnprocessedKeys?.[this.table]?.Keys ?? [];
      if (left.length === keys.length && ++fruitless === MOST_PAUSES) {
        throw new Error(`DynamoDB left ${left.length} keys of ${this.table} unread after ${fruitless} tries`);
      }
      if (left.length > 0) await this.backOff(fruitless);
      keys = left;
    }
  }
}

/** The SDK repeats a call whose reply was lost. Accepting its own write id keeps that from looking like a conflict. */
function conditionOf(condition: WriteCondition, { entry }: Item, writeId: string): Partial<PutItemCommandInput> {
  if (condition === ALWAYS) return {};
  const [test, was]: [string, AttributeValue] =
    condition === IF_NEWER
      ? ["attribute_not_exists(e) OR e < :was", { N: String(entry) }]
      : condition
        ? ["w = :was", { S: condition }]
        : ["attribute_not_exists(w) OR NOT attribute_type(w, :was)", { S: "S" }];
  return {
    ConditionExpression: `w = :own OR ${test}`,
    ExpressionAttributeValues: { ":own": { S: writeId }, ":was": was },
  };
}

/** Names count towards an item's size, so those that only this file reads are one letter. */
export function attributesOf({ pk, format, body, entry, outbox, due, expiresAt }: Item, writeId: string): Attributes {
  const attributes: Attributes = { pk: { S: pk }, w: { S: writeId }, f: { N: String(format) }, b: { B: body } };
  if (entry !== undefined) attributes.e = { N: String(entry) };
  if (outbox) attributes.o = { B: outbox };
  if (expiresAt !== undefined) attributes.expiresAt = { N: String(expiresAt) };
  if (due) {
    attributes.dueShard = { N: String(due.shard) };
    attributes.dueAt = { N: String(due.at) };
  }
  return attributes;
}

/** Never throws: an item of another shape gets all its attributes as its body, for the runtime to quarantine. */
export function itemOf(attributes: Attributes): StoredItem {
  const { pk, w, f, b, e, o, dueShard, dueAt, expiresAt } = attributes as Partial<Attributes>;
  return {
    pk: pk!.S!,
    writeId: w?.S ?? "",
    format: Number(f?.N ?? 0),
    body: b?.B ?? Buffer.from(JSON.stringify(attributes)),
    entry: e?.N === undefined ? undefined : Number(e.N),
    outbox: o?.B,
    due: dueShard && dueAt && { shard: Number(dueShard.N), at: Number(dueAt.N) },
    expiresAt: expiresAt?.N === undefined ? undefined : Number(expiresAt.N),
  };
}
