// Turns a field's entry into the value that a pattern holds. An empty entry gives `undefined`. A faulty one is written
// as it was typed, so that the text does not lose it and the check refuses it.
import { formatDuration } from "../../core/duration";
import { timeJson } from "../../rule/json/pattern-json";
import { type ConditionForm, isEmpty, type Spelling, writeCondition } from "./condition";
import { type Json, setField } from "./document";
import { readDuration, readItems, readWholeNumber, valueOr } from "./entries";

export function timeValue(typed: string, isShort: boolean): unknown {
  return valueOr(() => (isShort ? formatDuration : timeJson)(readDuration(typed)), typed.trim() || undefined);
}

export function wholeNumberValue(typed: string): number | string | undefined {
  return valueOr(() => readWholeNumber(typed, 1, Number.MAX_SAFE_INTEGER), typed.trim() || undefined);
}

export function keyValue(typed: string, isShort: boolean): string | string[] | undefined {
  const fields = readItems(typed);
  return fields.length === 0 || (isShort && fields.length === 1) ? fields[0] : fields;
}

/** Sets the key of a step or an aggregate, under the name that it already has there. */
export function setKey(json: Json, typed: string, isShort: boolean): void {
  const written = ["by", "keyBy"].filter((name) => json[name] != null);
  for (const name of written.length > 0 ? written : [isShort ? "by" : "keyBy"])
    setField(json, name, keyValue(typed, isShort));
}

/** For a condition that may be left out, such as `having` or `until`. */
export function setOptionalCondition(json: Json, name: string, form: ConditionForm, spelling: Spelling): void {
  setField(json, name, isEmpty(form) ? undefined : writeCondition(form, json[name], spelling));
}
