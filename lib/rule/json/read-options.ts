import type { FieldPath } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import type { DraftOptions } from "../model/draft";
import { LIMITS } from "../model/limits";
import type { EventScope } from "../model/rule";
import type { Place } from "./place";
import { readConditionOrText } from "./read-condition";
import { readTime } from "./read-time";

const READERS: { readonly [Name in keyof DraftOptions]-?: (place: Place) => DraftOptions[Name] } = {
  keyBy: readFieldPaths,
  timeouts: readTimeouts,
  having: (place) => readConditionOrText(place, "AVIATOR"),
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
  const options: Record<string, unknown> = {};
  if (!place?.isObject(OPTION_FIELDS)) return options;
  for (const name of OPTION_NAMES) {
    const written = place.find(name);
    const value = written && READERS[name](written);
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
    try {
      return text === undefined ? [] : [parseFieldPath(text)];
    } catch (error) {
      return item.error((error as Error).message) ?? [];
    }
  });
}
