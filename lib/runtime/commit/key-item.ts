// A key's own item. Only a flush writes one, for a key that has outlived its journal entry.
import { digest } from "../../core/digest";
import type { KeySummary } from "./entry";
import { FORMAT, pack, unpack } from "./envelope";
import { expiryAt, type Item } from "./store";

export const KEY_PREFIX = "key#";

/** The index of due items is spread over this many partition keys. */
export const INDEX_SHARDS = 16;

/** An item outlasts its state by this much on the wall clock, since the watermark may stall or the stack be stopped. */
const EXPIRY_MARGIN = 30 * 86_400_000;
/** A tombstone only has to keep a slow flush from writing an older state back, and a flush is over within minutes. */
const TOMBSTONE_LIFE = 86_400_000;

/** The body is this as a line of JSON, and then the key's state. An ended key's item has an empty body. */
type ItemHeader = [text: string, expiresAt: number | null];

/** Any key gives a short name of valid UTF-8, and the index holds no users' data. */
export function keyHash(groupId: string, text: string): string {
  return digest(groupId + JSON.stringify(text), 32);
}

export function keyPk(groupId: string, text: string): string {
  return `${KEY_PREFIX}${groupId}#${keyHash(groupId, text)}`;
}

export function groupIdOf(pk: string): string {
  return pk.split("#")[1];
}

/** `watermark` and `now` tell how much longer the state is needed, by the wall clock. */
export function keyItem(key: KeySummary, state: string, entry: number, watermark: number, now: number): Item {
  const { groupId, text, timerAt, expiresAt } = key;
  const pk = keyPk(groupId, text);
  const item = { pk, format: FORMAT, entry, body: pack(`${JSON.stringify([text, expiresAt])}\n${state}`) };
  if (timerAt < Infinity)
    return { ...item, due: { shard: Number.parseInt(pk.slice(-2), 16) % INDEX_SHARDS, at: timerAt } };
  if (expiresAt === Infinity) return item;
  const timeLeft = expiresAt - (watermark > -Infinity ? watermark : Math.min(now, expiresAt));
  return { ...item, expiresAt: expiryAt(now + timeLeft + EXPIRY_MARGIN) };
}

export function tombstone(pk: string, entry: number | undefined, now: number): Item {
  return { pk, format: FORMAT, entry, body: pack(""), expiresAt: expiryAt(now + TOMBSTONE_LIFE) };
}

/** Gives `undefined` for an ended key. Throws if the item is damaged. */
export function openKeyItem({ body }: Item): { text: string; expiresAt: number; state: string } | undefined {
  const content = unpack(body).toString();
  if (content === "") return undefined;
  const end = content.indexOf("\n");
  const [text, expiresAt] = JSON.parse(content.slice(0, end)) as ItemHeader;
  return { text, expiresAt: expiresAt ?? Infinity, state: content.slice(end + 1) };
}
