import { setTimeout as sleep } from "node:timers/promises";
import pRetry from "p-retry";
import type { SourceRecord } from "../../formats/source";
import { createClient, describeKafkaError, isNotReady, withCluster, type Cluster } from "./client";
import { fetchCommitted, type Cursor, type Fetched } from "./fetch";
import { openGroupOffsets, type GroupOffsets } from "./group-offsets";
import type { KafkaSettings } from "./settings";
import { describeTopic, listBounds, type TopicMetadata } from "./topic";

export interface ConsumerOptions extends KafkaSettings {
  readonly topic: string;
  readonly group: string;
  /** Where a group that has no offsets in the topic starts. The default is `earliest`. */
  readonly startAt?: "latest" | "earliest";
  /** Takes one batch at a time. If it throws, the records come again, perhaps cut differently. */
  onBatch(records: SourceRecord[]): Promise<unknown>;
  /** Hears of each failure that will be retried, and of records that were deleted unread. */
  onError?(error: Error): void;
}

export interface Consumer {
  /** Waits for the batch in hand, and its commit. */
  stop(): Promise<void>;
}

const IDLE_WAIT = 250;
const PARTITION_BYTES = 64 * 1024;
const MAX_RETRY_DELAY = 4_000;
const START_ATTEMPTS = 8;
/**
 * Reads every partition, from the group's offsets or else `startAt`. It is no member of the group: a key's events may
 * be in any partition and its state is in this process, so the partitions cannot be shared out.
 * Rejects if the brokers, login, topic or group will not do. Once started, it retries every failure until stopped.
 */
export async function startConsumer(options: ConsumerOptions): Promise<Consumer> {
  const client = createClient(options);
  const explain = (cause: unknown): Error =>
    new Error(`cannot consume the topic ${options.topic}: ${describeKafkaError(cause, options)}`, { cause });

  await pRetry(() => withCluster(client, (cluster) => ConsumerSession.open(cluster, options)), {
    retries: START_ATTEMPTS - 1,
    minTimeout: retryDelay(1),
    maxTimeout: MAX_RETRY_DELAY,
    shouldRetry: ({ error }) => isNotReady(error),
  }).catch((error: unknown) => {
    throw explain(error);
  });

  const stopping = new AbortController();
  const { signal } = stopping;
  let failures = 0;
  const consume = async (cluster: Cluster): Promise<void> => {
    const session = await ConsumerSession.open(cluster, options);
    while (!signal.aborted && (await session.poll())) failures = 0;
  };
  const running = (async () => {
    while (!signal.aborted) {
      await withCluster(client, consume).catch(async (error) => {
        options.onError?.(explain(error));
        await sleep(retryDelay(++failures), undefined, { signal }).catch(() => {});
      });
    }
  })();
  return {
    stop() {
      stopping.abort();
      return running;
    },
  };
}

function retryDelay(failures: number): number {
  return Math.min(100 * 2 ** failures, MAX_RETRY_DELAY);
}

/** Reads on from the committed offsets, for as long as nothing fails and the topic stays as it is. */
class ConsumerSession {
  private idle = false;

  private constructor(
    private readonly cluster: Cluster,
    private readonly options: ConsumerOptions,
    private readonly topic: TopicMetadata,
    private readonly offsets: GroupOffsets,
    private cursors: Cursor[],
  ) {}

  static async open(cluster: Cluster, options: ConsumerOptions): Promise<ConsumerSession> {
    const topic = await describeTopic(cluster, options.topic);
    const offsets = await openGroupOffsets(cluster, options.group, topic);
    const committed = await offsets.read();
    const bounds = await listBounds(cluster, topic);
    const cursors = topic.partitions.map((partition, i) => {
      const { start, end } = bounds[i];
      const offset =
        committed.get(partition.index) ?? (options.startAt === "latest" && committed.size === 0 ? end : start);
      if (offset >= start && offset <= end) return { ...partition, offset };
      const place = `offset ${offset} of ${topic.name} partition ${partition.index}`;
      options.onError?.(new Error(`${place} is no longer in the log: reading from its start, ${start}`));
      return { ...partition, offset: start };
    });
    // Finds out, before anything is read, whether the group is free to take commits.
    await offsets.commit(cursors);
    return new ConsumerSession(cluster, options, topic, offsets, cursors);
  }

  /** Handles one batch. False if the topic has gained partitions, changed leaders or been made anew. */
  async poll(): Promise<boolean> {
    const { cluster, topic, cursors } = this;
    if (JSON.stringify(await describeTopic(cluster, topic.name)) !== JSON.stringify(topic)) return false;
    const limits = { wait: this.idle ? IDLE_WAIT : 0, bytes: PARTITION_BYTES };
    const fetched = new Map((await fetchCommitted(cluster, topic, cursors, limits)).map((one) => [one.index, one]));
    const records = (
      await Promise.all(cursors.map((cursor) => this.recordsAt(cursor, fetched.get(cursor.index))))
    ).flat();
    if (records.length > 0) await this.options.onBatch(records);

    const moved = cursors.map((c) => ({ ...c, offset: Math.max(c.offset, fetched.get(c.index)?.next ?? 0) }));
    this.idle = moved.every(({ offset }, i) => offset === cursors[i].offset);
    if (!this.idle) await this.offsets.commit(moved);
    // Rotate the partitions: the broker sends a batch over the size limit only for the first one in a request.
    this.cursors = [...moved.slice(1), moved[0]];
    return true;
  }

  private async recordsAt(cursor: Cursor, fetched: Fetched | undefined): Promise<SourceRecord[]> {
    const stored = await Promise.all((fetched?.batches ?? []).map((batch) => batch.records()));
    const unread = stored.flat().filter(({ offset }) => offset >= cursor.offset);
    return unread.map((record) => ({ topic: this.topic.name, partition: cursor.index, ...record }));
  }
}
