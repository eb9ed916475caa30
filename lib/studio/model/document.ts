// The builder has no form of a rule of its own. It reads the author's JSON with the rule reader, and each edit changes
// only the fields that it is about, in that same JSON. So whatever the builder does not show survives it.
import { parseJson, stringifyJson } from "../../core/json";
import { type Draft, type DraftChain, type DraftNode, nodesOf } from "../../rule/model/draft";
import { withoutBom } from "../../rule/json/json-text";
import { isRecord, type Place, Reading } from "../../rule/json/place";
import { readPattern } from "../../rule/json/read-pattern";
import { isShortForm } from "../../rule/yaml/read-short-form";
import { layOut } from "./layout";

export type Json = Record<string, unknown>;

/** A chain, and the object that holds its `nodes` and `edges`. */
export interface Graph {
  readonly place: Place;
  readonly chain: DraftChain;
}

/** Nothing if the text is no JSON object in the vendor's form. The draft's places hold the parsed JSON, which edits change. */
export function openPattern(text: string): Draft | undefined {
  try {
    const json = parseJson(withoutBom(text));
    return isRecord(json) && !isShortForm(json) ? readPattern(json, new Reading()) : undefined;
  } catch {
    return undefined;
  }
}

export function textOf(draft: Draft): string {
  return layOut(stringifyJson(draft.place.value));
}

export function jsonOf({ place }: { readonly place: Place }): Json {
  return place.value as Json;
}

export function graphOf({ place, group }: DraftNode): Graph | undefined {
  return group && { place, chain: group };
}

export function graphsOf(draft: Draft): Graph[] {
  return [draft, ...nodesOf(draft.chain).flatMap((node) => graphOf(node) ?? [])];
}

/** The object in a field, which is made if there is none. */
export function objectIn(owner: Json, name: string): Json {
  if (!isRecord(owner[name])) owner[name] = {};
  return owner[name] as Json;
}

/** `undefined` takes the field away, but leaves a null, which is how some writers say the same. */
export function setField(owner: Json, name: string, value: unknown): void {
  if (value !== undefined) owner[name] = value;
  else if (owner[name] !== null) delete owner[name];
}
