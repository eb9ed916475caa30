import { API_ERROR, KafkaTSApiError, type Client, type Message as KafkaMessage } from "kafka-ts";
import { CONNECTION_LIFETIME, createClient, describeKafkaError } from "../kafka/client";
import type { KafkaSettings } from "../kafka/settings";
import type { Message, Sink } from "../../runtime/delivery/sink";
import { labelsOf, MAX_TAG_BYTES, sendInBatches, type BatchService } from "./batches";

/** Under a broker's default `message.max.bytes`, which applies to a partition's whole batch. */
const MAX_BYTES = 1_000_000;
/** Covers a record's key, framing and headers, but for the rule's id and its tags. */
const ENVELOPE_BYTES = 400;
const RULE_ID_BYTES = 1024;
const TOO_LARGE = new Set<number>([API_ERROR.MESSAGE_TOO_LARGE, API_ERROR.RECORD_LIST_TOO_LARGE]);

interface Connection {
  readonly producer: ReturnType<Client["createProducer"]>;
  readonly openedAt: number;
  /** Those under way. A connection that was replaced is closed when its last call ends. */
  calls: number;
}

export function createKafkaSink(topic: string, settings: KafkaSettings, now = Date.now): Sink {
  const client = createClient(settings);
  // A batch size of one keeps separate calls in separate requests, so that "too large" blames the right messages.
  const open = (): Connection => ({
    producer: client.createProducer({ maxBatchSize: 1, maxRetries: 4 }),
    openedAt: now(),
    calls: 0,
  });
  let current = open();
  const service: BatchService = {
    name: `the Kafka topic ${topic}`,
    maxCount: 1_000,
    maxBytes: MAX_BYTES,
    // One call at a time keeps a group's order, since a partition takes its part of a call whole or not at all.
    concurrency: 1,
    ordered: false,
    sizeOf: (message) =>
      Buffer.byteLength(message.body) +
      Buffer.byteLength((message.ruleId ?? "") + (labelsOf(message).tags ?? "")) +
      ENVELOPE_BYTES,
    blamesMessage: isTooLarge,
    async call(batch) {
      const old = current;
      if (now() - old.openedAt >= CONNECTION_LIFETIME) current = open();
      if (old !== current && old.calls === 0) await old.producer.close();
      const used = current;
      used.calls++;
      try {
        await used.producer.send(batch.map((message) => recordOf(topic, message)));
        return [];
      } catch (cause) {
        if (isTooLarge(cause)) throw cause;
        // A producer never forgets a topic's id, which is wrong once the topic is made anew.
        if (current === used) current = open();
        throw new Error(describeKafkaError(cause, settings), { cause });
      } finally {
        if (--used.calls === 0 && used !== current) await used.producer.close();
      }
    },
  };
  return {
    maxBytes: MAX_BYTES - ENVELOPE_BYTES - RULE_ID_BYTES - MAX_TAG_BYTES,
    send: (messages) => sendInBatches(service, messages),
    close: () => current.producer.close(),
  };
}

function recordOf(topic: string, message: Message): KafkaMessage {
  const { id, kind, group, ruleId, body } = message;
  return {
    topic,
    key: group,
    value: body,
    headers: { id, kind, ...(ruleId !== undefined && { ruleId }), ...labelsOf(message) },
  };
}

function isTooLarge(error: unknown): boolean {
  return error instanceof KafkaTSApiError && TOO_LARGE.has(error.errorCode);
}
