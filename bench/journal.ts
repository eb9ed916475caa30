import { spawn } from "node:child_process";
import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { DynamoStore } from "../lib/connectors/dynamodb/dynamo-store";
import { createTable } from "../lib/connectors/dynamodb/table";
import type { SourceRecord } from "../lib/formats/source";
import { clientAt } from "../lib/local/dynamo";
import { fullnessOf } from "../lib/runtime/commit/flush";
import { ALWAYS, type Store } from "../lib/runtime/commit/store";
import { matchBatch } from "../lib/runtime/match-batch";
import { readStatus } from "../lib/runtime/status";
import { Cluster } from "./cluster";
import { atMost, exactly, figure, printTable } from "./report";
import { MONTHLY_AVERAGE } from "./units";
import { type Activity, eventsOf, rowsOf, workloadNamed } from "./workloads";

const TAKEOVER = rowsOf(workloadNamed("takeover").patterns());
const DYNALITE = `const server = require("dynalite")({ createTableMs: 0 }).listen(0, "127.0.0.1", () => console.log(server.address().port))`;
const CALL_MILLISECONDS = 7;
const BATCH_INTERVAL = 500;
const BATCHES_PER_WRITER = 40;
const LIVE_KEYS = Number(process.env.LIVE_KEYS ?? 10_000_000);

/** Concurrent writers, a cold start on a full journal, and memory with very many keys. */
export async function journal(): Promise<void> {
  const rows = [];
  for (const writers of [1, 2, 4, 8, 16, 32, 64]) {
    rows.push([String(writers), ...(await contention(writers, 1)), ...(await contention(writers, writers))]);
  }
  const heads = ["Offers for a commit", "Slowest batch, ms"];
  printTable(
    ["Writers", ...heads.map((head) => `One shard: ${head}`), ...heads.map((head) => `A shard each: ${head}`)],
    rows,
  );
  await coldStart();
  await manyKeys();
}

/** A clock that jumps to the next call's reply, so that the machine's own speed plays no part. */
class VirtualTime {
  now = 0;
  private readonly sleepers: { at: number; wake: () => void }[] = [];

  sleep(milliseconds: number): Promise<void> {
    return new Promise((wake) => this.sleepers.push({ at: this.now + milliseconds, wake }));
  }

  async run(work: Promise<unknown>): Promise<void> {
    let isDone = false;
    const watched = work.finally(() => (isDone = true));
    for (;;) {
      await new Promise(setImmediate);
      if (isDone) return void (await watched);
      const next = this.sleepers.sort((a, b) => b.at - a.at).pop()!;
      this.now = next.at;
      next.wake();
    }
  }
}

/** Each writer has a partition, and sends a batch twice a second. A call takes 7 ms on average, and computing none. */
async function contention(writers: number, shards: number): Promise<[offers: number, slowest: number]> {
  const cluster = new Cluster({ rows: TAKEOVER, partitions: writers, shards });
  const time = new VirtualTime();
  const halfACall = (): Promise<void> => time.sleep((CALL_MILLISECONDS / 2) * (0.5 + Math.random()));
  const slow = <T>(call: () => Promise<T>): Promise<T> =>
    halfACall()
      .then(call)
      .then((reply) => halfACall().then(() => reply));
  const store: Store = Object.assign(Object.create(cluster.store) as Store, {
    read: (pks: string[]) => slow(() => cluster.store.read(pks)),
    write: (...args: Parameters<Store["write"]>) => slow(() => cluster.store.write(...args)),
  });
  const queues = Array.from({ length: writers }, (): SourceRecord[] => []);
  for (const event of eventsOf({ events: 20 * writers * BATCHES_PER_WRITER, users: 10_000, step: 1 })) {
    const record = cluster.produce(event);
    queues[record.partition].push(record);
  }
  await matchBatch(cluster.coldStart(), []);

  let [commits, conflicts, slowest] = [0, 0, 0];
  const write = async (queue: SourceRecord[]): Promise<void> => {
    const runtime = cluster.coldStart({ store, pause: (longest) => time.sleep(Math.random() * longest) });
    const size = Math.ceil(queue.length / BATCHES_PER_WRITER);
    await time.sleep(Math.random() * BATCH_INTERVAL);
    while (queue.length > 0) {
      const started = time.now;
      const report = await matchBatch(runtime, queue.splice(0, size));
      [commits, conflicts, slowest] = [
        commits + report.commits,
        conflicts + report.conflicts,
        Math.max(slowest, time.now - started),
      ];
      await time.sleep(Math.max(0, BATCH_INTERVAL * (0.9 + 0.2 * Math.random()) - (time.now - started)));
    }
  };
  await time.run(Promise.all(queues.map(write)));
  return [1 + conflicts / commits, slowest];
}

