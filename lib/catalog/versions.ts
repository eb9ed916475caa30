import type { DeployedRule } from "../engine/deployed-rule";
import { RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { type Candidate, candidatesOf, identityOf } from "./candidate";
import { byRule, choose, conflictOf, groupBy } from "./choice";
import { compileCandidate, type RuleEnvironment, memoized } from "./validation";

export const FIRST_GENERATION = 1;

/** Which rows count, and how they are read. */
export interface Selection extends RuleEnvironment {
  /** Only this tenant's rows; unset takes all. */
  readonly tenant?: string;
  /** Of an `effective_at` that names none; by default UTC. */
  readonly timeZone?: string;
}

export function select(rows: readonly RuleRow[], { tenant, timeZone }: Selection): Candidate[] {
  return candidatesOf(tenant ? rows.filter((row) => String(row.tenant ?? "") === tenant) : rows, timeZone);
}

/**
 * The versions that apply, with the identities that a first snapshot gives them.
 * Throws a `RuleError` if any row is invalid, even one that a higher version replaces.
 */
export function deployRows(rows: readonly RuleRow[], selection: Selection = {}): DeployedRule[] {
  const validate = memoized((candidate) => compileCandidate(candidate, selection));
  const rules = [...byRule(select(rows, selection)).values()];
  for (const versions of rules) {
    for (const copies of groupBy(versions, ({ definition }) => definition.version).values()) {
      const faults = [...conflictOf(copies), ...copies[0].faults, ...validate(copies[0]).errors];
      const { id, version } = copies[0].definition;
      if (faults.length > 0) throw new RuleError(faults, `rule ${id}, version ${version},`);
    }
  }

  return rules
    .flatMap((versions) => choose(versions, validate).chosen)
    .map(({ candidate, from, until, drains }) => ({
      identity: identityOf(candidate.hash, FIRST_GENERATION),
      rule: validate(candidate).rule!,
      from,
      until,
      drains,
    }));
}
