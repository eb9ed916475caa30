import type { Alert, Notice, Position } from "../engine/output/alert";
import { digest } from "../core/digest";
import { parseJson, stringifyJson } from "../core/json";
import type { Rule } from "../rule/model/rule";
import { pastLimit } from "../core/text";
import type { Destinations, Message, Sink } from "./delivery/sink";

export type Route = "alerts" | "shadow" | "notices" | `named:${string}`;

/** A message and where it goes. */
export interface Letter extends Omit<Message, "group"> {
  readonly route: Route;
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

/** The alert's letter and, if it had to be cut down, the notice that says so. */
export function alertLetter(
  alert: Alert,
  rule: Rule,
  positions: () => Record<string, Position[]>,
  destinations: Destinations,
): [Letter, Notice?] {
  const { destination } = rule.options;
  const route: Route = alert.shadow ? "shadow" : destination === undefined ? "alerts" : `named:${destination}`;
  const letter = { route, id: alert.id, kind: alert.kind, ruleId: alert.ruleId, body: bodyOf(alert) };
  const limit = roomOn(destinations, route);
  if (fits(letter.body, limit)) return [letter];

  const { events, output, ...rest } = alert;
  const bare = { ...rest, events: {}, oversized: true };
  const placed = { ...bare, positions: positions() };
  const body = firstThatFits([{ ...placed, output }, placed, bare], limit);
  const reason = `${pastLimit("alert too large", Buffer.byteLength(letter.body), "bytes", limit)}; ${alert.id} was sent without its events`;
  const { ruleId, ruleVersion, tenant, key } = alert;
  return [
    { ...letter, body },
    { kind: "overflow", reason, ruleId, ruleVersion, tenant, key },
  ];
}

/** `occasion` tells apart notices that have the same words. */
export function noticeLetter(notice: Notice, occasion: string, destinations: Destinations): Letter {
  const id = digest(occasion + stringifyJson(notice), 32);
  const whole = { id, ...notice };
  const shorter = notice.record ? [{ ...whole, record: { position: notice.record.position } }] : [];
  const body = firstThatFits([whole, ...shorter], roomOn(destinations, "notices"));
  return { route: "notices", id, kind: notice.kind, ruleId: notice.ruleId, body };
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
