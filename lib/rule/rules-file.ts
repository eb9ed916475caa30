import { parseJson } from "../core/json";
import { RuleError } from "./model/fault";
import { syntaxFault, withoutBom } from "./json/json-text";
import { isRecord, pathSegment } from "./json/place";
import type { RuleRow } from "./read-rule";

export const COLUMNS = ["id", "version", "pattern", "function", "tenant", "effective_at", "enabled"];

/** The other ways in which a rule table is exported, which a syntax error would not explain. */
const OTHER_FORMS: readonly (readonly [shape: RegExp, advice: string])[] = [
  [/^\{.*\}\r?\n\{/, "this is one rule a line: put them in a JSON list, between [ and ] and with commas"],
  [/^(?:[\w"]+[,;\t])+"?pattern\b/i, "this is CSV: export the rule table as a JSON list of rows"],
  [/^INSERT INTO /im, "this is SQL: export the rule table as a JSON list of rows"],
];

/**
 * The rows in a rules file, which holds one pattern, one row, or a list of either. A rule without an id gets `name`,
 * and in a list its number: `name-2`, or `2` without a name. Throws a `RuleError` if the text is not JSON; all other
 * faults are for `readRule` to find.
 */
export function parseRulesFile(text: string, name?: string): RuleRow[] {
  const content = parseContent(withoutBom(text));
  refuseWrapper(content);
  if (!Array.isArray(content)) return [rowOf(content, name ?? "1")];
  return content.map((entry, index) => rowOf(entry, name === undefined ? `${index + 1}` : `${name}-${index + 1}`));
}

function parseContent(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    const fault = syntaxFault(text);
    const form = OTHER_FORMS.find(([shape]) => shape.test(text));
    throw new RuleError([form ? { ...fault, message: form[1] } : fault], "the rules file");
  }
}

/** Some tools export a table as `{"rules": [row, …]}`. */
function refuseWrapper(content: unknown): void {
  if (!isRecord(content) || "nodes" in content || isRow(content)) return;
  const name = Object.keys(content).find((key) => Array.isArray(content[key]) && content[key].some(isRow));
  if (name === undefined) return;
  const message = "a rules file holds the list of rows itself: remove the object around it";
  throw new RuleError([{ severity: "error", path: `$${pathSegment(name)}`, message }], "the rules file");
}

function isRow(entry: unknown): boolean {
  return isRecord(entry) && Object.keys(entry).some((name) => name.toLowerCase() === "pattern");
}

function rowOf(entry: unknown, defaultId: string): RuleRow {
  // Some databases export their column names in upper case.
  const fields = Object.entries(isRecord(entry) ? entry : {}).map(
    ([name, value]) => [name.toLowerCase(), value] as const,
  );
  const columns = Object.fromEntries(fields.filter(([name]) => COLUMNS.includes(name)));
  if (!("pattern" in columns)) return { id: defaultId, version: 1, pattern: entry as object };

  const { id, version } = columns;
  return {
    ...columns,
    id: typeof id === "number" || typeof id === "bigint" ? String(id) : (id ?? defaultId),
    version: typeof version === "string" && /^\d+$/.test(version) ? Number(version) : (version ?? 1),
  } as RuleRow;
}
