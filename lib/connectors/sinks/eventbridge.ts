import { DescribeEventBusCommand, EventBridgeClient, PutEventsCommand } from "@aws-sdk/client-eventbridge";
import { clientConfig } from "../aws/client-config";
import type { Sink } from "../../runtime/delivery/sink";
import { sendInBatches, type BatchService } from "./batches";

const SOURCE = "lambda-cep";
/** "Less than 1 MB", read the stricter way. */
const MAX_BYTES = 999_999;
/** Covers an entry's source, detail type and time. */
const ENVELOPE_BYTES = 64;
/** DescribeEventBus has a far lower rate limit than PutEvents. */
const BUS_CHECK_INTERVAL = 10_000;

export function createEventBridgeSink(bus: string, region?: string): Sink {
  const client = new EventBridgeClient({ ...clientConfig(), region });
  const requireBus = busCheck(client, bus);
  const service: BatchService = {
    name: `the event bus ${bus}`,
    maxCount: 10,
    maxBytes: MAX_BYTES,
    ordered: false,
    sizeOf: ({ body }) => Buffer.byteLength(body) + ENVELOPE_BYTES,
    blamesMessage: ({ name, message }) => name === "ValidationException" && /total size/i.test(message),
    async call(batch) {
      await requireBus();
      const Entries = batch.map(({ kind, body }) => ({
        EventBusName: bus,
        Source: SOURCE,
        DetailType: kind,
        Detail: body,
      }));
      const reply = await client.send(new PutEventsCommand({ Entries }));
      return batch.flatMap((message, i) => {
        const { EventId, ErrorCode = "NoReply", ErrorMessage = "" } = reply.Entries?.[i] ?? {};
        if (EventId) return [];
        return { message, reason: `${ErrorCode} ${ErrorMessage}`.trim(), isPermanent: ErrorCode === "MalformedDetail" };
      });
    },
  };
  return {
    maxBytes: MAX_BYTES - ENVELOPE_BYTES,
    send: (messages) => sendInBatches(service, messages),
    close: async () => client.destroy(),
  };
}

/** PutEvents to a bus that does not exist succeeds, and drops the events. */
function busCheck(client: EventBridgeClient, bus: string): () => Promise<unknown> {
  let check: Promise<unknown> | undefined;
  let checkedAt = 0;
  return () => {
    if (check && Date.now() - checkedAt < BUS_CHECK_INTERVAL) return check;
    checkedAt = Date.now();
    check = client.send(new DescribeEventBusCommand({ Name: bus })).catch((error: Error) => {
      // Another account's bus is open to PutEvents by a policy of its own, so that call fails if the bus is gone.
      if (error.name === "AccessDeniedException" && bus.startsWith("arn:")) return;
      check = undefined;
      throw error;
    });
    return check;
  };
}
