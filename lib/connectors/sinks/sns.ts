import { PublishBatchCommand, SNSClient } from "@aws-sdk/client-sns";
import { clientConfig } from "../aws/client-config";
import type { Sink } from "../../runtime/delivery/sink";
import { ATTRIBUTE_BYTES, blamesMessage, entryFailures, entryFields, entrySize } from "./aws-entry";
import { sendInBatches, type BatchService } from "./batches";

const MAX_BYTES = 256 * 1024;

export function createSnsSink(arn: string, region: string): Sink {
  const client = new SNSClient({ ...clientConfig(), region });
  const fifo = arn.endsWith(".fifo");
  const service: BatchService = {
    name: `the topic ${arn}`,
    maxCount: 10,
    maxBytes: MAX_BYTES,
    ordered: fifo,
    sizeOf: entrySize,
    blamesMessage,
    async call(batch) {
      const entries = batch.map((message, i) => ({
        ...entryFields(message, i, fifo, "String.Array"),
        Message: message.body,
      }));
      const command = new PublishBatchCommand({ TopicArn: arn, PublishBatchRequestEntries: entries });
      return entryFailures(batch, await client.send(command));
    },
  };
  return {
    maxBytes: MAX_BYTES - ATTRIBUTE_BYTES,
    send: (messages) => sendInBatches(service, messages),
    close: async () => client.destroy(),
  };
}
