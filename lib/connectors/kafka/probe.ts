// The probe tells the watermark whether anything is still unread. For each partition it takes the log's end, and then
// looks between the consumer's offset and that end for a record that the consumer will be given. Comparing the two
// offsets is not enough: transaction markers, aborted records and compaction all leave offsets that nobody delivers.
import pMap from "p-map";
import type { PartitionEnd, PartitionOffset, Probe } from "../../runtime/watermark/probe";
import { describeKafkaError, isNotReady, KeptConnection, type Cluster } from "./client";
import { fetchCommitted, type Cursor } from "./fetch";
import { openGroupOffsets } from "./group-offsets";
import type { RecordBatch } from "./record-batch";
import type { KafkaSettings } from "./settings";
import { type Bounds, describeTopic, listBounds, offsetsAtTime, type TopicMetadata } from "./topic";

/** The first batch nearly always settles the question, and the broker sends one however little is asked for. */
const FIRST_FETCH_BYTES = 4096;
const FETCH_BYTES = 1024 * 1024;
/** Bounds the time spent passing over aborted records. */
const MAX_FETCHES = 64;
const CONCURRENT_PARTITIONS = 8;
/** A record must fit Lambda's payload of 6 MB as base64. */
const MAX_DELIVERED_BYTES = (6 * 1024 * 1024 * 3) / 4;
/** A consumer that has not moved on to aborted records in this time does not read them. */
const ABORTED_WAIT = 60_000;
/** How long a consumer that started at the newest record may hold a record before it first commits. */
const FIRST_COMMIT_WAIT = 300_000;

export interface ProbedTopic {
  readonly topic: string;
  /** The consumer's group. It starts at the group's offsets, so what lies before them is not waited for. */
  readonly group?: string;
  /** Where it starts without such an offset. The default is `earliest`. */
  readonly startAt?: "latest" | "earliest";
}

export type ProbeSettings = KafkaSettings &
  (ProbedTopic | { readonly topics: readonly ProbedTopic[] }) & {
    /** The consumer is Lambda's event source mapping, which may read aborted records, and drops oversized ones. */
    readonly isForLambda?: boolean;
    readonly now?: () => number;
  };

/** It joins no consumer group. Its connection is kept between calls, until `close`. */
export function createKafkaProbe(settings: ProbeSettings): Probe & { close(): Promise<void> } {
  const { now = Date.now, isForLambda = false } = settings;
  const connection = new KeptConnection(settings, now);
  const probes = ("topics" in settings ? settings.topics : [settings]).map((one) => new TopicProbe(one, isForLambda));
  const probe: Probe = async (unread) => {
    let name = probes[0].source.topic;
    try {
      return await connection.use(async (cluster) => {
        const time = now();
        const partitions: PartitionEnd[] = [];
        for (const one of probes) {
          name = one.source.topic;
          partitions.push(...(await one.findEnds(cluster, unread, time)));
        }
        return { time, partitions };
      });
    } catch (cause) {
      throw new Error(`cannot probe the topic ${name}: ${describeKafkaError(cause, settings)}`, { cause });
    }
  };
  return Object.assign(probe, { close: () => connection.close() });
}

/** What lies between a consumer's offset and the end. */
interface Remainder {
  /** True also where that could not be ruled out. */
  hasRecord: boolean;
  hasAborted: boolean;
  oversized?: number;
}

class TopicProbe {
  /** By partition: since when only aborted records have followed this offset. */
  private readonly abortedSince = new Map<number, { readonly offset: number; readonly time: number }>();

  constructor(
    readonly source: ProbedTopic,
    private readonly isForLambda: boolean,
  ) {}