/** Fills a journal until its first flush, copies it to dynalite, and times a new environment's first batch. */
async function coldStart(): Promise<void> {
  const cluster = new Cluster({ rows: TAKEOVER });
  const runtime = cluster.coldStart();
  const events = eventsOf({ events: Infinity, users: 300_000, step: 0.2 });
  const nextBatch = (): SourceRecord[] =>
    Array.from({ length: 250 }, () => cluster.produce(events.next().value as Activity));
  const fullness = (): Promise<number> =>
    runtime.withCache(async ({ journals }) => fullnessOf(runtime.dependencies.settings, journals[0]));
  do await matchBatch(runtime, nextBatch());
  while ((await fullness()) < 0.99);

  // In a process of its own, so that its work is not counted.
  const server = spawn(process.execPath, ["-e", DYNALITE], { stdio: ["ignore", "pipe", "inherit"] });
  const client = clientAt(`http://127.0.0.1:${Number(await once(server.stdout, "data"))}`);
  await createTable(client, "state");
  const store = new DynamoStore(client, "state");
  for (const item of cluster.store.table.items.values()) await store.write(item, ALWAYS);
  const [{ entries, bytes, keys }] = (await readStatus(cluster.store)).shards;
  const secondsOn = async (on: Store): Promise<number> => {
    const before = process.cpuUsage();
    await matchBatch(cluster.coldStart({ store: on }), records);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  };
  const records = nextBatch();
  const row = [
    `${figure(bytes / 2 ** 20)} MB, ${exactly(entries)} entries, ${exactly(keys)} keys`,
    await secondsOn(cluster.store),
    atMost(await secondsOn(store), 3),
  ];
  printTable(
    ["A cold batch on a full journal", "CPU seconds, table in memory", "Through the AWS SDK, from dynalite"],
    [row],
  );
  client.destroy();
  server.kill();
}

/** Each event makes a key that lives for 30 days. Flushed keys are counted and thrown away, as they are not in memory. */
async function manyKeys(): Promise<void> {
  const cluster = new Cluster({ rows: MONTHLY_AVERAGE });
  const { items } = cluster.store.table;
  const runtime = cluster.coldStart();
  const rows = [];
  let batch: SourceRecord[] = [];
  let before: number | undefined;
  for (const event of eventsOf({ events: LIVE_KEYS, users: 1, step: 1 })) {
    before ??= usedMegabytes();
    if (batch.push(cluster.produce({ ...event, user: `user-${event.n}` })) < 1_000) continue;
    await matchBatch(runtime, batch);
    batch = [];
    // This environment has read the entries, and no other will.
    for (const pk of items.keys()) if (/^(key#|journal#.*#)/.test(pk)) items.delete(pk);
    if (event.n % (LIVE_KEYS / 5) === 0) rows.push([exactly(event.n), usedMegabytes() - before]);
  }
  printTable(["Live keys", "MB that one environment holds"], rows);
}

function usedMegabytes(): number {
  setFlagsFromString("--expose-gc");
  (runInNewContext("gc") as () => void)();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}
