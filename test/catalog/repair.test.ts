import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DeleteItemCommand, PutItemCommand, ScanCommand } from "@aws-sdk/client-dynamodb";
import { checkSnapshot } from "../../lib/catalog/health";
import { memoryListSource } from "../../lib/catalog/lists/memory-lists";
import { Refresher } from "../../lib/catalog/refresh";
import { readEntries, readStatuses } from "../../lib/catalog/snapshot";
import { DynamoSnapshots } from "../../lib/connectors/dynamodb/dynamo-snapshots";
import { createTable } from "../../lib/connectors/dynamodb/table";
import { clientAt, startDynalite } from "../../lib/local/dynamo";
import { createMatchHandler } from "../../lib/lambda/match";
import { createRefreshHandler } from "../../lib/lambda/refresh";
import { createTimersHandler } from "../../lib/lambda/timers";
import { withDeployment } from "../release/deployment";
import { DRAINING, ROWS, START } from "../release/rules";
import { runCli } from "../support/cli";
import { alertsOf, cacheOf } from "./deployment";
import { BAD, pattern, row } from "./rows";

let server, client;
let tables = 0;
beforeAll(async () => (client = clientAt((server = await startDynalite()).endpoint)));
afterAll(() => (client.destroy(), server.close()));

async function openTable() {
  const TableName = `state${++tables}`;
  await createTable(client, TableName);
  return {
    TableName,
    snapshots: new DynamoSnapshots(client, TableName),
    items: async () => (await client.send(new ScanCommand({ TableName }))).Items.filter((item) => !item.expiresAt),
    put: (Item) => client.send(new PutItemCommand({ TableName, Item })),
    async load(fixture) {
      const revive = (name, value) => (name === "B" ? Buffer.from(value, "base64") : value);
      const lines = readFileSync(join(__dirname, "../data", fixture), "utf8")
        .trim()
        .split("\n");
      for (const line of lines) await this.put(JSON.parse(line, revive));
    },
    remove: (pk) => client.send(new DeleteItemCommand({ TableName, Key: { pk: { S: pk } } })),
  };
}

/** Generation 3, with a list, a version that drains, and a last good version, which the rows could not give again. */
async function deployed(blocked = ["x"]) {
  const table = await openTable();
  const lists = memoryListSource({ blocked }, [undefined]);
  const listed = row("listed", 1, "when: inList('blocked', type)");
  const drains = row("a", 2, pattern("c", "d", { options: { onUpdate: "drain" } }));
  let rows;
  const start = () =>
    new Refresher({ source: { rows: async () => rows, lists }, snapshots: table.snapshots, now: () => START });
  const warm = start();
  for (rows of [[listed], [listed, row("a", 1), row("b", 1)], [listed, drains, row("b", 1, BAD)]]) await warm.poll();
  return { ...table, warm, start, entries: async () => readEntries(table.snapshots, await table.snapshots.getHead()) };
}

const DAMAGE = {
  deleted: (table, item) => table.remove(item.pk.S),
  emptied: (table, { pk }) => table.put({ pk }),
  "cut short": (table, item) =>
    table.put({
      ...item,
      ...(item.head ? { head: { S: item.head.S.slice(0, 40) } } : { bytes: { B: item.bytes.B.subarray(0, 9) } }),
    }),
  altered: (table, item) =>
    table.put({
      ...item,
      ...(item.head
        ? { head: { S: item.head.S.replace('"generation":', '"generation":-') } }
        : { bytes: { B: item.bytes.B.map((byte, index) => (index === 12 ? byte ^ 1 : byte)) } }),
    }),
};

describe.each(["warm", "cold"])("a %s refresher", (kind) => {
  test.each(Object.keys(DAMAGE))(
    "repairs any one item that is %s in one poll, aloud, and keeps every identity",
    async (how) => {
      const table = await deployed();
      const entries = await table.entries();
      expect(entries.map(({ definition: { id, version } }) => id + version)).toEqual(["a2", "a1", "b1", "listed1"]);
      const count = (await table.items()).length;
      expect(count).toBe(8);

      let generation = 3;
      for (let index = 0; index < count; index++) {
        // A repair may give an item a new name, so each kind is found again by its place in the head.
        const { snapshot, statuses, lists } = await table.snapshots.getHead();
        const items = await table.items();
        const names = [snapshot, lists].flatMap(({ name }) => [`${name}.0`, `${name}.0.backup`]);
        names.push(`${statuses.name}.0`, "#head", "head-backup");
        const isNamed = (name) => (item) => item.pk.S.endsWith(name);
        const item = items.find(
          index < 7 ? isNamed(names[index]) : (each) => !names.some((name) => isNamed(name)(each)),
        );
        await DAMAGE[how](table, item);

        const refresher = kind === "warm" ? table.warm : table.start();
        const report = await refresher.poll();
        expect([item.pk.S, report.damage]).toEqual([item.pk.S, expect.stringMatching(/restored|built again/)]);
        expect(report.generation).toBeGreaterThanOrEqual(generation);
        generation = report.generation;
        expect(await table.entries()).toEqual(entries);
        expect(await checkSnapshot(table.snapshots)).toMatchObject({ stopped: undefined, rules: { length: 3 } });
        expect(alertsOf(await cacheOf(table.snapshots).current(), [[0, "x"]])).toMatchObject([{ ruleId: "listed" }]);
        expect((await refresher.poll()).damage).toBeUndefined();
      }
    },
  );
});

