import { parseJson, stringifyJson } from "../../core/json";
import { withoutBom } from "../../rule/json/json-text";
import { isRecord } from "../../rule/json/place";
import { setOption } from "./settings";

/** Without white space, since the column may be narrow. What is no pattern stays as it is, for the check to refuse. */
export function patternToPublish(text: string, shadow: boolean): string {
  let pattern: unknown;
  try {
    pattern = parseJson(withoutBom(text));
  } catch {
    return text;
  }
  if (!isRecord(pattern) || !isRecord(pattern.options ?? {})) return text;
  setOption(pattern, "shadow", shadow || undefined);
  return stringifyJson(pattern);
}
