import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../rule/json/place";
import { FLINK_CONDITIONS, LOGIC_CLASSES } from "../../rule/json/read-condition";
import type { LanguageName } from "../../rule/model/draft";
import { LOGIC_FIELDS } from "../../rule/yaml/short-condition";
import { type Alternatives, readAlternatives, writeAlternatives } from "./clauses";
import { type Json, setField } from "./document";
import { readItems } from "./entries";
import { translate } from "./translate";

/** A condition as it stands in the builder. `mode` says which of the other fields count. */
export interface ConditionForm {
  /** `any` is a step's explicit "any event". A condition of mode `other` can be changed only in the text. */
  mode: "rows" | "expression" | "any" | "class" | "AND" | "OR" | "NOT" | "other";
  language: LanguageName;
  rows: Alternatives;
  expression: string;
  className: string;
  /** None if a list with commas cannot show them. */
  args: string | undefined;
  parts: ConditionForm[];
}

/** How conditions are spelt at one place of a pattern. */
export interface Spelling {
  readonly isShort: boolean;
  /** That of bare text. */
  readonly language: LanguageName;
}

const LOGIC = ["AND", "OR", "NOT"] as const;
const PART_FIELDS = [...Object.values(LOGIC_FIELDS), "nestedConditions", "conditions", "condition"];

export function emptyCondition(language: LanguageName): ConditionForm {
  return { mode: "rows", language, rows: [], expression: "", className: "", args: "", parts: [] };
}

export function isEmpty({ mode, rows, expression }: ConditionForm): boolean {
  return mode === "rows" ? rows.length === 0 : mode === "expression" && expression.trim() === "";
}

/** Unlike the rule reader, this takes a condition that is half written. */
export function readConditionForm(json: unknown, language: LanguageName): ConditionForm {
  const empty = emptyCondition(language);
  const text = expressionIn(json, language);
  if (text) {
    const rows = text.expression === "" ? [] : readAlternatives(text.expression, text.language);
    return rows ? { ...empty, language: text.language, rows } : { ...empty, ...text, mode: "expression" };
  }
  if (!isRecord(json)) return { ...empty, mode: "other" };
  const className = json.class ?? json.className;
  const logic = LOGIC.find(
    (kind) =>
      LOGIC_FIELDS[kind] in json ||
      String(json.type).toUpperCase() === kind ||
      String(className).endsWith(FLINK_CONDITIONS + LOGIC_CLASSES[kind]),
  );
  const field = partFieldOf(json);
  if (logic && field) {
    const inner = Object.values<string>(LOGIC_FIELDS).includes(field) ? language : "AVIATOR";
    return { ...empty, mode: logic, parts: [json[field]].flat().map((part) => readConditionForm(part, inner)) };
  }
  if (typeof className !== "string" || className.includes(FLINK_CONDITIONS)) return { ...empty, mode: "other" };
  const args = [json.args ?? []].flat().map(String);
  const isListable = isDeepStrictEqual(readItems(args.join(", ")), args);
  return { ...empty, mode: "class", className, args: isListable ? args.join(", ") : undefined };
}

/** The expression that a value holds, in any spelling. A missing value holds an empty one. */
export function expressionIn(
  json: unknown,
  language: LanguageName,
): { language: LanguageName; expression: string } | undefined {
  if (json == null || typeof json !== "object") return { language, expression: String(json ?? "") };
  if (!isRecord(json)) return undefined;
  const { groovy, aviator, className, type = null, expression } = json;
  if (typeof groovy === "string") return { language: "GROOVY", expression: groovy };
  if (typeof aviator === "string") return { language: "AVIATOR", expression: aviator };
  const named = type === null ? className == null && "expression" in json && "AVIATOR" : String(type).toUpperCase();
  const isExpression = (named === "AVIATOR" || named === "GROOVY") && typeof (expression ?? "") === "string";
  return isExpression ? { language: named, expression: String(expression ?? "") } : undefined;
}

