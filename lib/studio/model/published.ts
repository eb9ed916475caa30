import { stringifyJson } from "../../core/json";
import { isRecord } from "../../rule/json/place";
import { editPattern, isShort, isYaml, jsonOf, openPattern, setField } from "./document";
import { editOptions } from "./write-form";

/**
 * The pattern as a shadow or not, in the form that it was written in. YAML keeps its comments. JSON loses its white
 * space, since the column may be narrow. What is no pattern stays as it is, for the check to refuse.
 */
export function patternToPublish(text: string, shadow: boolean): string {
  const edited = editPattern(text, (draft) => {
    if (isShort(draft) || isRecord(jsonOf(draft).options ?? {}))
      editOptions(draft, (options) => setField(options, "shadow", shadow || undefined));
  });
  const draft = isYaml(edited) ? undefined : openPattern(edited);
  return draft ? stringifyJson(jsonOf(draft)) : edited;
}
