import { createHash } from "node:crypto";
import { stringifyJson } from "../core/json";
import { createTimeReader } from "../formats/event-time";
import type { Fault } from "../rule/model/fault";
import { patternText } from "../rule/json/pattern-text";
import type { RuleRow } from "../rule/read-rule";

/** Ids are per tenant. */
export type RuleName = Pick<RuleRow, "tenant" | "id">;

/** What a rule's identity hashes. */
export interface RuleDefinition {
  readonly tenant?: string;
  readonly id: string;
  readonly version: number;
  readonly pattern: string;
  readonly function?: string;
}

/** A row that may become a running version, in one form whichever database or file it came from. */
export interface Candidate {
  readonly definition: RuleDefinition;
  readonly hash: string;
  /** What to compile. A `Pattern` may hold functions, which the definition's text cannot. */
  readonly pattern: RuleRow["pattern"];
  readonly effectiveAt?: number;
  readonly enabled: boolean;
  /** What is wrong in the columns other than the pattern. */
  readonly faults: readonly Fault[];
  /** The row that it was read from. */
  readonly row?: SourceRow;
}

/** A row as a source gives it. */
export interface SourceRow extends RuleRow {
  /** Why the source left the pattern out. */
  readonly unread?: string;
  readonly author?: string;
  /** Epoch milliseconds, or the column's text if that is no time. */
  readonly created_at?: number | string;
  readonly comment?: string;
}

const HASH_IN_IDENTITY = 8;
const SWITCH = new Map<string, boolean>([
  ...["true", "t", "yes", "y", "on", "1"].map((word) => [word, true] as const),
  ...["false", "f", "no", "n", "off", "0"].map((word) => [word, false] as const),
]);

/** `zone` is that of an `effective_at` which names none. Never throws: what is wrong goes into `faults`. */
export function candidatesOf(rows: readonly SourceRow[], zone?: string): Candidate[] {
  const readTime = createTimeReader({ field: ["effective_at"], zone });
  return rows.map((row) => {
    const faults: Fault[] = [];
    const refuse = (path: string, message: string): undefined => void faults.push({ severity: "error", path, message });
    if (row.unread) refuse("pattern", row.unread);

    const flag: unknown = row.enabled;
    const enabled = isBlank(flag) || SWITCH.get(String(flag).trim().toLowerCase());
    if (enabled === undefined) refuse("enabled", `enabled is ${stringifyJson(flag)}, which is neither true nor false`);

    const time: unknown = row.effective_at;
    let effectiveAt: number | undefined;
    try {
      if (!isBlank(time)) effectiveAt = readTime({ effective_at: time });
    } catch (error) {
      refuse("effective_at", (error as Error).message);
    }

    const definition = definitionOf(row);
    return {
      definition,
      hash: hashOf(definition),
      pattern: row.pattern,
      effectiveAt,
      enabled: enabled ?? true,
      faults,
      row,
    };
  });
}

function hashOf({ tenant, id, version, pattern, function: name }: RuleDefinition): string {
  return createHash("sha256")
    .update(JSON.stringify([tenant ?? null, id, version, name ?? null]))
    .update(pattern)
    .digest("base64url")
    .slice(0, 22);
}

/** Stored in every key that has runs of the rule, so it is short: 48 bits of the hash, then the generation. */
export function identityOf(hash: string, generation: number): string {
  return hash.slice(0, HASH_IN_IDENTITY) + generation.toString(36);
}

export function generationOf(identity: string): number {
  return parseInt(identity.slice(HASH_IN_IDENTITY), 36);
}

export function ruleKey({ tenant, id }: RuleName): string {
  return JSON.stringify([tenant || null, id]);
}

/** For people: `id`, or `tenant/id`. */
export function labelOf({ tenant, id }: RuleName): string {
  return tenant ? `${tenant}/${id}` : id;
}

function definitionOf(row: RuleRow): RuleDefinition {
  return {
    tenant: isBlank(row.tenant) ? undefined : String(row.tenant),
    id: String(row.id ?? ""),
    version: isBlank(row.version) ? NaN : Number(row.version),
    pattern: patternText(row.pattern),
    function: isBlank(row.function) ? undefined : String(row.function).trim(),
  };
}

function isBlank(value: unknown): boolean {
  return value == null || (typeof value === "string" && value.trim() === "");
}
