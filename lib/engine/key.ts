import { formatCount } from "../core/text";
import { type Event, type FieldPath, isTopField, readField } from "../core/event";
import { valueText } from "../core/lists";

export { valueText };

/** Leaves room, in DynamoDB's 2,048 bytes, for what names the key's definition. */
const MAX_KEY_BYTES = 1_900;

/** The event's key values, or `undefined` if one is absent or null. */
export function keyOf(event: Event, paths: readonly FieldPath[]): unknown[] | undefined {
  const key = new Array<unknown>(paths.length);
  for (let i = 0; i < paths.length; i++) {
    const value = readField(event, paths[i]);
    if (value === undefined || value === null) return undefined;
    key[i] = value;
  }
  return key;
}

/** Two keys of one definition are the same key exactly if they have the same text, as `7` and `"7"` do. */
export function keyText(key: readonly unknown[]): string {
  return key.length === 1 ? valueText(key[0]) : JSON.stringify(key.map(valueText));
}

/** As `keyOf`, but gives one value whose `valueText` is the key's text. For a key of one field it allocates nothing. */
export function keyValueOf(event: Event, paths: readonly FieldPath[]): unknown {
  if (paths.length !== 1) {
    const key = keyOf(event, paths);
    return key && keyText(key);
  }
  const path = paths[0];
  const value = isTopField(event, path) ? event[path[0]] : readField(event, path);
  return value === null ? undefined : value;
}

/** Why this key cannot be used, if it cannot. */
export function keyFault(text: string): string | undefined {
  if (text.length * 3 <= MAX_KEY_BYTES) return undefined;
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_KEY_BYTES) return undefined;
  return `key too long: ${formatCount(bytes)} bytes (limit ${formatCount(MAX_KEY_BYTES)})`;
}
