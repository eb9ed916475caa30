import { API } from "kafka-ts";
import type { Cluster } from "./client";

export interface Partition {
  readonly index: number;
  readonly leader: number;
  /** Sent with each request, so that a broker that knows of another leadership refuses to answer. */
  readonly leaderEpoch: number;
}

export interface TopicMetadata {
  readonly name: string;
  /** Changes when the topic is made anew. */
  readonly id: string;
  readonly partitions: readonly Partition[];
}

/** The offsets that a partition holds: from `start`, and before `end`. Open transactions lie before `end` too. */
export interface Bounds {
  readonly start: number;
  readonly end: number;
}

const LATEST = -1n;
const EARLIEST = -2n;
const READ_UNCOMMITTED = 0;

/** Throws if the topic is missing, or any partition has no leader. */
export async function describeTopic(cluster: Cluster, name: string): Promise<TopicMetadata> {
  const { topics } = await cluster.sendRequest(API.METADATA, {
    topics: [{ id: null, name }],
    allowTopicAutoCreation: false,
  });
  const partitions = topics[0].partitions
    .map(({ partitionIndex, leaderId, leaderEpoch }) => ({ index: partitionIndex, leader: leaderId, leaderEpoch }))
    .sort((a, b) => a.index - b.index);
  return { name, id: topics[0].topicId, partitions };
}

/** Asks each leader about its own partitions, side by side. */
export async function askLeaders<P extends Partition, T>(
  partitions: readonly P[],
  ask: (leader: number, led: P[]) => Promise<T[]>,
): Promise<T[]> {
  const leaders = [...new Set(partitions.map(({ leader }) => leader))];
  const ledBy = (node: number): P[] => partitions.filter(({ leader }) => leader === node);
  return (await Promise.all(leaders.map((leader) => ask(leader, ledBy(leader))))).flat();
}

/** Each partition's bounds, in the order of `topic.partitions`. */
export async function listBounds(cluster: Cluster, topic: TopicMetadata): Promise<Bounds[]> {
  const starts = await listOffsets(cluster, topic, EARLIEST);
  const ends = await listOffsets(cluster, topic, LATEST);
  return starts.map((start, i) => ({ start, end: ends[i] }));
}

/** The offset of each partition's first record at or after a time, or its end if it has none. */
export function offsetsAtTime(
  cluster: Cluster,
  topic: TopicMetadata,
  time: number,
  bounds: readonly Bounds[],
): Promise<number[]> {
  return listOffsets(cluster, topic, BigInt(Math.max(0, Math.floor(time))), bounds);
}

async function listOffsets(
  cluster: Cluster,
  topic: TopicMetadata,
  timestamp: bigint,
  bounds?: readonly Bounds[],
): Promise<number[]> {
  const answers = await askLeaders(topic.partitions, async (leader, led) => {
    const partitions = led.map((p) => ({ partitionIndex: p.index, currentLeaderEpoch: p.leaderEpoch, timestamp }));
    const request = { replicaId: -1, isolationLevel: READ_UNCOMMITTED, topics: [{ name: topic.name, partitions }] };
    const { topics } = await cluster.sendRequestToNode(leader)(API.LIST_OFFSETS, request);
    return topics.flatMap((answer) => answer.partitions);
  });
  const offsets = new Map(answers.map(({ partitionIndex, offset }) => [partitionIndex, Number(offset)]));
  return topic.partitions.map(({ index }, i) => {
    const offset = offsets.get(index) ?? -1;
    if (offset < 0 && bounds) return bounds[i].end;
    if (offset < 0) throw new Error(`the broker gave no offset for partition ${index}`);
    return offset;
  });
}