  async findEnds(cluster: Cluster, unread: readonly PartitionOffset[], time: number): Promise<PartitionEnd[]> {
    const topic = await describeTopic(cluster, this.source.topic);
    const asked = new Map(unread.filter((p) => p.topic === topic.name).map((p) => [p.partition, p.offset]));
    const bounds = await listBounds(cluster, topic);
    const needsPosition = topic.partitions.some(({ index }, i) => !asked.has(index) && bounds[i].start < bounds[i].end);
    const positions = needsPosition ? await this.startingPositions(cluster, topic, bounds, time) : undefined;
    return pMap(
      topic.partitions,
      async (partition, i) => {
        const { index } = partition;
        const { start, end } = bounds[i];
        const wanted = asked.get(index) ?? positions?.[i] ?? start;
        // An offset past the end belongs to an earlier topic of this name, and says nothing of this one's records.
        const offset = wanted < start || wanted > end ? start : wanted;
        const { hasRecord, hasAborted, oversized } = await this.remainder(
          cluster,
          topic,
          { ...partition, offset },
          end,
        );
        const drained = !hasRecord && !(hasAborted && this.mayDeliverAborted(index, offset, time));
        const optional = {
          ...(!asked.has(index) && { position: offset }),
          ...(oversized !== undefined && { oversized }),
        };
        return { topic: topic.name, partition: index, offset: end, drained, start, ...optional };
      },
      { concurrency: CONCURRENT_PARTITIONS },
    );
  }

  /** Where the consumer starts in each partition. Until the cluster can say, every record is waited for. */
  private async startingPositions(
    cluster: Cluster,
    topic: TopicMetadata,
    bounds: Bounds[],
    time: number,
  ): Promise<number[] | undefined> {
    const { group, startAt } = this.source;
    if (group === undefined) return undefined;
    try {
      const offsets = await openGroupOffsets(cluster, group, topic);
      const committed = await offsets.read();
      let uncommitted = bounds.map(({ start, end }) => (startAt === "latest" ? end : start));
      // A consumer that has joined chose its newest record at some earlier moment, and may be holding later ones.
      if (startAt === "latest" && committed.size < bounds.length && (await offsets.hasMembers())) {
        uncommitted = await offsetsAtTime(cluster, topic, time - FIRST_COMMIT_WAIT, bounds);
      }
      return topic.partitions.map(({ index }, i) => committed.get(index) ?? uncommitted[i]);
    } catch (error) {
      if (isNotReady(error)) return undefined;
      throw error;
    }
  }

  /** AWS does not say whether the mapping reads aborted records, so they are waited for, but not for ever. */
  private mayDeliverAborted(partition: number, offset: number, time: number): boolean {
    if (!this.isForLambda) return false;
    if (this.abortedSince.get(partition)?.offset !== offset) this.abortedSince.set(partition, { offset, time });
    return time - this.abortedSince.get(partition)!.time < ABORTED_WAIT;
  }

  private async remainder(cluster: Cluster, topic: TopicMetadata, cursor: Cursor, end: number): Promise<Remainder> {
    const found: Remainder = { hasRecord: true, hasAborted: false };
    let { offset } = cursor;
    for (let fetches = 0; offset < end && fetches < MAX_FETCHES; fetches++) {
      const bytes = fetches === 0 ? FIRST_FETCH_BYTES : FETCH_BYTES;
      const [fetched] = await fetchCommitted(cluster, topic, [{ ...cursor, offset }], { wait: 0, bytes });
      // An open transaction, or a quota, hides what comes next.
      if (!fetched || fetched.next <= offset) return found;
      found.hasAborted ||= fetched.hasAborted;
      for (const batch of fetched.batches) {
        if (!(await holdsRecord(batch, offset, end))) continue;
        if (!this.isForLambda || !(await isOversized(batch))) return found;
        found.oversized ??= batch.firstOffset;
      }
      offset = fetched.next;
    }
    return { ...found, hasRecord: offset < end };
  }
}

async function holdsRecord(batch: RecordBatch, from: number, end: number): Promise<boolean> {
  if (batch.firstOffset >= from) return batch.firstOffset < end;
  // Compaction may have removed the rest of a batch that is partly read.
  return (await batch.records()).some(({ offset }) => offset >= from);
}

/** Producers give so large a record a batch of its own. */
async function isOversized(batch: RecordBatch): Promise<boolean> {
  if (batch.count !== 1) return false;
  const [{ key, value }] = await batch.records();
  return (key?.length ?? 0) + (value?.length ?? 0) > MAX_DELIVERED_BYTES;
}
