/**
 * Reads a row of the rule table into a `Rule`, in three stages:
 *
 * 1. The pattern is read into a `Draft`: from the short form (`yaml/`), or from any dialect of the vendor's (`json/`).
 * 2. The draft is checked as a whole (`json/validity.ts`).
 * 3. The draft's expressions and classes are compiled (`compile/`).
 *
 * Every value travels with its `Place`, so a fault says where it was written. Reading goes on after a fault, to find
 * them all. `lint/` adds the warnings, and `describe/` the reading in plain words.
 */
import { causeOf } from "../core/text";
import { checkKnownNames, type CompiledPattern, compilePattern } from "./compile/compile-pattern";
import type { Draft } from "./model/draft";
import type { Fault } from "./model/fault";
import { didYouMeanClass } from "../core/nearest";
import { Place, Reading } from "./json/place";
import { readPattern } from "./json/read-pattern";
import { type KnownNames, lookUp, type Registry } from "./model/registry";
import type { ProcessFunction, Rule } from "./model/rule";
import type { RuleRow } from "./model/row";
import { VENDOR_FUNCTIONS } from "./compile/vendor-classes";

export type { RuleRow };

export interface ReadResult {
  /** None if a fault is an error. */
  readonly rule?: Rule;
  readonly faults: Fault[];
}

/** Reads a row into a rule, and finds all its faults. Never throws. `checkRule` adds the slower search for warnings. */
export function readRule(row: RuleRow, registry: Registry = {}, known: KnownNames = {}): ReadResult {
  const reading = new Reading();
  const { rule } = readRow(row, registry, reading, known);
  return rule ? { rule, faults: reading.faults } : { faults: reading.faults };
}

/** Also gives the stages on the way, as far as reading got. */
export function readRow(
  row: RuleRow,
  registry: Registry,
  reading: Reading,
  known: KnownNames,
): { rule?: Rule; draft?: Draft; compiled?: CompiledPattern } {
  try {
    const id = readName(new Place(row.id, reading, "id"));
    const version = new Place(row.version, reading, "version").integer(0, Number.MAX_SAFE_INTEGER);
    const tenant =
      row.tenant == null || row.tenant === "" ? undefined : readName(new Place(row.tenant, reading, "tenant"));
    const draft = readPattern(row.pattern, reading);
    const compiled = draft && compilePattern(draft, registry, { id: id ?? "", tenant });
    if (compiled) checkKnownNames(draft, compiled, known);
    const process = readFunction(new Place(row.function, reading, "function"), registry);
    if (reading.errors > 0 || !compiled || id === undefined || version === undefined) return { draft, compiled };
    return { draft, compiled, rule: { id, version, tenant, ...compiled.parts, process } };
  } catch (error) {
    // One rule must never keep the others from loading, and a caller's object can throw from any getter.
    reading.add({ severity: "error", path: "$", message: `the rule could not be read: ${causeOf(error)}` });
    return {};
  }
}

function readName(place: Place): string | undefined {
  return typeof place.value === "number" || typeof place.value === "bigint" ? String(place.value) : place.text();
}

function readFunction(place: Place, { functions }: Registry): ProcessFunction | undefined {
  if (place.isAbsent) return undefined;
  const name = typeof place.value === "string" ? place.value.trim() : place.text();
  if (!name) return undefined;
  const found = lookUp(functions, name) ?? lookUp(VENDOR_FUNCTIONS, name);
  if (typeof found === "function") return found;
  return place.error(
    `unknown function ${name}: register it under functions${didYouMeanClass(name, Object.keys({ ...functions, ...VENDOR_FUNCTIONS }))}`,
  );
}
