/** The `keep` option: which fields of an event are stored and reported. */
import { type Event, type FieldPath, LONGEST_DOTTED_PATH } from "../../core/event";
import { isDecimal, markDecimal } from "../../core/json";
import type { Condition, Rule } from "../../rule/model/rule";
import { scopesIn, SOURCE_FIELD } from "../scope";

/** The fields that the `keep` option leaves of an event. */
export type Projection = readonly FieldPath[];

/** Besides the fields that `keep` names, an event keeps all that the rule reads. `undefined` stands for every field. */
export function projectionsOf(
  rule: Rule,
  conditions: readonly Condition[],
): { stored?: Projection; reported?: Projection } {
  const { keep, having } = rule.options;
  if (!keep) return {};
  const all = having ? [...conditions, having] : conditions;
  // A rule with no aggregates, `alert` or `from` must report what it always has, which leaves out its key's fields.
  const keepsKey = rule.aggregates.length > 0 || rule.alert !== undefined || rule.sources.length > 0;
  const read = [...all.flatMap((condition) => condition.fields ?? []), ...otherFieldsRead(rule)];
  const reported = [...keep, ...read, ...((keepsKey && rule.options.keyBy) || [])];
  // An expression that does not say what it reads must find the same earlier events after a restore.
  const isOpaque =
    rule.alert?.fields === null ||
    all.some((condition) => !condition.fields && (condition.readsHistory || condition === having));
  return { stored: isOpaque ? undefined : reported, reported };
}

/** The fields that a rule's aggregates, `alert`, `from` and keys for steps read. */
export function otherFieldsRead({ chain, aggregates, alert, sources, options }: Rule): FieldPath[] {
  const keys = [...scopesIn(chain), ...aggregates].flatMap(({ keyBy }) => (keyBy ? [keyBy] : []));
  const hasKeysForSteps = keys.some((keyBy) => JSON.stringify(keyBy) !== JSON.stringify(options.keyBy));
  return [
    ...aggregates.flatMap(({ value, where }) => [...(value?.fields ?? []), ...(where?.fields ?? [])]),
    ...(alert?.fields ?? []),
    ...(hasKeysForSteps ? keys.flat() : []),
    ...(sources.length > 0 ? [[SOURCE_FIELD]] : []),
  ];
}

/** A copy with only those fields, in the event's own order. A list on a path is kept whole. */
export function project(event: Event, paths: Projection): Event {
  if (paths.some((path) => path.length === 0)) return event;
  const fields: [string, unknown][] = [];
  for (const name of Object.keys(event)) {
    const within = pathsWithin(name, paths);
    if (!within) continue;
    const value = event[name];
    const isNested = typeof value === "object" && value !== null && !Array.isArray(value);
    fields.push([name, isNested ? project(value as Event, within) : value]);
  }
  const copy = Object.fromEntries(fields);
  for (const [name] of fields) if (isDecimal(event, name)) markDecimal(copy, name);
  return copy;
}

/** What is left of the paths that lead through a field. A field named "log.level" is on the path `log.level` too. */
function pathsWithin(name: string, paths: Projection): FieldPath[] | undefined {
  let within: FieldPath[] | undefined;
  const isDotted = name.includes(".");
  for (const path of paths) {
    if (path[0] === name) (within ??= []).push(path.slice(1));
    if (!isDotted || path.length > LONGEST_DOTTED_PATH) continue;
    for (let length = 2; length <= path.length; length++) {
      if (path.slice(0, length).join(".") === name) (within ??= []).push(path.slice(length));
    }
  }
  return within;
}
