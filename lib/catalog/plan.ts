import { groupBy } from "../core/group-by";
import { type Candidate, ruleKey } from "./candidate";
import { byRule, type VersionChoice, choose } from "./choice";
import type { SnapshotRule } from "./snapshot";
import { type RuleStatus, statusOf } from "./status";
import { aggregateEpochsOf, candidateOf, type PlanContext, assignIdentities } from "./identities";

/** The next snapshot and its statuses, in an order that does not depend on the rows'. */
export interface SnapshotPlan {
  readonly entries: SnapshotRule[];
  readonly statuses: RuleStatus[];
}

interface Decision {
  readonly row: Candidate;
  readonly choice: VersionChoice;
  readonly initial?: true;
}

export function planSnapshot(
  rows: { readonly table: readonly Candidate[]; readonly initial: readonly Candidate[] },
  last: readonly SnapshotRule[],
  context: PlanContext,
): SnapshotPlan {
  const earlier = groupBy(last, ({ definition }) => ruleKey(definition));
  const decide = (candidates: readonly Candidate[], initial?: true): [string, Decision][] =>
    [...byRule(candidates)].map(([key, versions]) => {
      const lastGood = (earlier.get(key) ?? []).filter(
        (entry) => entry.dropAt === undefined && entry.initial === initial,
      );
      return [
        key,
        { row: versions[0], initial, choice: choose(versions, context.validate, lastGood.map(candidateOf)) },
      ];
    });

  const decisions = new Map(decide(rows.table));
  // A first row that is bad must not stop the initial rules, so they stay until the table has a valid version.
  if (![...decisions.values()].some(({ choice }) => choice.hasValidRow || choice.chosen.length > 0)) {
    for (const [key, decision] of decide(rows.initial, true)) {
      decision.choice.refused.unshift(...(decisions.get(key)?.choice.refused ?? []));
      decisions.set(key, decision);
    }
  }

  const lastEpochs = aggregateEpochsOf(last);
  const epochsOf = (candidate: Candidate): SnapshotRule["aggregateEpochs"] => {
    const { aggregates } = context.validate(candidate).traits!;
    if (aggregates.length === 0) return undefined;
    return Object.fromEntries(
      aggregates.map((definition) => [definition, lastEpochs[definition] ?? context.generation]),
    );
  };

  const plan: SnapshotPlan = { entries: [], statuses: [] };
  for (const key of [...decisions.keys()].sort()) {
    const { row, choice, initial } = decisions.get(key)!;
    const entries = assignIdentities(choice.chosen, earlier.get(key) ?? [], context).map((entry) => ({
      ...entry,
      initial,
    }));
    for (const [index, entry] of entries.entries()) {
      const candidate = choice.chosen[index]?.candidate ?? candidateOf(entry);
      plan.entries.push({ ...entry, aggregateEpochs: epochsOf(candidate) });
    }
    plan.statuses.push(statusOf(row.definition, choice, entries));
  }
  return plan;
}