/** The condition on one line. For rows and expressions, this is what the rule holds. */
export function conditionText(form: ConditionForm): string {
  const { mode, parts } = form;
  if (mode === "rows") return writeAlternatives(form.rows, form.language);
  if (mode === "expression") return form.expression;
  if (mode === "class") return form.className.split(".").at(-1)!;
  if (mode === "any" || mode === "other") return mode === "any" ? "any event" : "…";
  const all = parts.map((part) => `(${conditionText(part)})`).join(mode === "AND" ? " && " : " || ");
  return mode === "NOT" ? `!${all}` : all;
}

/** The same condition as rows, or as an expression in this language. Nothing if that would lose or change any of it. */
export function converted(form: ConditionForm, to: "rows" | LanguageName): ConditionForm | undefined {
  const language = to === "rows" ? form.language : to;
  // Another mode may hide an earlier expression or rows, and only one of the two is ever kept.
  if (form.expression === "") {
    if (to === "rows") return { ...form, mode: "rows" };
    return { ...form, mode: "expression", language, rows: [], expression: writeAlternatives(form.rows, to) };
  }
  if (to === "rows") {
    const rows = form.expression.trim() === "" ? [] : readAlternatives(form.expression, language);
    return rows && { ...form, mode: "rows", rows, expression: "" };
  }
  const expression = translate(form.expression, form.language, to);
  return expression === undefined ? undefined : { ...form, mode: "expression", language, expression };
}

/** Whether the two would be written alike, so that the author's own spelling can stay. */
export function isSameCondition(one: ConditionForm, other: ConditionForm | undefined): boolean {
  const contentOf = (form: ConditionForm): unknown =>
    form.mode === "rows" || form.mode === "expression"
      ? [isEmpty(form) || form.language, conditionText(form)]
      : [form.mode, form.className, form.args, form.parts.map(contentOf)];
  return other !== undefined && isDeepStrictEqual(contentOf(one), contentOf(other));
}

/** The value to put in the place of `old`, which is changed in place where it can be. Nothing for any event. */
export function writeCondition(form: ConditionForm, old: unknown, spelling: Spelling): unknown {
  const before = readConditionForm(old, spelling.language);
  if (form.mode === "any") return undefined;
  if (form.mode === "other" || (old != null && isSameCondition(form, before))) return old;
  if (form.mode === "rows" || form.mode === "expression")
    return writeExpression(conditionText(form), form.language, old, spelling);
  if (form.mode === "class") {
    const json: Json = before.mode === "class" ? (old as Json) : spelling.isShort ? {} : { type: "CLASS" };
    json[spelling.isShort && !("className" in json) ? "class" : "className"] = form.className.trim();
    const args = readItems(form.args ?? "");
    if (form.args !== before.args) setField(json, "args", args.length > 0 ? args : undefined);
    return json;
  }
  const json = old as Json;
  const field = partFieldOf(json)!;
  const inner = Object.values<string>(LOGIC_FIELDS).includes(field) ? spelling : VENDOR_SPELLING;
  const parts = [json[field]].flat().map((part, index) => writeCondition(form.parts[index], part, inner));
  json[field] = Array.isArray(json[field]) ? parts : parts[0];
  return json;
}

export const VENDOR_SPELLING: Spelling = { isShort: false, language: "AVIATOR" };

export function writeExpression(expression: string, language: LanguageName, old: unknown, spelling: Spelling): unknown {
  if (isRecord(old) && "expression" in old && expressionIn(old, language)) {
    const isSameLanguage = expressionIn(old, language)!.language === language;
    return Object.assign(old, isSameLanguage ? { expression } : { type: language, expression });
  }
  if (language === spelling.language && (spelling.isShort || typeof old === "string")) return expression;
  return spelling.isShort ? { [language.toLowerCase()]: expression } : { type: language, expression };
}

function partFieldOf(json: Json): string | undefined {
  return PART_FIELDS.find((name) => [json[name] ?? []].flat().length > 0);
}
