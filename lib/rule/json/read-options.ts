import type { FieldPath } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import type { DraftOptions } from "../model/draft";
import { LIMITS } from "../model/limits";
import type { EventScope } from "../model/rule";
import type { Place } from "./place";
import { type Notation, VENDOR_NOTATION } from "./read-condition";
import { readTime } from "./read-time";

const READERS: { readonly [Name in keyof DraftOptions]-?: (place: Place, notation: Notation) => DraftOptions[Name] } = {
  keyBy: readFieldPaths,
  timeouts: readTimeouts,
  having: (place, { language, readCondition }) => readCondition(place, language),
  release: (place) => place.oneOf(["ordered", "immediate"]),
  destination: (place) => place.text(),
  suppress: readTime,
  shadow: (place) => place.boolean(),
  onUpdate: (place) => place.oneOf(["restart", "drain"]),
  keep: readFieldPaths,
  maxRuns: (place) => place.integer(1, LIMITS.maxRuns),
  warmUp: readTime,
};
export const OPTION_NAMES = Object.keys(READERS) as (keyof DraftOptions)[];
const OPTION_FIELDS = [...OPTION_NAMES, "from"];

export function readOptions(place: Place | undefined): DraftOptions {
  return place?.isObject(OPTION_FIELDS) ? readOptionFields(place, VENDOR_NOTATION) : {};
}

/** From the vendor's `options`, or from the top of the short form. */
export function readOptionFields(place: Place, notation: Notation): DraftOptions {
  const options: Record<string, unknown> = {};
  for (const name of OPTION_NAMES) {
    const written = place.find(name === "keyBy" ? place.worded("keyBy", "by") : name);
    const value = written && READERS[name](written, notation);
    if (value !== undefined) options[name] = value;
  }
  return options;
}

/** The `from` and `keyBy` of a node or an aggregate. Only those that are written are set. */
export function readEventScope(place: Place): EventScope {
  const from = place.find("from")?.name();
  const written = place.either("keyBy", "by");
  const keyBy = written && readFieldPaths(written);
  return { ...(from !== undefined && { from }), ...(keyBy && { keyBy }) };
}

function readTimeouts(place: Place): boolean | "furthest" | undefined {
  if (typeof place.value === "boolean") return place.value;
  const isFurthest = typeof place.value === "string" && place.value.toLowerCase() === "furthest";
  return isFurthest ? "furthest" : place.expected('true, false or "furthest"');
}

function readFieldPaths(place: Place): FieldPath[] | undefined {
  return (typeof place.value === "string" ? [place] : place.list())?.flatMap((item) => {
    const text = item.text();
    if (place.reading.form === "short" && text?.includes(",") && !text.includes("`"))
      return item.error(`write several fields as a list: [${text}]`) ?? [];
    if (place.reading.form === "short" && text && /\w\(|[+*]/.test(text) && !text.includes("`"))
      item.warn("this is read as the name of one field, not as an expression; a source's fields can compute one");
    try {
      return text === undefined ? [] : [parseFieldPath(text)];
    } catch (error) {
      return item.error((error as Error).message) ?? [];
    }
  });
}
