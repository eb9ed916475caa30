import type { Output } from "../engine/output/alert";
import type { KeyGroup } from "../engine/key-group";
import { dueByWatermark, isByWatermark } from "./due";
import { FORMAT, pack } from "./envelope";
import { encodeKeyItem, type KeyItem } from "./key-item";
import { MAX_STATE_BYTES, MAX_STATE_CHARACTERS } from "./limits";
import { pastLimit } from "../core/text";
import type { Pass } from "./pass";
import type { Due, Item } from "./store";

/** An idle key's offsets must outlast every retry of the batch that wrote them. This is Kafka's default retention. */
const IDLE_KEY_LIFE = 7 * 86_400_000;

/** The key as an item to store, within the size limit, and with its place in the index or its expiry. */
export function seal(
  pk: string,
  item: KeyItem,
  group: KeyGroup,
  storedDue: Due | undefined,
  pass: Pass,
  out: Output,
): Item {
  const body = packWithinLimit(item, group, out);
  const { state, waiting } = item;
  const dueAt = Math.min(state.due, waiting.events.at(0)?.time ?? Infinity);
  if (dueAt === Infinity) {
    const suppressesFor = state.keepUntil > state.clock ? state.keepUntil - state.clock : 0;
    return {
      pk,
      format: FORMAT,
      body,
      expiresAt: Math.ceil((pass.parts.now() + suppressesFor + IDLE_KEY_LIFE) / 1000),
    };
  }
  // Moving an entry costs two writes of the index. One that is early costs only a visit, unless that visit is now.
  const mayStay = storedDue && isByWatermark(storedDue) && storedDue.at <= dueAt && storedDue.at > pass.watermark;
  return { pk, format: FORMAT, body, due: mayStay ? storedDue : dueByWatermark(pk, dueAt) };
}

function packWithinLimit(item: KeyItem, group: KeyGroup, out: Output): Buffer {
  for (;;) {
    const text = encodeKeyItem(item);
    const body = text.length <= MAX_STATE_CHARACTERS ? pack(text) : undefined;
    if (body && body.length <= MAX_STATE_BYTES) return body;

    const excess = body
      ? pastLimit("state too large", body.length, "bytes", MAX_STATE_BYTES)
      : pastLimit("state too large", text.length, "characters before compression", MAX_STATE_CHARACTERS);
    if (item.state.dropOldest(out, `${excess}; the oldest runs were dropped`)) continue;
    out.notice({
      kind: "overflow",
      reason: `${excess}; the key forgot which alerts it was suppressing`,
      key: item.state.key,
    });
    item.state = group.create(item.state.key);
    return pack(encodeKeyItem(item));
  }
}
