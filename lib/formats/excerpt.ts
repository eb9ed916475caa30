import { stringifyJson } from "../core/json";

const LENGTH = 60;

/** A value as a message quotes it: escaped, and cut short. */
export function excerpt(value: unknown): string {
  const text = typeof value === "number" ? String(value) : (stringifyJson(value) ?? String(value));
  return text.length > LENGTH ? `${text.slice(0, LENGTH)}…` : text;
}
