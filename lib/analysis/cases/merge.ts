import type { Event, FieldPath } from "../../core/event";
import { isDecimal, markDecimal } from "../../core/json";

/** Objects are merged field by field. */
export function merged(under: Event, over: Event): Event {
  const entries = Object.entries(over).map(([name, value]) => [
    name,
    isObject(value) && Object.hasOwn(under, name) && isObject(under[name]) ? merged(under[name], value) : value,
  ]);
  const result = Object.fromEntries([...Object.entries(under), ...entries]) as Event;
  for (const name of Object.keys(result))
    if (isDecimal(Object.hasOwn(over, name) ? over : under, name)) markDecimal(result, name);
  return result;
}

export function withField(event: Event, path: FieldPath, value: unknown): Event {
  return merged(event, path.reduceRight((inner, name) => ({ [name]: inner }), value) as Event);
}

function isObject(value: unknown): value is Event {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
