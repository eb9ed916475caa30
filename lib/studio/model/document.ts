import { parseJson, stringifyJson } from "../../core/json";
import { withoutBom } from "../../rule/json/json-text";
import { isRecord, Reading } from "../../rule/json/place";
import { readPattern } from "../../rule/json/read-pattern";
import type { Draft } from "../../rule/model/draft";
import { looksLikeYaml, parseYaml } from "../../rule/yaml/yaml-text";
import { valueOr } from "./entries";
import { layOut } from "./layout";
import { trackYaml } from "./yaml-patch";

export type Json = Record<string, unknown>;

export function isYaml(text: string): boolean {
  return looksLikeYaml(withoutBom(text));
}

/** Reads a pattern in either form, as far as it can be. Nothing if the text is no YAML mapping or JSON object. */
export function openPattern(text: string): Draft | undefined {
  const json = valueOr(() => parsePattern(withoutBom(text)), undefined);
  return isRecord(json) ? readPattern(json, new Reading(), isYaml(text)) : undefined;
}

/**
 * Lets `change` alter the values under the pattern's draft, and gives the new text, in the syntax of the old one.
 * Text that cannot be opened, or that `change` leaves alone, comes back as it is.
 */
export function editPattern(text: string, change: (draft: Draft) => void): string {
  const draft = openPattern(text);
  if (!draft) return text;
  const json = jsonOf(draft);
  const before = stringifyJson(json);
  const writeYaml = isYaml(text) ? trackYaml(withoutBom(text), json) : undefined;
  change(draft);
  const after = stringifyJson(json);
  return after === before ? text : writeYaml ? writeYaml() : layOut(after);
}

export function isShort({ place }: Draft): boolean {
  return place.reading.form === "short";
}

export function jsonOf({ place }: Pick<Draft, "place">): Json {
  return place.value as Json;
}

/** The object in a field, which is made if there is none. */
export function objectIn(owner: Json, name: string): Json {
  if (!isRecord(owner[name])) owner[name] = {};
  return owner[name] as Json;
}

/** `undefined` takes the field away, but leaves a null, which is how the vendor's tools say the same. */
export function setField(owner: Json, name: string, value: unknown): void {
  if (value !== undefined) owner[name] = value;
  else if (owner[name] !== null) delete owner[name];
}

/** Gives an object these fields in this order. The names are the author's, so one may be `__proto__`. */
export function refill(owner: Json, entries: readonly (readonly [string, unknown])[]): Json {
  for (const name of Object.keys(owner)) delete owner[name];
  for (const [name, value] of entries)
    Object.defineProperty(owner, name, { value, enumerable: true, writable: true, configurable: true });
  return owner;
}

/** Changes the object in a field, and takes the field away if that leaves it empty. */
export function editObjectIn(owner: Json, name: string, change: (json: Json) => void): void {
  const json = isRecord(owner[name]) ? owner[name] : {};
  const wasEmpty = Object.keys(json).length === 0;
  change(json);
  if (Object.keys(json).length > 0) owner[name] = json;
  else if (!wasEmpty) delete owner[name];
}

function parsePattern(text: string): unknown {
  if (!looksLikeYaml(text)) return parseJson(text);
  const documents = parseYaml(text);
  // An alias shares its anchor's object, and an edit of one must not change the other.
  return Array.isArray(documents) && documents.length === 1
    ? JSON.parse(JSON.stringify(documents[0].value))
    : undefined;
}
