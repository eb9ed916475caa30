// SQS and SNS share the form of a batch's entries, and of its reply.
import type { Message } from "../../runtime/delivery/sink";
import { type EntryFailure, labelsOf, MAX_TAG_BYTES } from "./batches";

interface EntryFields {
  readonly Id: string;
  readonly MessageAttributes: Record<string, { DataType: string; StringValue: string }>;
  readonly MessageGroupId?: string;
  readonly MessageDeduplicationId?: string;
}

interface BatchReply {
  readonly Successful?: readonly { Id?: string }[];
  readonly Failed?: readonly { Id?: string; Code?: string; Message?: string }[];
}

/** Attributes count towards a message's size. With the limits on a rule id and on tags they take less than this. */
export const ATTRIBUTE_BYTES = 2048 + MAX_TAG_BYTES;

/** A rule id that the services would refuse is left to the body, where it is escaped. */
const ATTRIBUTE_VALUE = /^[\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]{1,256}$/u;

/** An entry's id is its index: a message's own may be too long, or be in the batch twice. `listType` is that of `tags`. */
export function entryFields(message: Message, index: number, fifo: boolean, listType = "String"): EntryFields {
  const attributes = attributesOf(message).map(([name, StringValue]) => [
    name,
    { DataType: name === "tags" ? listType : "String", StringValue },
  ]);
  return {
    Id: String(index),
    MessageAttributes: Object.fromEntries(attributes),
    ...(fifo && { MessageGroupId: message.group, MessageDeduplicationId: message.id }),
  };
}

export function entrySize(message: Message): number {
  const attributes = attributesOf(message).map(([name, value]) => `${name}String.Array${value}`);
  return Buffer.byteLength(message.body) + Buffer.byteLength(attributes.join(""));
}

/** An entry counts as sent only if the reply says so. */
export function entryFailures(batch: readonly Message[], reply: BatchReply): EntryFailure[] {
  return batch.flatMap((message, index) => {
    const isThis = ({ Id }: { Id?: string }): boolean => Id === String(index);
    if (reply.Successful?.some(isThis)) return [];
    const { Code = "NoReply", Message = "" } = reply.Failed?.find(isThis) ?? {};
    return {
      message,
      reason: `${Code} ${Message}`.trim(),
      isPermanent: blamesMessage({ name: Code, message: Message }),
    };
  });
}

/** `SenderFault` is no guide: a missing permission or a disabled KMS key sets it too. */
export function blamesMessage({ name, message }: { name: string; message: string }): boolean {
  if (/InvalidMessageContents|BatchRequestTooLong/.test(name)) return true;
  return (
    /InvalidParameter|ParameterValueInvalid/.test(name) && /shorter than|too long|invalid.* character/i.test(message)
  );
}

function attributesOf(message: Message): [name: string, value: string][] {
  const { id, kind, ruleId = "" } = message;
  return Object.entries({ id, kind, ...(ATTRIBUTE_VALUE.test(ruleId) && { ruleId }), ...labelsOf(message) });
}
