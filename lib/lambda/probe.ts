import { createKafkaProbe, type ProbedTopic } from "../connectors/kafka/probe";
import { formatFieldPath } from "../core/field-path";
import { listSources } from "../formats/source-settings";
import type { PartitionOffset, Probe, ProbeReport } from "../runtime/watermark/probe";
import { kafkaOf } from "./kafka";
import { type Environment, needed, readSettings, type Settings } from "./settings";

export interface ProbeRequest {
  readonly unread?: readonly PartitionOffset[];
}

export type ProbeHandler = (request?: ProbeRequest) => Promise<ProbeReport>;

/** An empty request is valid, so that `sls invoke -f probe` tests the way to the brokers. */
export function createProbeHandler(env: Environment = process.env): ProbeHandler {
  const settings = readSettings(env);
  const reported = new Set<string>();
  let probe: Probe | undefined;
  return async (request) => {
    probe ??= createKafkaProbe({ ...kafkaOf(settings), topics: probedTopics(settings), isForLambda: true });
    const report = await probe(request?.unread ?? []);
    for (const { topic, partition, oversized } of report.partitions) {
      const position = `${topic}-${partition}@${oversized}`;
      if (oversized === undefined || reported.has(position)) continue;
      reported.add(position);
      const message = "A record is too large for Lambda to deliver (limit 6 MB as base64), and is not waited for";
      console.warn(JSON.stringify({ level: "WARN", message, position }));
    }
    return report;
  };
}

function probedTopics(settings: Settings): ProbedTopic[] {
  const { sources, topic, consumerGroup, timeField } = settings;
  return listSources({ sources, topic, consumerGroup, timeField: timeField && formatFieldPath(timeField) }).map(
    (source) => ({
      topic: source.topic ?? needed(settings, "topic"),
      group: source.consumerGroup,
      startAt: source.startAt ?? "latest",
    }),
  );
}
