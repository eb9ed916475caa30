import type { DraftCondition } from "../../rule/model/draft";
import { isRecord, Place, Reading } from "../../rule/json/place";
import { FLINK_CONDITIONS, LOGIC_CLASSES, readCondition } from "../../rule/json/read-condition";
import type { Json } from "./document";

export type Language = "AVIATOR" | "GROOVY";

/** One level of a condition, as the builder shows it. Unlike the rule reader, it takes one that is half written. */
export type Shape =
  | { readonly kind: "expression"; readonly language: Language; readonly expression: string }
  | { readonly kind: "class"; readonly className: string; readonly args: readonly string[] }
  | { readonly kind: "AND" | "OR" | "NOT"; readonly parts: readonly Json[] }
  /** Only the JSON can change it. */
  | { readonly kind: "other" };

/** No condition is an empty expression. */
export function shapeOf(json: unknown): Shape {
  if (json == null || typeof json === "string")
    return { kind: "expression", language: "AVIATOR", expression: json ?? "" };
  if (!isRecord(json)) return { kind: "other" };
  const type = String(json.type ?? (json.className == null ? "AVIATOR" : "CLASS")).toUpperCase();
  const expression = json.expression ?? "";
  if ((type === "AVIATOR" || type === "GROOVY") && typeof expression === "string") {
    return { kind: "expression", language: type, expression };
  }
  const parts = [json.nestedConditions, json.conditions, [json.condition]].find(isConditionList);
  const logic = (["AND", "OR", "NOT"] as const).find(
    (kind) => kind === type || String(json.className).endsWith(FLINK_CONDITIONS + LOGIC_CLASSES[kind]),
  );
  if (logic) return parts ? { kind: logic, parts } : { kind: "other" };
  const isUnnamed = typeof json.className === "string" && json.className.trim() === "";
  const read = readCondition(new Place(isUnnamed ? { ...json, className: "?" } : json, new Reading()));
  return read?.kind === "class"
    ? { kind: "class", className: json.className as string, args: read.args }
    : { kind: "other" };
}

/** Changes a condition in place, or makes one. */
export function withExpression(json: unknown, language: Language, expression: string): Json {
  const shape = shapeOf(json);
  if (!isRecord(json) || shape.kind !== "expression") return { type: language, expression };
  return Object.assign(json, shape.language === language ? { expression } : { type: language, expression });
}

/** For a diagram. */
export function conditionText(condition: DraftCondition): string {
  switch (condition.kind) {
    case "expression":
      return condition.expression;
    case "AND":
    case "OR":
      return condition.parts.map((part) => `(${conditionText(part)})`).join(condition.kind === "AND" ? " && " : " || ");
    case "NOT":
      return `!(${conditionText(condition.parts[0])})`;
    default:
      return "className" in condition ? condition.className.split(".").at(-1)! : "";
  }
}

function isConditionList(list: unknown): list is Json[] {
  return Array.isArray(list) && list.length > 0 && list.every(isRecord);
}
