import { graphOf } from "./read-pattern";

/** Text that changes when a row's pattern does, for hashing. Unlike `toJSON`, it takes a `Pattern` with functions. */
export function patternText(pattern: string | object): string {
  if (typeof pattern === "string") return pattern;
  return JSON.stringify(graphOf(pattern) ?? null, (_name, value: unknown) =>
    typeof value === "function" || typeof value === "bigint" ? String(value) : value,
  );
}
