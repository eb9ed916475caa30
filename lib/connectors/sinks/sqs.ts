import { SendMessageBatchCommand, SQSClient } from "@aws-sdk/client-sqs";
import { clientConfig } from "../aws/client-config";
import type { Sink } from "../../runtime/delivery/sink";
import { ATTRIBUTE_BYTES, blamesMessage, entryFailures, entryFields, entrySize } from "./aws-entry";
import { sendInBatches, type BatchService } from "./batches";

const MAX_BYTES = 1024 * 1024;

/**
 * The SDK would prefer a queue URL's host even to AWS_ENDPOINT_URL, and so send a trial's alerts to AWS. A host at AWS,
 * which is one with a `region`, counts only if it is a special one (FIPS, a VPC endpoint) and no endpoint is set.
 */
export function usesOwnHost(url: string, region: string | undefined, env = process.env): boolean {
  if (region === undefined) return true;
  return !url.startsWith(`https://sqs.${region}.amazonaws.com`) && !env.AWS_ENDPOINT_URL && !env.AWS_ENDPOINT_URL_SQS;
}

export function createSqsSink(url: string, region?: string): Sink {
  const client = new SQSClient({ ...clientConfig(), region, useQueueUrlAsEndpoint: usesOwnHost(url, region) });
  const fifo = url.endsWith(".fifo");
  const service: BatchService = {
    name: `the queue ${url}`,
    maxCount: 10,
    maxBytes: MAX_BYTES,
    ordered: fifo,
    sizeOf: entrySize,
    blamesMessage,
    async call(batch) {
      const Entries = batch.map((message, i) => ({
        ...entryFields(message, i, fifo),
        MessageBody: message.body,
      }));
      return entryFailures(batch, await client.send(new SendMessageBatchCommand({ QueueUrl: url, Entries })));
    },
  };
  return {
    maxBytes: MAX_BYTES - ATTRIBUTE_BYTES,
    send: (messages) => sendInBatches(service, messages),
    close: async () => client.destroy(),
  };
}
