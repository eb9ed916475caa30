import type { Event } from "../../core/event";
import { functionInJson } from "../json/canonical";
import { parseDuration, TIME_UNITS } from "../../core/duration";
import {
  type AggregateJson,
  type AlertJson,
  type ConditionJson,
  type OptionsJson,
  type SkipJson,
  type TimeJson,
  timeJson,
} from "../json/pattern-json";
import { inWords, pathSegment } from "../json/place";
import type { ConditionClass } from "../model/registry";

/** Milliseconds, text such as `"10m"`, or the format's `{unit, size}`. */
export type Duration = number | string | TimeJson;

/** An Aviator expression, a condition of the JSON format, a registered class, or a function. */
export type ConditionInput<E = Event> =
  string | ConditionJson | { className: string; args?: string[] } | ConditionClass<E>;

export interface OptionsInput<E = Event> extends Omit<OptionsJson, "having" | "suppress" | "warmUp"> {
  having?: ConditionInput<E>;
  suppress?: Duration;
  warmUp?: Duration;
  /** The default source of every step and aggregate. */
  from?: string;
}

/** It has exactly one of the functions, such as `sum: "amount"`. Bare text is Aviator. */
export interface AggregateInput<E = Event> extends Omit<AggregateJson, "window" | "where" | "keyBy"> {
  window: Duration;
  where?: ConditionInput<E>;
  by?: string | string[];
}

export type AlertInput = AlertJson;

export function aggregateOf<E>({ window, where, by, ...plain }: AggregateInput<E>): AggregateJson {
  return {
    ...plain,
    window: timeJson(millisecondsOf(window)),
    ...(where !== undefined && { where: conditionOf(where) }),
    ...(by !== undefined && { keyBy: [by].flat() }),
  };
}

export function millisecondsOf(duration: Duration): number {
  if (typeof duration === "number") return duration;
  if (typeof duration === "string") return parseDuration(duration);
  const unit = TIME_UNITS.find(({ name }) => name === String(duration?.unit).toUpperCase());
  if (unit) return duration.size * unit.size;
  const units = inWords(
    TIME_UNITS.map(({ name }) => name),
    "or",
  );
  throw new TypeError(`a time is milliseconds, text such as "10m", or {unit, size} in ${units}`);
}

/** A function travels in the graph as it is: the reader takes it, and `refuseFunctions` keeps it out of JSON. */
export function conditionOf<E>(input: ConditionInput<E>): ConditionJson {
  if (!["string", "object", "function"].includes(typeof input) || input === null)
    throw new TypeError(`a condition is an expression, a class or a function, not ${input}`);
  if (typeof input === "string") return { type: "AVIATOR", expression: input };
  return ("className" in input ? { type: "CLASS", ...input } : input) as ConditionJson;
}

export function optionsOf<E>({ having, suppress, warmUp, ...plain }: OptionsInput<E>): OptionsJson {
  return {
    ...plain,
    ...(having !== undefined && { having: conditionOf(having) }),
    ...(suppress !== undefined && { suppress: timeJson(millisecondsOf(suppress)) }),
    ...(warmUp !== undefined && { warmUp: timeJson(millisecondsOf(warmUp)) }),
  };
}

export function refuseFunctions(value: unknown, path = "$"): void {
  if (typeof value === "function") throw functionInJson(path);
  if (typeof value !== "object" || value === null) return;
  for (const [key, item] of Object.entries(value))
    refuseFunctions(item, path + pathSegment(Array.isArray(value) ? Number(key) : key));
}

/** What a match discards, under Flink's names: the second argument of `Pattern.begin`. */
export const AfterMatchSkipStrategy = {
  noSkip: (): SkipJson => ({ type: "NO_SKIP", patternName: null }),
  skipToNext: (): SkipJson => ({ type: "SKIP_TO_NEXT", patternName: null }),
  skipPastLastEvent: (): SkipJson => ({ type: "SKIP_PAST_LAST_EVENT", patternName: null }),
  skipToFirst: (step: string): SkipJson => ({ type: "SKIP_TO_FIRST", patternName: step }),
  skipToLast: (step: string): SkipJson => ({ type: "SKIP_TO_LAST", patternName: step }),
};
