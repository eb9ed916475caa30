import { parseDocument } from "yaml";
import { isObject } from "../formats/json-event";
import { checkSources, type Sources } from "../formats/source-settings";
import { readRulesText } from "./load-project";

/** Reads the file of `--sources`. An error names the file, and the line or the setting. */
export async function loadSources(file: string): Promise<Sources> {
  try {
    return parseSources(await readRulesText(file));
  } catch (cause) {
    throw new Error(`--sources ${file}: ${(cause as Error).message}`, { cause });
  }
}

/** YAML or JSON. The sources may stand under `sources:`, as they do in `serverless.yml`. */
export function parseSources(text: string): Sources {
  // Text that was copied from a page may come with a code fence and no-break spaces.
  const plain = text
    .replace(/\r\n?/g, "\n")
    .replace(/^```.*$/gm, "")
    .replace(/(?<=^[ \u00a0]*|:)\u00a0/gm, " ");
  const document = parseDocument(plain, { merge: true });
  // An unknown tag is only a warning to YAML, and would turn `failed: !ok` into an empty text.
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const cause = fault.message.split("\n")[0].replace(/:$/, "");
    const mayNeedQuotes = !["DUPLICATE_KEY", "TAB_AS_INDENT", "MULTIPLE_DOCS"].includes(fault.code);
    throw new Error(
      `${cause}${mayNeedQuotes ? '. Quote an expression that starts with "!" or holds ": ", "," or brackets' : ""}`,
    );
  }
  const written: unknown = document.toJS();
  const inner = isObject(written) && Object.keys(written).length === 1 ? written.sources : undefined;
  const isWrapped = isObject(inner) && Object.values(inner).every(isObject) && !("fields" in inner);
  return checkSources(isWrapped ? inner : written);
}
