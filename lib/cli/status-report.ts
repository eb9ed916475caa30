import { labelOf } from "../catalog/candidate";
import { checkSnapshot, type SnapshotHealth } from "../catalog/health";
import { listLabel } from "../catalog/lists/list-source";
import { describeListStatus } from "../catalog/lists/stored-list";
import type { Statuses } from "../catalog/snapshot";
import { describeStatusWithWarnings } from "../catalog/status";
import { type RuntimeStatus, readStatus } from "../runtime/status";
import { formatDuration } from "../core/duration";
import { formatCount } from "../core/text";
import { printable } from "../rule/model/fault";
import { DynamoSnapshots } from "../connectors/dynamodb/dynamo-snapshots";
import { DynamoStore } from "../connectors/dynamodb/dynamo-store";
import type { StateTable } from "./target";

export type Status = SnapshotHealth & Pick<Statuses, "generation" | "rules"> & RuntimeStatus;

export async function statusOf({ client, table }: StateTable): Promise<Status> {
  const rules = await checkSnapshot(new DynamoSnapshots(client, table));
  return { generation: 0, rules: [], ...rules, ...(await readStatus(new DynamoStore(client, table))) };
}

export function formatStatus(status: Status, now: number): string {
  const ago = (time: number): string => `${formatDuration(Math.max(0, Math.round((now - time) / 1000) * 1000))} ago`;
  const { stopped, damage } = status;
  const sections = [
    stopped === undefined ? [] : [`Matching is stopped: ${stopped}.`],
    damage === undefined ? [] : [`The statuses cannot be shown: ${damage}.`],
    ruleLines(status, ago),
    listLines(status),
    [...progressLines(status, ago), ...journalLines(status)],
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n");
}

function ruleLines({ generation, polledAt, publishedAt, rules }: Status, ago: (time: number) => string): string[] {
  if (polledAt === undefined) return [];
  const published =
    publishedAt === undefined
      ? "none is valid yet, so no records are consumed"
      : `generation ${generation}, published ${ago(publishedAt)}`;
  const lines = rules.flatMap((rule) => [
    `  ${printable(labelOf(rule))}`,
    ...describeStatusWithWarnings(rule).flatMap((fact) => fact.split("\n").map((line) => `    ${printable(line)}`)),
  ]);
  return [`Rules: ${published}; the table was read ${ago(polledAt)}`, ...lines];
}

function listLines({ lists = [] }: Status): string[] {
  const lines = lists.flatMap((list) => [
    `  ${listLabel(list)}`,
    ...describeListStatus(list).map((fact) => `    ${fact}`),
  ]);
  return lines.length > 0 ? ["Lists:", ...lines.map(printable)] : [];
}

function progressLines({ watermark, readUpTo, partitions }: Status, ago: (time: number) => string): string[] {
  const lines = partitions.map(({ topic, partition, next, end, updatedAt, reach }) => {
    const left = end === undefined ? "" : `, ${Math.max(0, end - next)} behind the last known end`;
    const latest = reach ? `; latest event time ${new Date(reach.time).toJSON()}` : "";
    return `  ${topic}/${partition}  next offset ${next}${left}${latest}${updatedAt ? `; moved ${ago(updatedAt)}` : ""}`;
  });
  const read = readUpTo === undefined ? "" : `; all records up to ${ago(readUpTo)} are read`;
  return [
    `Watermark: ${watermark === undefined ? "none yet, so timers wait" : new Date(watermark).toJSON()}${read}`,
    partitions.length > 0 ? "Partitions:" : "Partitions: none has been read yet",
    ...lines,
  ];
}

function journalLines({ shards, unsent, needsMoreShards }: Status): string[] {
  const lines = shards.map(({ entries, keys, fullness, commitsPerSecond }, index) => {
    const size = `keys ${formatCount(keys)}, entries ${formatCount(entries)}, ${Math.round(100 * fullness)}% full`;
    return `  shard ${index}  ${size}; ${commitsPerSecond.toFixed(1)} commits a second`;
  });
  return [
    ...(lines.length > 0 ? ["Journal:", ...lines] : []),
    ...(needsMoreShards
      ? [`Batches contend for a shard. Raise shards to ${2 * shards.length}, or another multiple.`]
      : []),
    ...Object.entries(unsent).map(([route, count]) => `Unsent: ${formatCount(count!)} for ${printable(route)}`),
  ];
}
