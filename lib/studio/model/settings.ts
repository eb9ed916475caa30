import type { Draft } from "../../rule/model/draft";
import { type OptionsJson, timeJson } from "../../rule/json/pattern-json";
import { isRecord } from "../../rule/json/place";
import type { Rule, Skip } from "../../rule/model/rule";
import { type Json, jsonOf, objectIn, setField } from "./document";

const SKIP_SPELLINGS = ["afterMatchStrategy", "afterMatchSkipStrategy"];

/** The last option takes `options` with it, so that a rule that needs none stays one that Flink reads. */
export function setOption<Name extends keyof OptionsJson>(root: Json, name: Name, value?: OptionsJson[Name]): void {
  if (value === undefined && !(isRecord(root.options) && name in root.options)) return;
  const options = objectIn(root, "options");
  setField(options, name, value);
  if (Object.keys(options).length === 0) delete root.options;
}

export function setWindow(draft: Draft, window: Rule["window"]): void {
  if (!window) return setField(jsonOf(draft), "window", undefined);
  const json = objectIn(jsonOf(draft), "window");
  json.type = window.type;
  const isFlat = json.size != null || json.unit != null;
  Object.assign(isFlat ? json : objectIn(json, "time"), timeJson(window.size));
}

export function setSkip(draft: Draft, skip: Skip): void {
  const root = jsonOf(draft);
  const written = SKIP_SPELLINGS.filter((name) => root[name] != null);
  for (const name of written.length > 0 ? written : [SKIP_SPELLINGS[0]]) {
    const json = objectIn(root, name);
    json.type = skip.type;
    setField(json, "patternName", "step" in skip ? skip.step : undefined);
  }
}
