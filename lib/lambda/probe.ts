import { createKafkaProbe } from "../connectors/kafka/probe";
import type { PartitionOffset, Probe, ProbeReport } from "../runtime/watermark/probe";
import { kafkaOf } from "./kafka";
import { type Environment, needed, readSettings } from "./settings";

export interface ProbeRequest {
  readonly unread?: readonly PartitionOffset[];
}

export type ProbeHandler = (request?: ProbeRequest) => Promise<ProbeReport>;

/** An empty request is valid, so that `sls invoke -f probe` tests the way to the brokers. */
export function createProbeHandler(env: Environment = process.env): ProbeHandler {
  const settings = readSettings(env);
  let probe: Probe | undefined;
  return async (request) => {
    probe ??= createKafkaProbe({
      ...kafkaOf(settings),
      topic: needed(settings, "topic"),
      group: settings.consumerGroup,
    });
    return probe(request?.unread ?? []);
  };
}
