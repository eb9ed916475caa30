import type { Event } from "../core/event";
import { parseJson } from "../core/json";
import { excerpt } from "./excerpt";

export function parseJsonEvent(text: string): Event {
  let value: unknown;
  try {
    value = parseJson(text);
  } catch (error) {
    throw new Error(`not valid JSON: ${(error as Error).message}`, { cause: error });
  }
  return asEvent(value);
}

export function asEvent(value: unknown): Event {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return value as Event;
  throw new Error(`an event must be an object, but this is ${excerpt(value)}`);
}

/** Plain assignment would take `__proto__` for the prototype. */
export function setField(event: object, name: string, value: unknown): void {
  if (name !== "__proto__") (event as Record<string, unknown>)[name] = value;
  else Object.defineProperty(event, name, { value, enumerable: true, writable: true, configurable: true });
}
