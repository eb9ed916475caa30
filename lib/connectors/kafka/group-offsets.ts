import { API, API_ERROR, KafkaTSApiError } from "kafka-ts";
import type { Cluster } from "./client";
import type { Cursor } from "./fetch";
import type { TopicMetadata } from "./topic";

const GROUP_KEY = 0;

/** A consumer group's offsets in one topic, kept without joining the group. */
export interface GroupOffsets {
  /** By partition; one with no committed offset is left out. */
  read(): Promise<Map<number, number>>;
  commit(cursors: readonly Cursor[]): Promise<void>;
  /** Whether some consumer has joined the group. */
  hasMembers(): Promise<boolean>;
}

export async function openGroupOffsets(cluster: Cluster, groupId: string, topic: TopicMetadata): Promise<GroupOffsets> {
  const { coordinators } = await cluster.sendRequest(API.FIND_COORDINATOR, {
    keyType: GROUP_KEY,
    keys: [groupId],
  });
  const send = cluster.sendRequestToNode(coordinators[0].nodeId);
  const named = { name: topic.name, topicId: topic.id };
  return {
    async read() {
      const topics = [{ ...named, partitionIndexes: topic.partitions.map(({ index }) => index) }];
      const { groups } = await send(API.OFFSET_FETCH, { groups: [{ groupId, topics }], requireStable: true });
      const found = groups[0].topics.flatMap(({ partitions }) => partitions).filter((p) => p.committedOffset >= 0n);
      return new Map(found.map(({ partitionIndex, committedOffset }) => [partitionIndex, Number(committedOffset)]));
    },
    async hasMembers() {
      try {
        const { groups } = await send(API.DESCRIBE_GROUPS, { groups: [groupId], includeAuthorizedOperations: false });
        return groups[0].members.length > 0;
      } catch (error) {
        if (error instanceof KafkaTSApiError && error.errorCode === API_ERROR.GROUP_ID_NOT_FOUND) return false;
        throw error;
      }
    },
    async commit(cursors) {
      const partitions = cursors.map(({ index, offset }) => ({
        partitionIndex: index,
        committedOffset: BigInt(offset),
        committedLeaderEpoch: -1,
        committedMetadata: null,
      }));
      const noMember = { generationIdOrMemberEpoch: -1, memberId: "", groupInstanceId: null };
      try {
        await send(API.OFFSET_COMMIT, { groupId, ...noMember, topics: [{ ...named, partitions }] });
      } catch (cause) {
        if (!(cause instanceof KafkaTSApiError && cause.errorCode === API_ERROR.UNKNOWN_MEMBER_ID)) throw cause;
        throw new Error(`the group ${groupId} is in use by other consumers: choose another`, { cause });
      }
    },
  };
}
