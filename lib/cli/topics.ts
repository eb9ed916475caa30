// The past records of a deployment's topics, whether those are Kafka's or a folder's own.
import { counted } from "../analysis/wording";
import type { KafkaSettings } from "../connectors/kafka/settings";
import type { RecordReader, SourceRecord } from "../formats/source";
import { readerOf } from "../lambda/events";
import { topicFileOf } from "../local/folder-files";
import { LocalTopic } from "../local/topic";
import type { DeploymentSettings } from "./deployment";
import { warn } from "./event-options";
import { type KafkaFlags, kafkaOf } from "./kafka-options";
import type { TopicLog } from "../analysis/topic-events";

/** `--brokers` is another way to a deployment's cluster, such as a tunnel. */
export async function clusterOf(
  { settings, folder, start }: DeploymentSettings,
  flags: KafkaFlags,
): Promise<KafkaSettings | undefined> {
  if (flags.brokers) return kafkaOf(flags);
  if (folder) return start?.kafka && kafkaOf(start.kafka as KafkaFlags);
  return settings.brokers && (await import("../lambda/kafka")).kafkaOf(settings);
}

export function hasOwnTopic({ folder, start, settings }: DeploymentSettings): boolean {
  return folder !== undefined && (start?.hasOwnTopic ?? settings.topic === undefined);
}

export async function topicLogOf(deployment: DeploymentSettings, flags: KafkaFlags): Promise<TopicLog> {
  const { label, folder, settings, project } = deployment;
  const reader = await readerOf(settings, project);
  if (hasOwnTopic(deployment)) {
    if (flags.brokers) throw new Error(`${label} has a topic of its own, so --brokers does not apply`);
    return { reader, records: ({ from, to }) => readOwnTopic(folder!, from, to) };
  }
  const cluster = await clusterOf(deployment, flags);
  if (!cluster) throw new Error(`${label} does not name its brokers: give them with --brokers`);
  return kafkaLog(cluster, reader);
}

export async function kafkaLog(cluster: KafkaSettings, reader: RecordReader): Promise<TopicLog> {
  const { readTimeSpan } = await import("../connectors/kafka/time-span");
  const topics = reader.sources.map(({ topic }) => topic!);
  return { reader, records: (span) => readTimeSpan(cluster, topics, { ...span, warn }) };
}

export function withOwnTopic<T>(folder: string, use: (topic: LocalTopic) => T): T {
  const topic = new LocalTopic(topicFileOf(folder));
  try {
    return use(topic);
  } finally {
    topic.close();
  }
}

async function* readOwnTopic(folder: string, from?: number, to = Infinity): AsyncGenerator<SourceRecord[]> {
  const topic = new LocalTopic(topicFileOf(folder));
  try {
    for (const page of topic.history(from)) yield page.filter(({ timestamp }) => timestamp < to);
  } finally {
    topic.close();
  }
}

/** Counts the records or lines that cannot be read, and warns of them once. */
export class Rejections {
  count = 0;
  private first: string | undefined;

  add(notices: readonly { readonly reason: string }[]): void {
    this.count += notices.length;
    this.first ??= notices[0]?.reason;
  }

  warn(): void {
    if (this.count > 0) warn(`${counted(this.count, "event")} could not be read; the first: ${this.first}`);
  }
}
