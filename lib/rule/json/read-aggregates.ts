import type { DraftAggregate, DraftExpression } from "../model/draft";
import { LIMITS, overLimit } from "../model/limits";
import { AGGREGATE_FUNCTIONS, type AggregateFunction } from "../model/rule";
import { inWords, type Place } from "./place";
import type { Notation } from "./read-condition";
import { readEventScope } from "./read-options";
import { readTime } from "./read-time";

const FIELDS = [
  ...AGGREGATE_FUNCTIONS,
  "window",
  "where",
  "from",
  "by",
  "keyBy",
  "excludeCurrent",
  "maxValues",
  "language",
];
const ADVICE = {
  within: "an aggregate's time is its window",
  when: "an aggregate's condition is its where",
  average: "did you mean avg?",
  mean: "did you mean avg?",
  distinct: "did you mean countDistinct?",
  total: "did you mean sum?",
};
const VARIABLE = /^[\p{L}_][\p{L}\p{N}_]*$/u;
/** Words that one of the languages would not read as a variable. */
const RESERVED = new Set(
  "event it true false null nil in as if else elsif for while return def var let new lambda end fn instanceof __proto__".split(
    " ",
  ),
);

export function readAggregates(place: Place | undefined, notation: Notation): DraftAggregate[] {
  const entries = place?.entries() ?? [];
  if (entries.length > LIMITS.aggregates)
    return place!.error(overLimit("aggregates", entries.length, LIMITS.aggregates)) ?? [];
  return entries.map(([name, definition]) => readAggregate(name, definition, notation));
}

/** An aggregate or an alert may have a `language` of its own. */
export function withOwnLanguage(owner: Place, notation: Notation): Notation {
  return { ...notation, language: owner.find("language")?.oneOf(["AVIATOR", "GROOVY"]) ?? notation.language };
}

/** Bare text, or an object that names its language. */
export function readExpression(place: Place, notation: Notation): DraftExpression | undefined {
  if (typeof place.value !== "string" && typeof place.value !== "object")
    return place.expected("a field or an expression");
  const written = notation.readCondition(place, notation.language);
  return !written || written.kind === "expression" ? written : place.expected("a field or an expression");
}

export function aggregateNameFault(name: string): string | undefined {
  if (RESERVED.has(name)) return `${name} is a word of the expression languages; choose another name`;
  if (VARIABLE.test(name) && name.length <= LIMITS.nameCharacters) return undefined;
  return "an aggregate's name is a variable, so it holds only letters, digits and _, and starts with no digit";
}

/** A faulty aggregate is still returned, so that conditions that use its name get no error of their own. */
function readAggregate(name: string, place: Place, outer: Notation): DraftAggregate {
  place.nodeName = name;
  const nameFault = aggregateNameFault(name);
  if (nameFault) place.error(nameFault);
  if (!place.hasOnly(FIELDS, ADVICE)) return { place, name, function: "count", window: 1 };

  const notation = withOwnLanguage(place, outer);
  if (place.reading.form === "short") place.refuseEmptyFields(["where", "from", "by"]);
  const kind = readFunction(place);
  const where = place.find("where");
  const maxValues = place.find("maxValues");
  if (kind && kind !== "countDistinct" && kind !== "seenBefore")
    maxValues?.error("only countDistinct and seenBefore have maxValues");
  const window = place.find("window")
    ? readTime(place.at("window"))
    : place.error("an aggregate needs a window, such as 1h");
  return {
    place,
    name,
    function: kind ?? "count",
    value: kind && readValue(place.at(kind), kind, notation),
    where: where && notation.readCondition(where, notation.language),
    window: window ?? 1,
    excludeCurrent: place.find("excludeCurrent")?.boolean(),
    maxValues: maxValues?.integer(1, LIMITS.maxValues),
    ...readEventScope(place),
  };
}

function readFunction(place: Place): AggregateFunction | undefined {
  const written = AGGREGATE_FUNCTIONS.filter((name) => Object.hasOwn(place.value as object, name));
  if (written.length === 1) return written[0];
  return place.error(
    written.length === 0
      ? `an aggregate needs one of ${inWords(AGGREGATE_FUNCTIONS, "or")}`
      : `an aggregate is one figure, but this has ${inWords(written, "and")}; give each a name of its own`,
  );
}

function readValue(place: Place, kind: AggregateFunction, notation: Notation): DraftExpression | undefined {
  if (typeof place.value === "number") return { place, type: notation.language, expression: String(place.value) };
  if (place.value !== "*") return readExpression(place, notation);
  return kind === "count" ? undefined : place.error(`${kind} needs a field or an expression; only count takes "*"`);
}
