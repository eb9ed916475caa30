import { inWords, isRecord, type Place } from "../json/place";
import { argumentsOf, isWithinLimits, type Notation, readCondition } from "../json/read-condition";
import type { DraftCondition, LanguageName } from "../model/draft";

export const LOGIC_FIELDS = { AND: "all", OR: "any", NOT: "not" } as const;
const KINDS = ["groovy", "aviator", "class", "subtype", "all", "any", "not"] as const;

export function shortNotation(language: LanguageName): Notation {
  return { language, readCondition: readShortCondition };
}

/** An expression, or an object with one of `KINDS`. */
function readShortCondition(place: Place, language: LanguageName, depth = 1): DraftCondition | undefined {
  const { value } = place;
  // The library may pass a function, and a condition of the vendor's form may be pasted in.
  if (
    typeof value === "function" ||
    (isRecord(value) && ("test" in value || "expression" in value || "className" in value))
  )
    return readCondition(place, depth);
  if (!isWithinLimits(place, depth)) return undefined;
  if (!isRecord(value)) return readText(place, language);

  const errorsBefore = place.reading.errors;
  place.hasOnly("class" in value ? [...KINDS, "args"] : KINDS);
  if (place.reading.errors > errorsBefore) return undefined;
  const [kind, ...others] = KINDS.filter((name) => name in value);
  if (!kind || others.length > 0)
    return place.error(`a condition is text, or has exactly one of ${inWords(KINDS, "or")}`);

  const operand = place.at(kind);
  if (kind === "groovy" || kind === "aviator") return readText(operand, kind === "groovy" ? "GROOVY" : "AVIATOR");
  if (kind === "class" || kind === "subtype") {
    const className = operand.text();
    if (className === undefined) return undefined;
    return kind === "class"
      ? { kind, place, className, args: argumentsOf(place) }
      : { kind, place: operand, className };
  }
  const items = kind === "not" ? [operand] : operand.list();
  if (items?.length === 0) return operand.error(`${kind} needs at least one condition`);
  const parts = items?.flatMap((item) => readShortCondition(item, language, depth + 1) ?? []);
  return parts?.length ? { kind: kind === "all" ? "AND" : kind === "any" ? "OR" : "NOT", place, parts } : undefined;
}

function readText(place: Place, type: LanguageName): DraftCondition | undefined {
  if (Array.isArray(place.value))
    return place.error("a condition is not a list; join its parts with &&, or put it in quotes if it starts with [");
  const expression = typeof place.value === "boolean" ? String(place.value) : place.value;
  if (typeof expression !== "string" || expression.trim() === "") return place.expected("a condition");
  return { kind: "expression", place, type, expression };
}
