import { groupBy } from "../core/group-by";
import type { DeployedRule } from "../engine/active-rule";
import { RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { type Candidate, candidatesOf } from "./candidate";
import { byRule, choose, conflictOf } from "./choice";
import { assignIdentities } from "./identities";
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

  const context = { generation: FIRST_GENERATION, now: 0, validate };
  return rules.flatMap((versions) => {
    const { chosen } = choose(versions, validate);
    return assignIdentities(chosen, [], context).map(({ identity, from, until, drains, inherits }, index) => {
      return { identity, rule: validate(chosen[index].candidate).rule!, from, until, drains, inherits };
    });
  });
}
