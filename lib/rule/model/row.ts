import { isRecord } from "../json/place";

/** A row of the rule table. */
export interface RuleRow {
  readonly id: string;
  readonly version: number;
  /** In the short form or the vendor's: YAML or JSON text, the same as an object, or a `Pattern`. */
  readonly pattern: string | object;
  /** The name of a process function. */
  readonly function?: string | null;
  readonly tenant?: string | null;
  /** This version applies to events from this time on. */
  readonly effective_at?: string | number | Date | null;
  /** False on the highest version switches the rule off. */
  readonly enabled?: boolean | number | string | null;
}

export const COLUMNS = ["id", "version", "pattern", "function", "tenant", "effective_at", "enabled"];

/** Whether an entry of a rules file is a row, as opposed to a bare pattern. */
export function isRow(entry: unknown): boolean {
  return isRecord(entry) && Object.keys(entry).some((name) => name.toLowerCase() === "pattern");
}

const RULES_FILE = /^[^.].*(?<!\.cases)\.(?:json|ya?ml)$/i;

/** Whether a file of a folder holds rules: it is JSON or YAML, and is neither hidden nor a rule's test cases. */
export function isRulesFileName(name: string): boolean {
  return RULES_FILE.test(name);
}
