import { inflateRawSync } from "node:zlib";
import type { Alert, Notice, Position } from "../../engine/output/alert";
import { digest } from "../../core/digest";
import { parseJson, stringifyJson } from "../../core/json";
import type { Rule } from "../../rule/model/rule";
import { pastLimit } from "../../core/text";
import { compress, type EncodedOutbox } from "../commit/entry";
import { keyHash } from "../commit/key-item";
import type { Destinations, Message, Sink } from "./sink";

export type Route = "alerts" | "shadow" | "notices" | `named:${string}`;

/** A message, and where it goes. */
export interface OutboxMessage extends Omit<Message, "group"> {
  readonly route: Route;
  /** The key that raised it, if any. */
  readonly key?: readonly [groupId: string, text: string];
}

/** How much of a record a notice quotes when it cannot quote it all. */
export const QUOTED_BYTES = 48 * 1024;

export function sinkOf(destinations: Destinations, route: Route): Sink | undefined {
  if (route === "alerts" || route === "shadow" || route === "notices") return destinations[route];
  return destinations.named.get(route.slice("named:".length));
}

export function fits(body: string, maxBytes: number): boolean {
  return body.length * 3 <= maxBytes || Buffer.byteLength(body) <= maxBytes;
}

/** The alert's message and, if it had to be cut down, the notice that says so. */
export function alertMessage(
  alert: Alert,
  rule: Rule,
  positions: () => Record<string, Position[]>,
  destinations: Destinations,
): [OutboxMessage, Notice?] {
  const { destination } = rule.options;
  const route: Route = alert.shadow ? "shadow" : destination === undefined ? "alerts" : `named:${destination}`;
  const { id, kind, ruleId, ruleVersion, tenant, key, severity, tags } = alert as Alert &
    Pick<Message, "severity" | "tags">;
  const message = { route, id, kind, ruleId, severity, tags, body: bodyOf(alert) };
  const limit = roomOn(destinations, route);
  if (fits(message.body, limit)) return [message];

  const { events, output, ...rest } = alert;
  const bare = { ...rest, events: {}, oversized: true };
  const placed = { ...bare, positions: positions() };
  const body = firstThatFits([{ ...placed, output }, placed, bare], limit);
  const reason = `${pastLimit("alert too large", Buffer.byteLength(message.body), "bytes", limit)}; ${alert.id} was sent without its events`;
  return [
    { ...message, body },
    { kind: "overflow", reason, ruleId, ruleVersion, tenant, key },
  ];
}

/** `occasion` tells apart notices that have the same words. */
export function noticeMessage(notice: Notice, occasion: string, destinations: Destinations): OutboxMessage {
  const id = digest(occasion + stringifyJson(notice), 32);
  const whole = { id, ...notice };
  const shorter = notice.record ? [{ ...whole, record: { position: notice.record.position } }] : [];
  const body = firstThatFits([whole, ...shorter], roomOn(destinations, "notices"));
  return { route: "notices", id, kind: notice.kind, ruleId: notice.ruleId, body };
}

/** What a sink gets. Messages of one key share a group, which destinations that keep an order go by. */
export function sendableForm({ route: _route, key, ...message }: OutboxMessage): Message {
  return { ...message, group: key ? keyHash(...key) : message.id };
}

/** One outbox for each destination. Its text has two lines for each message: all but the body, and the body. */
export function encodeOutboxes(messages: readonly OutboxMessage[]): EncodedOutbox[] {
  const lines = new Map<Route, string[]>();
  for (const { route, body, ...rest } of messages) {
    if (!lines.has(route)) lines.set(route, []);
    lines.get(route)!.push(`${JSON.stringify(rest)}\n${body}`);
  }
  return [...lines].map(([route, own]) => ({ route, count: own.length, bytes: compress(own.join("\n")) }));
}

export function decodeOutbox({ route, count, bytes }: EncodedOutbox): OutboxMessage[] {
  const lines = inflateRawSync(bytes).toString().split("\n");
  return Array.from({ length: count }, (_, index) => ({
    ...(JSON.parse(lines[2 * index]) as Omit<OutboxMessage, "route" | "body">),
    route,
    body: lines[2 * index + 1],
  }));
}

/** The shortest form of an alert's or a notice's body. */
export function withoutEvents(body: string): string {
  const { events, output, record, ...rest } = parseJson(body) as Partial<Pick<Alert, "events" | "output"> & Notice>;
  return bodyOf(
    events ? { ...rest, events: {}, oversized: true } : { ...rest, record: record && { position: record.position } },
  );
}

/** Whatever is refused must still fit the dead-letter queue. */
function roomOn(destinations: Destinations, route: Route): number {
  return Math.min(sinkOf(destinations, route)?.maxBytes ?? Infinity, destinations.deadLetters.maxBytes);
}

/** SQS and SNS take only XML's characters, and JSON leaves these two unescaped. Escaped here, they count towards the size. */
function bodyOf(form: object): string {
  return stringifyJson(form).replace(/[\ufffe\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

function firstThatFits(forms: readonly object[], limit: number): string {
  let body = "";
  for (const form of forms) if (fits((body = bodyOf(form)), limit)) break;
  return body;
}
