import type { Event, FieldPath } from "../../core/event";
import { isDecimal, markDecimal } from "../../core/json";
import type { Condition, Rule } from "../../rule/model/rule";

/** The fields that the `keep` option leaves of an event. */
export type Projection = readonly FieldPath[];

export function projectionsOf(
  rule: Rule,
  conditions: readonly Condition[],
): { stored?: Projection; reported?: Projection } {
  const { keep, having } = rule.options;
  if (!keep) return {};
  const all = having ? [...conditions, having] : conditions;
  const reported = [...keep, ...all.flatMap((condition) => condition.fields ?? [])];
  // A condition that does not say what it reads must find the same earlier events after a restore.
  const opaque = all.some((condition) => !condition.fields && (condition.readsHistory || condition === having));
  return { stored: opaque ? undefined : reported, reported };
}

/** A copy with only those fields, in the event's own order. A list on a path is kept whole. */
export function project(event: Event, paths: Projection, depth = 0): Event {
  if (paths.some((path) => path.length === depth)) return event;
  const names = Object.keys(event).filter((name) => paths.some((path) => path[depth] === name));
  const copy = Object.fromEntries(
    names.map((name) => {
      const value = event[name];
      if (typeof value !== "object" || value === null || Array.isArray(value)) return [name, value];
      const within = paths.filter((path) => path[depth] === name);
      return [name, project(value as Event, within, depth + 1)];
    }),
  );
  for (const name of names) if (isDecimal(event, name)) markDecimal(copy, name);
  return copy;
}
