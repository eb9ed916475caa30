/**
 * A file of cases gives events at times, and the alerts that they should raise (`read-cases.ts`). Each case runs on a
 * fresh matcher (`run-case.ts`), its alerts are paired with the expected ones (`compare.ts`), and a difference is
 * explained as `explain` would.
 */
import type { ListsInput } from "../../catalog/lists/memory-lists";
import type { RuleRow } from "../../rule/read-rule";
import type { Registry } from "../../rule/model/registry";
import type { Cases } from "./case";
import { type CaseResult, runCase } from "./run-case";

export interface TestOptions extends Registry {
  readonly rules: readonly RuleRow[];
  readonly lists?: ListsInput;
  /** The YAML form, as text or as `parseCases` gave it. */
  readonly cases: string | Cases;
}

/** Reads the YAML form. Rejects with a `CasesError` that names the file, line and column. */
export async function parseCases(text: string, fileName = "cases"): Promise<Cases> {
  // The YAML parser takes longer to load than the rest of the library.
  const { readCases } = await import("./read-cases");
  return readCases(text, fileName);
}

/** Runs each case on a fresh matcher. Rejects if a rule or the YAML is invalid; a failing case is a result. */
export async function testRules({ rules, cases, ...registry }: TestOptions): Promise<CaseResult[]> {
  const file = typeof cases === "string" ? await parseCases(cases) : cases;
  return file.cases.map((one) => runCase(one, file, rules, registry));
}
