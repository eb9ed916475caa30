import { KafkaTSApiError, type API } from "kafka-ts";
import { FETCH_V11 } from "kafka-ts/dist/api/fetch/v11";
import type { Decoder } from "kafka-ts/dist/utils/decoder";
import type { Cluster } from "./client";
import { readBatches, type RecordBatch } from "./record-batch";
import { askLeaders, type Partition, type TopicMetadata } from "./topic";

export interface Cursor extends Partition {
  readonly offset: number;
}

export interface Fetched {
  readonly index: number;
  /** Committed batches that hold records. The first may begin before the cursor. */
  readonly batches: readonly RecordBatch[];
  /** The offset after the last batch read, markers and aborted ones included; 0 if there was none. */
  readonly next: number;
  /** Whether records of an aborted transaction were left out. */
  readonly hasAborted: boolean;
}

export interface FetchLimits {
  /** How long the broker may wait for something to arrive, in milliseconds. */
  readonly wait: number;
  /** For each partition. Only the first partition with anything to give may pass it, with one batch. */
  readonly bytes: number;
}

interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: number;
}

const READ_COMMITTED = 1;
const REPLY_BYTES = 8 * 1024 * 1024;

/** Brokers from 2.3 on speak this version. */
const FETCH = { ...FETCH_V11, fallback: undefined, response: readReply };

/** Reads as a `read_committed` consumer does: up to the first open transaction, and past aborted ones. */
export function fetchCommitted(
  cluster: Cluster,
  topic: TopicMetadata,
  cursors: readonly Cursor[],
  limits: FetchLimits,
): Promise<Fetched[]> {
  return askLeaders(cursors, (leader, led) => cluster.sendRequestToNode(leader)(FETCH, requestOf(topic, led, limits)));
}

function requestOf(
  topic: TopicMetadata,
  cursors: Cursor[],
  limits: FetchLimits,
): Parameters<typeof API.FETCH.request>[1] {
  const partitions = cursors.map(({ index, leaderEpoch, offset }) => ({
    partition: index,
    currentLeaderEpoch: leaderEpoch,
    fetchOffset: BigInt(offset),
    lastFetchedEpoch: -1,
    logStartOffset: -1n,
    partitionMaxBytes: limits.bytes,
  }));
  return {
    maxWaitMs: limits.wait,
    minBytes: 1,
    maxBytes: REPLY_BYTES,
    isolationLevel: READ_COMMITTED,
    sessionId: 0,
    sessionEpoch: -1,
    topics: [{ topicId: topic.id, topicName: topic.name, partitions }],
    forgottenTopicsData: [],
    rackId: "",
  };
}

/** The client wants a reply read to its end before an error in it is thrown. */
function readReply(reply: Decoder): Fetched[] {
  reply.readInt32(); // throttle time
  const errorCodes = [reply.readInt16()];
  reply.readInt32(); // session
  const topics = reply.readArray(() => {
    reply.readString(); // name
    return reply.readArray(() => {
      const index = reply.readInt32();
      errorCodes.push(reply.readInt16());
      reply.read(24); // high watermark, last stable offset, log start
      const aborted = reply.readArray(() => ({
        producerId: reply.readInt64(),
        firstOffset: Number(reply.readInt64()),
      }));
      reply.readInt32(); // preferred replica
      const batches = readBatches(reply.readBytes() ?? Buffer.alloc(0));
      const kept = committed(batches, aborted);
      const hasAborted = batches.filter(({ isControl, count }) => !isControl && count > 0).length > kept.length;
      return { index, batches: kept, hasAborted, next: (batches.at(-1)?.lastOffset ?? -1) + 1 };
    });
  });
  const errorCode = errorCodes.find((code) => code !== 0);
  if (errorCode) throw new KafkaTSApiError(errorCode, null, undefined);
  return topics.flat();
}

/** An aborted transaction is its producer's batches from its first offset to that producer's next marker. */
function committed(batches: RecordBatch[], aborted: AbortedTransaction[]): RecordBatch[] {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  return batches.filter((batch) => {
    while (ahead.length > 0 && ahead.at(-1)!.firstOffset <= batch.lastOffset) aborting.add(ahead.pop()!.producerId);
    if (batch.isControl) aborting.delete(batch.producerId);
    return !batch.isControl && batch.count > 0 && !(batch.isTransactional && aborting.has(batch.producerId));
  });
}
