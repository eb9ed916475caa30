import { looksLikeYaml, parseYaml } from "../yaml/yaml-text";
import { withoutBom } from "./json-text";
import { graphOf } from "./read-pattern";

/** Text that changes when a row's pattern does, for hashing. Unlike `toJSON`, it takes a `Pattern` with functions. */
export function patternText(pattern: string | object): string {
  if (typeof pattern === "string") return pattern;
  return JSON.stringify(graphOf(pattern) ?? null, (_name, value: unknown) =>
    typeof value === "function" || typeof value === "bigint" ? String(value) : value,
  );
}

/** The object that a YAML pattern spells, which reads as the same rule; `undefined` for any other text. */
export function parsedIfYaml(pattern: string): object | undefined {
  const text = withoutBom(pattern);
  const documents = looksLikeYaml(text) ? parseYaml(text) : undefined;
  return Array.isArray(documents) ? (documents[0]?.value as object | undefined) : undefined;
}
