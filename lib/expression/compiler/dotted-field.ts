import { type Event, type FieldPath, findDottedField, LONGEST_DOTTED_PATH, readNestedField } from "../../core/event";
import { readOwn } from "../values/containers";
import type { Value } from "../values/value";
import type { Evaluator } from "./compiler";

/** Lets `log.level` read a field whose whole name is "log.level" where there is no nested field, as `readField` does. */
export function orDottedField(nested: Evaluator, path: FieldPath | undefined): Evaluator {
  if (!path || path.length > LONGEST_DOTTED_PATH) return nested;
  // `event['log.level']` must also work on an event that has a field called `event`.
  const withinEvent = path[0] === "event" && (path.length > 2 || path[1].includes(".")) ? path.slice(1) : undefined;

  function dotted(event: Event): Value {
    let found = findDottedField(event, path!);
    if (!found && withinEvent) found = findDottedField(event, withinEvent);
    if (!found?.name.includes(".") && withinEvent) return undefined;
    return found && readNestedField(event, path!) === undefined ? readOwn(found.holder, found.name) : undefined;
  }

  return (event, context) => {
    let value: Value;
    try {
      value = nested(event, context);
    } catch (error) {
      // Groovy fails on `log.level` where `log` is text, though the event may have "log.level" as well.
      if ((value = dotted(event)) === undefined) throw error;
      return value;
    }
    if (value != null) return value;
    const other = dotted(event);
    return other === undefined ? value : other;
  };
}
