import type { DraftCondition, LanguageName } from "../model/draft";
import { LIMITS, overLimit } from "../model/limits";
import { simpleName } from "../../core/nearest";
import type { Place } from "./place";
import type { DeclaredCondition } from "../model/registry";

/** The vendor's AND, OR, NOT and subtype are classes in a package whose name ends so. */
export const FLINK_CONDITIONS = "flink.cep.pattern.conditions.";
export const LOGIC_CLASSES = { AND: "RichAndCondition", OR: "RichOrCondition", NOT: "RichNotCondition" } as const;
export const SUBTYPE_CLASS = "SubtypeCondition";

const LOGIC = ["AND", "OR", "NOT"] as const;
const TYPES = ["AVIATOR", "GROOVY", "CLASS", "CUSTOM_ARGS", ...LOGIC] as const;
const OPERANDS = ["expression", "className", "args", "subClassName", "nestedConditions", "conditions", "condition"];
const FIELDS = ["type", "attributes", ...OPERANDS];

export function readCondition(place: Place, depth = 1): DraftCondition | undefined {
  // Only the Pattern builder can put a function here: JSON has none.
  const definition = place.value as DeclaredCondition | undefined;
  if (typeof definition === "function" || typeof definition?.test === "function")
    return { kind: "function", place, definition };
  if (typeof place.value === "string")
    return place.expected('an object such as {"type": "AVIATOR", "expression": "…"}');
  if (!isWithinLimits(place, depth) || !place.isObject(FIELDS)) return undefined;

  const written = place.find("type");
  const type = written ? written.oneOf(TYPES) : place.find("className") ? "CLASS" : "AVIATOR";
  if (type === undefined) return undefined;
  if (type === "CLASS" || type === "CUSTOM_ARGS") return readClass(place, depth);
  if (type !== "AVIATOR" && type !== "GROOVY") return readLogic(place, type, type, depth);

  refuseOtherOperands(place, type, ["expression"]);
  const source = place.at("expression");
  const expression = source.text();
  return expression === undefined ? undefined : { kind: "expression", place: source, type, expression };
}

/** How a form writes the conditions and values of `having`, `aggregates` and `alert`. */
export interface Notation {
  /** That of bare text. */
  readonly language: LanguageName;
  readonly readCondition: (place: Place, language: LanguageName) => DraftCondition | undefined;
}

export const VENDOR_NOTATION: Notation = { language: "AVIATOR", readCondition: readConditionOrText };

function readConditionOrText(place: Place, type: LanguageName): DraftCondition | undefined {
  if (typeof place.value !== "string") return readCondition(place);
  const expression = place.text();
  return expression === undefined ? undefined : { kind: "expression", place, type, expression };
}

export function isWithinLimits(place: Place, depth: number): boolean {
  const count = ++place.reading.conditions;
  if (count === LIMITS.conditions + 1) place.error(overLimit("conditions", count, LIMITS.conditions));
  if (depth > LIMITS.conditionDepth) place.error(overLimit("levels of conditions", depth, LIMITS.conditionDepth));
  return count <= LIMITS.conditions && depth <= LIMITS.conditionDepth;
}

/** Refuses operands that this type of condition would ignore. Null and empty ones pass, since exports write those. */
function refuseOtherOperands(place: Place, what: string, used: readonly string[]): void {
  const fields = place.value as Record<string, { length?: number } | null>;
  for (const name in fields) {
    if (used.includes(name) || !OPERANDS.includes(name) || fields[name] == null || fields[name].length === 0) continue;
    place.at(name).error(`${name} has no meaning in this ${what} condition`);
  }
}

function readClass(place: Place, depth: number): DraftCondition | undefined {
  const className = place.find("className")
    ? place.at("className").text()
    : place.at("className").error("a CLASS condition needs a className");
  if (className === undefined) return undefined;

  const logic = LOGIC.find((kind) => className.endsWith(FLINK_CONDITIONS + LOGIC_CLASSES[kind]));
  if (logic) return readLogic(place, logic, simpleName(className), depth);
  if (className.endsWith(FLINK_CONDITIONS + SUBTYPE_CLASS)) {
    refuseOtherOperands(place, SUBTYPE_CLASS, ["className", "subClassName"]);
    const subtype = place.at("subClassName").text();
    return subtype === undefined ? undefined : { kind: "subtype", place: place.at("subClassName"), className: subtype };
  }
  refuseOtherOperands(place, "CLASS", ["className", "args"]);
  return { kind: "class", place, className, args: argumentsOf(place) };
}

export function argumentsOf(condition: Place): string[] {
  return argumentPlaces(condition).map(readArgument);
}

/** `args` is a list, or one bare argument. */
export function argumentPlaces(condition: Place): Place[] {
  const args = condition.find("args");
  return args === undefined ? [] : ((Array.isArray(args.value) ? args.list() : undefined) ?? [args]);
}

function readArgument(place: Place): string {
  return ["string", "number", "bigint", "boolean"].includes(typeof place.value)
    ? String(place.value)
    : (place.expected("text") ?? "");
}

function readLogic(place: Place, kind: "AND" | "OR" | "NOT", what: string, depth: number): DraftCondition | undefined {
  const usual = what !== kind ? "nestedConditions" : kind === "NOT" ? "condition" : "conditions";
  const field = [usual, "nestedConditions", "conditions"].find((name) => place.find(name)) ?? usual;
  refuseOtherOperands(place, what, ["className", field]);

  const operands = place.at(field);
  const items = operands.isAbsent ? [] : field === "condition" ? [operands] : operands.list();
  if (items?.length === 0) return operands.error(`${what} has no ${field}`);
  if (items && items.length > 1 && kind === "NOT") operands.error(`${what} takes one condition, not ${items.length}`);
  if (items && items.length > 2 && what !== kind && kind !== "NOT") {
    operands.warn(`all ${items.length} conditions count here; the vendor's reader uses only the first two`);
  }
  const parts = items?.flatMap((item) => readCondition(item, depth + 1) ?? []);
  return parts?.length ? { kind, place, parts } : undefined;
}
