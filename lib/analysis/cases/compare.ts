import { keyText } from "../../engine/key";
import { stringifyJson } from "../../core/json";
import type { CaseAlert } from "./case";

/** Pairs as many expected alerts as possible with actual ones, in any order, and gives those left over. */
export function compareAlerts(
  expected: readonly CaseAlert[],
  actual: readonly CaseAlert[],
): { missing: CaseAlert[]; unexpected: CaseAlert[] } {
  const partners = new Map<number, number>();

  // A loose expectation may have taken the only alert that a stricter one fits, and must then make way.
  function place(wanted: number, tried: Set<number>): boolean {
    let found = actual.findIndex((alert, index) => !partners.has(index) && agrees(expected[wanted], alert));
    if (found < 0 && partners.size < actual.length) {
      found = actual.findIndex(
        (alert, index) =>
          !tried.has(index) && agrees(expected[wanted], alert) && place(partners.get(index)!, tried.add(index)),
      );
    }
    if (found >= 0) partners.set(found, wanted);
    return found >= 0;
  }

  const missing = expected.filter((_, index) => !place(index, new Set()));
  return { missing, unexpected: actual.filter((_, index) => !partners.has(index)) };
}

function agrees(expected: CaseAlert, actual: CaseAlert): boolean {
  const { kind, rule, at, key, events, suppressed, output, severity, owner, tags, message, values = {} } = expected;
  return (
    kind === actual.kind &&
    (rule === undefined || rule === actual.rule) &&
    (at === undefined || at === actual.at) &&
    (key === undefined || (key.length === actual.key!.length && keyText(key) === keyText(actual.key!))) &&
    (events === undefined || canonical(events) === canonical(actual.events)) &&
    (suppressed === undefined || suppressed === (actual.suppressed ?? 0)) &&
    (output === undefined || canonical(output) === canonical(actual.output)) &&
    (severity === undefined || severity === actual.severity) &&
    (owner === undefined || owner === actual.owner) &&
    (tags === undefined || canonical(tags.toSorted()) === canonical(actual.tags?.toSorted() ?? [])) &&
    (message === undefined || message === actual.message) &&
    Object.entries(values).every(
      ([name, value]) =>
        Object.hasOwn(actual.values ?? {}, name) && canonical(value) === canonical(actual.values![name]),
    )
  );
}

/** Equal for values that a receiver would read as equal, whatever the order of their fields. */
function canonical(value: unknown): string {
  if (typeof value !== "object" || value === null || "toJSON" in value) return stringifyJson(value ?? null);
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{${fields
    .map(([name, field]) => `${JSON.stringify(name)}:${canonical(field)}`)
    .sort()
    .join()}}`;
}
