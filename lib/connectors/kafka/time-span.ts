import type { SourceRecord } from "../../formats/source";
import { describeKafkaError, KeptConnection, type Cluster } from "./client";
import { fetchCommitted } from "./fetch";
import type { KafkaSettings } from "./settings";
import { describeTopic, listBounds, offsetsAtTime } from "./topic";

export interface TimeSpan {
  /** Of the records' own timestamps, in epoch milliseconds. Without it, from the start of the log. */
  readonly from?: number;
  /** The first time that is left out. Without it, up to the end that the log has when reading begins. */
  readonly to?: number;
  /** Reads no more than the last so many offsets of each partition. */
  readonly last?: number;
  /** Hears of records that may belong to the span, but cannot be read. */
  readonly warn?: (message: string) => void;
}

/** What is left to read of one partition. */
interface PartitionRange {
  readonly topic: string;
  readonly index: number;
  readonly end: number;
  offset: number;
  /** Fetched, and not yet given. The next is the last. */
  buffered: SourceRecord[];
}

const FETCH_BYTES = 256 * 1024;
const BATCH_RECORDS = 1_000;
/** Producers set timestamps, so a record of the span can follow a later one. Reading goes on this far past its end. */
const DISORDER = 3_600_000;

/**
 * Reads the committed records of some topics in a span of time, merged by their timestamps while each partition keeps
 * its order. It joins no group and commits nothing, and holds one fetch of each partition in memory.
 */
export async function* readTimeSpan(
  settings: KafkaSettings,
  topics: readonly string[],
  span: TimeSpan = {},
): AsyncGenerator<SourceRecord[]> {
  const connection = new KeptConnection(settings);
  async function on<T>(topic: string, work: (cluster: Cluster) => Promise<T>): Promise<T> {
    try {
      return await connection.use(work);
    } catch (cause) {
      throw new Error(`cannot read the topic ${topic}: ${describeKafkaError(cause, settings)}`, { cause });
    }
  }
  try {
    let ranges: PartitionRange[] = [];
    for (const topic of topics) ranges.push(...(await on(topic, (cluster) => rangesOf(cluster, topic, span))));
    for (;;) {
      for (const range of ranges) {
        while (range.buffered.length === 0 && range.offset < range.end) {
          await on(range.topic, (cluster) => fill(cluster, range, span));
        }
      }
      ranges = ranges.filter(({ buffered }) => buffered.length > 0);
      if (ranges.length === 0) return;
      yield takeEarliest(ranges);
    }
  } finally {
    await connection.close();
  }
}

async function rangesOf(
  cluster: Cluster,
  name: string,
  { from, to, last = Infinity, warn }: TimeSpan,
): Promise<PartitionRange[]> {
  const topic = await describeTopic(cluster, name);
  const bounds = await listBounds(cluster, topic);
  const starts = from === undefined ? undefined : await offsetsAtTime(cluster, topic, from, bounds);
  const ends = to === undefined ? undefined : await offsetsAtTime(cluster, topic, to + DISORDER, bounds);
  if (starts && bounds.some(({ start }, i) => start > 0 && starts[i] === start)) {
    warn?.(`retention may have removed the first records of this span from ${name}`);
  }
  return topic.partitions.map(({ index }, i) => ({
    topic: name,
    index,
    offset: Math.max(starts?.[i] ?? bounds[i].start, bounds[i].end - last),
    end: Math.min(ends?.[i] ?? Infinity, bounds[i].end),
    buffered: [],
  }));
}

async function fill(
  cluster: Cluster,
  range: PartitionRange,
  { from = -Infinity, to = Infinity, warn }: TimeSpan,
): Promise<void> {
  const { index, offset, end } = range;
  // The partition's leader may change during a long read.
  const topic = await describeTopic(cluster, range.topic);
  const cursor = { ...topic.partitions.find((partition) => partition.index === index)!, offset };
  const [fetched] = await fetchCommitted(cluster, topic, [cursor], { wait: 1_000, bytes: FETCH_BYTES });
  if (!fetched || fetched.next <= offset) {
    warn?.(`${range.topic} partition ${index} is read only up to offset ${offset}: an open transaction hides the rest`);
    range.offset = end;
    return;
  }
  const stored = (await Promise.all(fetched.batches.map((batch) => batch.records()))).flat();
  range.buffered = stored
    .filter(
      (record) => record.offset >= offset && record.offset < end && record.timestamp >= from && record.timestamp < to,
    )
    .map((record) => ({ topic: range.topic, partition: index, ...record }))
    .reverse();
  range.offset = fetched.next;
}

/** Stops when a partition runs out, since its next record may be the earliest. */
function takeEarliest(ranges: readonly PartitionRange[]): SourceRecord[] {
  const records: SourceRecord[] = [];
  for (;;) {
    const { buffered } = ranges.reduce((a, b) => (b.buffered.at(-1)!.timestamp < a.buffered.at(-1)!.timestamp ? b : a));
    if (records.push(buffered.pop()!) === BATCH_RECORDS || buffered.length === 0) return records;
  }
}
