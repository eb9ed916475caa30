import type { RuleRow } from "../rule/read-rule";
import { type Candidate, ruleKey } from "./candidate";
import { byRule } from "./choice";
import { planSnapshot } from "./plan";
import type { RuleStatus } from "./status";
import { memoized, validateWithWarnings } from "./validation";
import { FIRST_GENERATION, select, type Selection } from "./versions";

export interface ListedRule extends RuleStatus {
  /** Every row of the id, highest version first. */
  readonly rows: readonly Candidate[];
}

/** What a new deployment would make of these rows. A running one may also hold last good and draining versions. */
export function listRules(rows: readonly RuleRow[], selection: Selection = {}): ListedRule[] {
  const table = select(rows, selection);
  const validate = memoized((candidate) => validateWithWarnings(candidate, selection));
  const { statuses } = planSnapshot({ table, initial: [] }, [], {
    generation: FIRST_GENERATION,
    now: Date.now(),
    validate,
  });
  const versions = byRule(table);
  return statuses.map((status) => ({
    ...status,
    rows: versions.get(ruleKey(status))!.sort((a, b) => b.definition.version - a.definition.version),
  }));
}
