import pMap from "p-map";
import type { PartitionEnd, PartitionOffset, Probe } from "../../runtime/watermark/probe";
import { createClient, describeKafkaError, isNotReady, withCluster, type Cluster } from "./client";
import { fetchCommitted, type Cursor } from "./fetch";
import { openGroupOffsets } from "./group-offsets";
import type { RecordBatch } from "./record-batch";
import type { KafkaSettings } from "./settings";
import { describeTopic, listBounds, type Topic } from "./topic";

/** The first batch nearly always settles the question, and the broker sends one however little is asked for. */
const FIRST_FETCH_BYTES = 4096;
const FETCH_BYTES = 1024 * 1024;
/** Bounds the time spent passing over aborted records. */
const MAX_FETCHES = 64;
const CONCURRENT_PARTITIONS = 16;

export interface ProbeSettings extends KafkaSettings {
  readonly topic: string;
  /** The consumer's. It never delivers what lies before the group's offsets, so that is not waited for. */
  readonly group?: string;
}

/** Each call has a connection of its own, since one kept by a frozen Lambda goes stale. It joins no consumer group. */
export function createKafkaProbe(settings: ProbeSettings): Probe {
  const client = createClient(settings);
  return async (unread) => {
    try {
      return await withCluster(client, async (cluster) => {
        const time = Date.now();
        const topic = await describeTopic(cluster, settings.topic);
        return { time, partitions: await findEnds(cluster, topic, unread, settings.group) };
      });
    } catch (cause) {
      throw new Error(`cannot probe the topic ${settings.topic}: ${describeKafkaError(cause, settings)}`, { cause });
    }
  };
}

async function findEnds(
  cluster: Cluster,
  topic: Topic,
  unread: readonly PartitionOffset[],
  group?: string,
): Promise<PartitionEnd[]> {
  const asked = new Map(unread.filter((p) => p.topic === topic.name).map((p) => [p.partition, p.offset]));
  const bounds = await listBounds(cluster, topic);
  const hasNoProgress = topic.partitions.some(({ index }, i) => !asked.has(index) && bounds[i].start < bounds[i].end);
  const committed = group && hasNoProgress ? await committedBy(group, cluster, topic) : undefined;
  return pMap(
    topic.partitions,
    async (partition, i) => {
      const { start, end } = bounds[i];
      const offset = asked.get(partition.index) ?? committed?.get(partition.index) ?? start;
      // An offset past the end belongs to an earlier topic of this name, and says nothing of this one's records.
      const cursor = { ...partition, offset: offset < start || offset > end ? start : offset };
      const drained = await isDrained(cluster, topic, cursor, end);
      return { topic: topic.name, partition: partition.index, offset: end, drained };
    },
    { concurrency: CONCURRENT_PARTITIONS },
  );
}

/** Until the cluster can say, as when it has never had a group, every record is waited for. */
async function committedBy(group: string, cluster: Cluster, topic: Topic): Promise<Map<number, number>> {
  try {
    return await (await openGroupOffsets(cluster, group, topic)).read();
  } catch (error) {
    if (isNotReady(error)) return new Map();
    throw error;
  }
}

/** True only when every offset up to `end` was seen to hold no record for a consumer. */
async function isDrained(cluster: Cluster, topic: Topic, cursor: Cursor, end: number): Promise<boolean> {
  let { offset } = cursor;
  for (let fetches = 0; offset < end && fetches < MAX_FETCHES; fetches++) {
    const bytes = fetches === 0 ? FIRST_FETCH_BYTES : FETCH_BYTES;
    const [fetched] = await fetchCommitted(cluster, topic, [{ ...cursor, offset }], { wait: 0, bytes });
    // An open transaction, or a quota, hides what comes next.
    if (!fetched || fetched.next <= offset) return false;
    for (const batch of fetched.batches) if (await holdsRecord(batch, offset, end)) return false;
    offset = fetched.next;
  }
  return offset >= end;
}

async function holdsRecord(batch: RecordBatch, from: number, end: number): Promise<boolean> {
  if (batch.firstOffset >= from) return batch.firstOffset < end;
  // Compaction may have removed the rest of a batch that is partly read.
  return (await batch.records()).some(({ offset }) => offset >= from);
}
