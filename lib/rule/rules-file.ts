import { parseJson } from "../core/json";
import { RuleError } from "./model/fault";
import { syntaxFault, withoutBom } from "./json/json-text";
import { isRecord, pathSegment } from "./json/place";
import { COLUMNS, isRow, type RuleRow } from "./model/row";
import { looksLikeYaml, parseYaml } from "./yaml/yaml-text";

export { isRulesFileName } from "./model/row";

/** The other ways in which a rule table is exported, which a syntax error would not explain. */
const OTHER_FORMS: readonly (readonly [shape: RegExp, advice: string])[] = [
  [/^\{.*\}\r?\n\{/, "this is one rule a line: put them in a JSON list, between [ and ] and with commas"],
  [/^(?:[\w"]+[,;\t])+"?pattern\b/i, "this is CSV: export the rule table as a JSON list of rows"],
  [/^INSERT INTO /im, "this is SQL: export the rule table as a JSON list of rows"],
];

/**
 * The rows in a rules file, which holds one pattern, one row, or a list of either. A rule without an id gets `name`,
 * and in a list its number: `name-2`, or `2` without a name. Throws a `RuleError` if the text is neither JSON nor YAML; all other
 * faults are for `readRule` to find.
 */
export function parseRulesFile(text: string, name?: string): RuleRow[] {
  const { content, isYaml } = parseRulesContent(text);
  // A file of one YAML pattern stays text, so that the rule table gets its comments, and its faults their lines.
  if (isYaml && !Array.isArray(content) && !isRow(content)) return [rowOf(withoutBom(text), name ?? "1")];
  if (!Array.isArray(content)) return [rowOf(content, name ?? "1")];
  return content.map((entry, index) => rowOf(entry, name === undefined ? `${index + 1}` : `${name}-${index + 1}`));
}

/** What a rules file holds, before it is made into rows. Several YAML documents are a list. */
export function parseRulesContent(written: string): { content: unknown; isYaml: boolean } {
  const text = withoutBom(written);
  const isYaml = looksLikeYaml(text);
  const content = isYaml ? parseYamlContent(text) : parseJsonContent(text);
  refuseWrapper(content);
  return { content, isYaml };
}

function parseYamlContent(text: string): unknown {
  const documents = parseYaml(text);
  if (!Array.isArray(documents)) throw new RuleError([documents], "the rules file");
  return documents.length === 1 ? documents[0].value : documents.flatMap(({ value }) => value);
}

function parseJsonContent(text: string): unknown {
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
  if (!isRecord(content) || "nodes" in content || "steps" in content || isRow(content)) return;
  const name = Object.keys(content).find((key) => Array.isArray(content[key]) && content[key].some(isRow));
  if (name === undefined) return;
  const message = "a rules file holds the list of rows itself: remove the object around it";
  throw new RuleError([{ severity: "error", path: `$${pathSegment(name)}`, message }], "the rules file");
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