test("a part of a large list is not read at every poll, and is repaired in the poll after a function misses it", async () => {
  const table = await deployed(Array.from({ length: 40_000 }, () => crypto.randomUUID()));
  const getChunk = jest.spyOn(table.snapshots, "getChunk");
  await table.warm.poll();
  expect(getChunk.mock.calls.length).toBeLessThanOrEqual(8);

  const large = (await table.items()).filter(({ bytes }) => bytes?.B.length > 100_000);
  await table.remove(large[0].pk.S);
  const cache = cacheOf(table.snapshots);
  await expect(cache.current()).rejects.toThrow("is missing");
  expect((await table.warm.poll()).damage).toContain("built again");
  expect(await cache.current()).toMatchObject({ generation: 4 });
});

test("with the head damaged and its backup gone, the generation still does not fall", async () => {
  const table = await deployed();
  await table.remove("rules#chunk#head-backup");
  await DAMAGE["cut short"](
    table,
    (await table.items()).find(({ head }) => head),
  );
  const { generation, damage } = await table.start().poll();
  expect(generation).toBeGreaterThan(3);
  expect(damage).toContain("every rule lost its runs");
});

test("with every item of the snapshot gone, a cold refresher goes on above the generation that the state has seen", async () => {
  const handlers = { createMatchHandler, createRefreshHandler, createTimersHandler };
  const dump = await withDeployment(handlers, {}, async (first) => (await first.firstHalf()) && first.dump());
  await withDeployment(handlers, {}, async (second) => {
    await second.load(dump.replace(/^.*"rules#.*\n/gm, ""));
    await second.secondHalf();
    expect(await second.dump()).toContain('\\"generation\\":3');
  });
});

test("a stored snapshot of format 2, with a list and its changes, opens whole", async () => {
  const table = await openTable();
  await table.load("stored/snapshot-lists-2.jsonl");
  const generation = await cacheOf(table.snapshots).current();
  expect(generation.rules.rules).toMatchObject([
    { inherits: [expect.any(String)], rule: { id: "listed", version: 2 } },
  ]);
  const events = ["v0", "v1", "added", "expiring"].map((type, time) => [time, type]);
  expect(alertsOf(generation, events).map(({ time, values }) => [time, values])).toEqual([
    [1, { seen: 2, data: { n: 1 } }],
    [2, { seen: 3, data: "new" }],
  ]);
  expect(await checkSnapshot(table.snapshots)).toMatchObject({
    generation: 2,
    stopped: undefined,
    lists: [{ entries: 1_500, changes: 3 }],
  });
});

test("a snapshot of format 1 becomes format 2 with the same generation and rules", async () => {
  const table = await openTable();
  await table.load("release/event-time.table.jsonl");
  const entries = await readEntries(table.snapshots, await table.snapshots.getHead());
  expect(await readStatuses(table.snapshots)).toMatchObject({ generation: 2, lists: [] });

  const source = { rows: async () => [...ROWS, DRAINING] };
  const report = await new Refresher({ source, snapshots: table.snapshots, now: () => START }).poll();
  expect([report.outcome, report.generation, report.damage]).toEqual(["unchanged", 2, undefined]);
  const head = await table.snapshots.getHead();
  expect(head).toMatchObject({ format: 2, snapshot: { hasBackup: true } });
  expect(await readEntries(table.snapshots, head)).toEqual(entries);
});

test("status exits with 1 while matching is stopped, and with 0 while only the statuses are damaged", async () => {
  const status = ({ TableName }) => runCli(["status", "--dynamodb", server.endpoint, "--state-table", TableName]);
  const table = await deployed();
  await table.remove(`rules#chunk#${(await table.snapshots.getHead()).statuses.name}.0`);
  expect(await status(table)).toMatchObject({ code: 0, stdout: expect.stringContaining("statuses cannot be shown") });
  await table.remove("rules#head");
  expect(await status(table)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("stopped: the head of the rule snapshot is missing"),
  });
  await table.start().poll();
  expect(await status(table)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/has a warning[^]*Lists:\n {2}blocked\n {4}1 entry/),
  });
  expect((await status(await openTable())).code).toBe(1);
});
