import type { Event } from "../core/event";
import { hasDecimals, isDecimal, markDecimal, stringifyJson } from "../core/json";
import { pastLimit } from "../core/text";
import { excerpt } from "./excerpt";
import { createJsonParser } from "./flat-json";

/** Far below the depth at which writing an event as JSON overflows the stack. */
export const MAX_EVENT_DEPTH = 200;

export const MAX_EVENT_BYTES = 256 * 1024;

const parseJson = createJsonParser();

export function parseJsonValue(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    throw new Error(`not valid JSON: ${(error as Error).message}`, { cause: error });
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function asEvent(value: unknown): Event {
  if (isObject(value)) return value;
  const cure = Array.isArray(value) ? `: to read a list's items as events, give its source the setting each: "."` : "";
  throw new Error(`an event must be an object, but this is ${excerpt(value)}${cure}`);
}

/** Plain assignment would take `__proto__` for the prototype. */
export function setField(event: object, name: string | number, value: unknown): void {
  if (name !== "__proto__") (event as Record<string, unknown>)[name] = value;
  else Object.defineProperty(event, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A shallow copy that keeps the marks of numbers written like `5.0`, except for the fields in `replaced`. */
export function copyEvent(event: Event, replaced: readonly string[] = []): Record<string, unknown> {
  const copy = { ...event };
  if (!hasDecimals(event)) return copy;
  for (const name in copy) if (isDecimal(event, name) && !replaced.includes(name)) markDecimal(copy, name);
  return copy;
}

export function checkSize(event: Event): void {
  const bytes = Buffer.byteLength(stringifyJson(event));
  if (bytes > MAX_EVENT_BYTES) throw new Error(pastLimit("event too large", bytes, "bytes", MAX_EVENT_BYTES));
}

/** Throws on an event that could not be written as JSON again. */
export function checkDepth(event: unknown): void {
  if (isDeeperThan(event, MAX_EVENT_DEPTH)) {
    throw new Error(`event nested too deeply: over ${MAX_EVENT_DEPTH} levels (limit ${MAX_EVENT_DEPTH})`);
  }
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  if (levels === 0) return true;
  for (const name in value) if (isDeeperThan((value as Event)[name], levels - 1)) return true;
  return false;
}
