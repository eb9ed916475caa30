import { setTimeout as sleep } from "node:timers/promises";
import pMap from "p-map";
import { formatCount } from "../../core/text";
import type { Message, PartlySent, Refusal } from "../../runtime/delivery/sink";

/** An entry that a service did not accept, though the call succeeded. */
export interface EntryFailure {
  readonly message: Message;
  readonly reason: string;
  /** True only if the message itself is at fault. Were a destination's fault permanent, every alert would become a dead letter. */
  readonly isPermanent: boolean;
  /** How long the service asks to wait before a retry, in milliseconds. */
  readonly retryAfter?: number;
}

/** A service that takes several messages in a call, and answers for each. */
export interface BatchService {
  /** For errors. */
  readonly name: string;
  readonly maxCount: number;
  /** The limit on a call's entries together, and so on a single one. */
  readonly maxBytes: number;
  /** Whether a message must wait until those before it in its group are accepted. */
  readonly ordered: boolean;
  /** How many calls may be under way at once. */
  readonly concurrency?: number;
  sizeOf(message: Message): number;
  call(batch: readonly Message[]): Promise<EntryFailure[]>;
  /** Whether a call's error is the fault of some message in it. */
  blamesMessage?(error: Error): boolean;
}

const CONCURRENT_CALLS = 8;
/** The SDK retries calls but not entries. Failing at once would send the accepted entries a second time. */
const ENTRY_RETRY_DELAYS = [50, 200];

/** Sends any number of messages within the service's limits, as `Sink.send` promises. */
export async function sendInBatches(service: BatchService, messages: readonly Message[]): Promise<Refusal[]> {
  const { concurrency = CONCURRENT_CALLS } = service;
  const refusals: Refusal[] = [];
  const accepted = new Set<string>();
  let failure: Error | undefined;
  // After a failure no call is begun, but those under way are awaited: what they get through need not be sent again.
  const attempt = async (batch: readonly Message[]): Promise<Refusal[]> =>
    failure ? [] : deliver(service, batch, accepted).catch((error: Error) => ((failure ??= error), []));
  for (const round of service.ordered ? rounds(messages) : [messages]) {
    const { batches, oversized } = cut(service, round);
    const refused = await pMap(batches, attempt, { concurrency });
    if (failure) throw Object.assign(failure, { accepted }) satisfies PartlySent;
    for (const refusal of [oversized, ...refused].flat()) refusals.push(refusal);
  }
  return refusals;
}

/** Round n holds each group's nth message: were two in one call, the first could fail and the second overtake it. */
function rounds(messages: readonly Message[]): Message[][] {
  const seen = new Map<string, number>();
  const result: Message[][] = [];
  for (const message of messages) {
    const round = seen.get(message.group) ?? 0;
    seen.set(message.group, round + 1);
    (result[round] ??= []).push(message);
  }
  return result;
}

function cut(service: BatchService, messages: readonly Message[]): { batches: Message[][]; oversized: Refusal[] } {
  const batches: Message[][] = [];
  const oversized: Refusal[] = [];
  let room = 0;
  for (const message of messages) {
    const size = service.sizeOf(message);
    if (size > service.maxBytes) {
      const amounts = `${formatCount(size)} bytes (limit ${formatCount(service.maxBytes)})`;
      oversized.push({ id: message.id, reason: `too large for ${service.name}: ${amounts}` });
      continue;
    }
    if (batches.length === 0 || size > room || batches.at(-1)!.length === service.maxCount) {
      batches.push([]);
      room = service.maxBytes;
    }
    batches.at(-1)!.push(message);
    room -= size;
  }
  return { batches, oversized };
}

async function deliver(service: BatchService, batch: readonly Message[], accepted: Set<string>): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for (let attempt = 0; ; attempt++) {
    const failures = await callOrBisect(service, batch);
    for (const { id } of batch) if (!failures.some(({ message }) => message.id === id)) accepted.add(id);
    for (const { message, reason, isPermanent } of failures) {
      if (isPermanent) refusals.push({ id: message.id, reason: `${service.name} refused it: ${reason}` });
    }
    const transient = failures.filter(({ isPermanent }) => !isPermanent);
    if (transient.length === 0) return refusals;
    if (attempt === ENTRY_RETRY_DELAYS.length)
      throw new Error(`cannot send to ${service.name}: ${transient[0].reason}`);
    batch = transient.map(({ message }) => message);
    await sleep(Math.max(ENTRY_RETRY_DELAYS[attempt], transient[0].retryAfter ?? 0));
  }
}

/** One bad message can fail a whole call; halving finds it, and lets the others through. */
async function callOrBisect(service: BatchService, batch: readonly Message[]): Promise<EntryFailure[]> {
  try {
    return await service.call(batch);
  } catch (cause) {
    const error = cause as Error;
    const reason = describeError(error);
    if (!service.blamesMessage?.(error)) throw new Error(`cannot send to ${service.name}: ${reason}`, { cause });
    if (batch.length === 1) return [{ message: batch[0], reason, isPermanent: true }];
    const half = batch.length >> 1;
    return [
      ...(await callOrBisect(service, batch.slice(0, half))),
      ...(await callOrBisect(service, batch.slice(half))),
    ];
  }
}

/** A refused connection's error can have a code and no message. */
function describeError({ name, message, code }: Error & { code?: unknown }): string {
  const text = message || String(code);
  return name === "Error" ? text : `${name}: ${text}`;
}

/** Longer tags are left to the body. */
export const MAX_TAG_BYTES = 2048;

/** A message's severity and tags as attributes or headers. The tags are a JSON list, in ASCII. */
export function labelsOf({ severity, tags }: Message): Record<string, string> {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const list = tags?.length ? JSON.stringify(tags).replace(/[^ -~]/g, escape) : "";
  return { ...(severity && { severity }), ...(list && list.length <= MAX_TAG_BYTES && { tags: list }) };
}
