import { API_ERROR, KafkaTSApiError, type Message as KafkaMessage } from "kafka-ts";
import { createClient, describeKafkaError } from "../kafka/client";
import type { KafkaSettings } from "../kafka/settings";
import type { Message, Sink } from "../../runtime/delivery/sink";
import { sendInBatches, type BatchService } from "./batches";

/** Under a broker's default `message.max.bytes`, which applies to a partition's whole batch. */
const MAX_BYTES = 1_000_000;
/** Covers a record's key, framing and headers, but for the rule's id. */
const ENVELOPE_BYTES = 350;
const RULE_ID_BYTES = 1024;
const TOO_LARGE = new Set<number>([API_ERROR.MESSAGE_TOO_LARGE, API_ERROR.RECORD_LIST_TOO_LARGE]);

export function createKafkaSink(topic: string, settings: KafkaSettings): Sink {
  const client = createClient(settings);
  // A batch size of one keeps separate calls in separate requests, so that "too large" blames the right messages.
  const newProducer = (): ReturnType<typeof client.createProducer> =>
    client.createProducer({ maxBatchSize: 1, maxRetries: 4 });
  let producer = newProducer();
  const service: BatchService = {
    name: `the Kafka topic ${topic}`,
    maxCount: 1_000,
    maxBytes: MAX_BYTES,
    // One call at a time keeps a group's order, since a partition takes its part of a call whole or not at all.
    concurrency: 1,
    ordered: false,
    sizeOf: ({ body, ruleId = "" }) => Buffer.byteLength(body) + Buffer.byteLength(ruleId) + ENVELOPE_BYTES,
    blamesMessage: isTooLarge,
    async call(batch) {
      const used = producer;
      try {
        await used.send(batch.map((message) => recordOf(topic, message)));
        return [];
      } catch (cause) {
        if (isTooLarge(cause)) throw cause;
        // A producer never forgets a topic's id, which is wrong once the topic is made anew.
        if (producer === used) producer = newProducer();
        await used.close();
        throw new Error(describeKafkaError(cause, settings), { cause });
      }
    },
  };
  return {
    maxBytes: MAX_BYTES - ENVELOPE_BYTES - RULE_ID_BYTES,
    send: (messages) => sendInBatches(service, messages),
    close: () => producer.close(),
  };
}

function recordOf(topic: string, { id, kind, group, ruleId, body }: Message): KafkaMessage {
  return { topic, key: group, value: body, headers: { id, kind, ...(ruleId !== undefined && { ruleId }) } };
}

function isTooLarge(error: unknown): boolean {
  return error instanceof KafkaTSApiError && TOO_LARGE.has(error.errorCode);
}
