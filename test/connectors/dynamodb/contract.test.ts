import { BatchGetItemCommand, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { clientAt, startDynalite } from "../../../lib/local/dynamo";
import { MAX_ITEM_BYTES, MAX_TIME } from "../../../lib/runtime/limits";
import { DUE_PAGE_SIZE } from "../../../lib/runtime/commit/store";
import { DynamoSnapshots } from "../../../lib/connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../../../lib/connectors/dynamodb/dynamo-store";
import { MemorySnapshots } from "../../catalog/memory-snapshots";
import { MemoryStore } from "../../../lib/connectors/dynamodb/memory-store";
import { createTable } from "../../../lib/connectors/dynamodb/table";

const TABLE = "state";
let server, client;

beforeAll(async () => {
  server = await startDynalite();
  client = clientAt(server.endpoint);
  await createTable(client, TABLE);
});

afterAll(async () => {
  client.destroy();
  await server.close();
});

const bytes = (text) => new TextEncoder().encode(text);
const item = (pk, more = {}) => ({ pk, format: 1, body: bytes(pk), ...more });

async function readOne(store, pk) {
  const found = (await store.read([pk])).get(pk);
  const plain = (own) => own && Uint8Array.from(own);
  return found && { ...found, body: plain(found.body), outbox: plain(found.outbox) };
}

async function pagesDue(store, shard, time) {
  const pages = [];
  for await (const page of store.due(shard, time)) pages.push(page);
  return pages;
}

describe.each([
  ["in memory", () => [new MemoryStore(), new MemorySnapshots()]],
  ["in DynamoDB", () => [new DynamoStore(client, TABLE), new DynamoSnapshots(client, TABLE)]],
])("the store %s", (_, open) => {
  let store, snapshots;
  beforeAll(() => void ([store, snapshots] = open()));

  test("gives an item back, and a write replaces all of it", async () => {
    const full = item("whole", { outbox: Uint8Array.of(0, 255), due: { shard: 0, at: -5 }, expiresAt: 4e9 });
    const first = await store.write(full, undefined);
    expect(await readOne(store, "whole")).toEqual({ ...full, writeId: first });
    const second = await store.write(item("whole"), first);
    expect(await readOne(store, "whole")).toEqual({ ...item("whole"), writeId: second });
  });

  test("writes only over the write that was expected", async () => {
    expect(await store.write(item("race"), "never")).toBeUndefined();
    const first = await store.write(item("race"), undefined);
    expect(await store.write(item("race"), undefined)).toBeUndefined();
    const rivals = await Promise.all([1, 2, 3].map(() => store.write(item("race"), first)));
    expect(rivals.filter(Boolean)).toEqual([(await readOne(store, "race")).writeId]);
  });

  test("does not take an item that was removed and made again for the old one", async () => {
    const first = await store.write(item("again"), undefined);
    await store.remove("again");
    await store.remove("again");
    expect(await readOne(store, "again")).toBeUndefined();
    await store.write(item("again"), undefined);
    expect(await store.write(item("again"), first)).toBeUndefined();
  });

  test("reads any number of items, and leaves out those that do not exist", async () => {
    const pks = Array.from({ length: 250 }, (_, n) => `many ${n}`);
    const written = [pks[0], pks[100], pks[249]];
    for (const pk of written) await store.write(item(pk), undefined);
    expect([...(await store.read(pks)).keys()].sort()).toEqual(written);
    expect((await store.read([])).size).toBe(0);
  });

  test("lists what is due in one shard, earliest first, in pages", async () => {
    const times = [-MAX_TIME, ...Array.from({ length: DUE_PAGE_SIZE + 1 }, (_, n) => n), MAX_TIME];
    for (const at of times.toReversed()) await store.write(item(`due ${at}`, { due: { shard: 1, at } }), undefined);
    await store.write(item("elsewhere", { due: { shard: 2, at: 0 } }), undefined);
    const pages = await pagesDue(store, 1, DUE_PAGE_SIZE);
    expect(pages.map((page) => page.length)).toEqual([DUE_PAGE_SIZE, 2]);
    expect(pages.flat()).toEqual(times.slice(0, -1).map((at) => `due ${at}`));
  });

  test("moves an item in the index, and takes it out", async () => {
    const first = await store.write(item("moving", { due: { shard: 3, at: 1 } }), undefined);
    const second = await store.write(item("moving", { due: { shard: 4, at: 1 } }), first);
    expect([await pagesDue(store, 3, 1), await pagesDue(store, 4, 1)]).toEqual([[], [["moving"]]]);
    await store.write(item("moving"), second);
    expect(await pagesDue(store, 4, 1)).toEqual([]);
  });

  test("takes the pipeline's largest item, and refuses what is beyond DynamoDB's limits", async () => {
    const largest = { body: new Uint8Array(MAX_ITEM_BYTES - 1), outbox: bytes("x"), due: { shard: 31, at: MAX_TIME } };
    expect(await store.write(item("k".repeat(2_048), largest), undefined)).toBeDefined();
    await expect(store.write(item("large", { body: new Uint8Array(400 * 1024) }), undefined)).rejects.toThrow(
      /size|large/,
    );
    await expect(store.write(item("k".repeat(2_049)), undefined)).rejects.toThrow(/size|long/i);
  });

  test("takes a snapshot's head only on top of the revision before it", async () => {
    const offer = (revision, generation) => snapshots.offerHead({ revision, generation });
    await offer(2, 1);
    expect(await snapshots.getHead()).toBeUndefined();
    for (const [revision, generation] of [
      [1, 2],
      [1, 3],
      [3, 4],
      [2, 5],
      [2, 6],
    ])
      await offer(revision, generation);
    expect(await snapshots.getHead()).toEqual({ revision: 2, generation: 5 });
  });

  test("keeps a chunk until it expires, and makes none by expiring it", async () => {
    await snapshots.putChunk("1.0", bytes("rules"));
    for (const name of ["1.0", "1.1"]) await snapshots.expireChunk(name, 4e12);
    expect([...(await snapshots.getChunk("1.0"))]).toEqual([...bytes("rules")]);
    expect(await snapshots.getChunk("1.1")).toBeUndefined();
  });
});

describe("the store in DynamoDB alone", () => {
  const through = (send) => new DynamoStore({ send }, TABLE, async () => {});

  test("sees no conflict in a write that the SDK repeats", async () => {
    const repeating = through((command) => client.send(command).then(() => client.send(command)));
    const first = await repeating.write(item("repeated"), undefined);
    expect(await repeating.write(item("repeated"), first)).toEqual(expect.any(String));
  });

  test("asks again for unprocessed keys, and fails rather than take them for missing", async () => {
    const pks = ["left 1", "left 2", "left 3"];
    for (const pk of pks) await new DynamoStore(client, TABLE).write(item(pk), undefined);
    const answering = (count) =>
      through(async ({ input }) => {
        const { Keys } = input.RequestItems[TABLE];
        const some = new BatchGetItemCommand({ RequestItems: { [TABLE]: { Keys: Keys.slice(0, count) } } });
        return {
          ...(count > 0 && (await client.send(some))),
          UnprocessedKeys: { [TABLE]: { Keys: Keys.slice(count) } },
        };
      });
    expect([...(await answering(1).read(pks)).keys()]).toEqual(pks);
    await expect(answering(0).read(pks)).rejects.toThrow("left 3 keys of state unread");
  });

  test("hands over an item of another shape whole, and can replace it", async () => {
    const store = new DynamoStore(client, TABLE);
    await client.send(
      new PutItemCommand({ TableName: TABLE, Item: { pk: { S: "odd" }, w: { N: "1" }, note: { S: "mine" } } }),
    );
    const { body, writeId } = await readOne(store, "odd");
    expect(Buffer.from(body).toString()).toContain("mine");
    expect(await store.write(item("odd"), writeId)).toEqual(expect.any(String));
  });
});
