// What the `rules` command and the studio do to a rule table. They only ever insert, so its history stays whole.
import { stringifyJson } from "../core/json";
import { checkRule } from "../rule/lint/check";
import { type Fault, isError, RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { type Candidate, candidatesOf, labelOf, ruleKey, type RuleName } from "./candidate";
import { choose, conflictOf } from "./choice";
import { PublishConflictError, type RuleTable } from "./rule-source";
import { compileCandidate, type Validator } from "./validation";
import type { Selection } from "./versions";

/** A row but for its version, which the table gives. */
export type UnversionedRow = Omit<RuleRow, "version">;

export interface EditOptions extends Omit<Selection, "tenant"> {
  /** The highest version that the author saw, or 0 for none. If the table's is another, nothing is inserted. */
  readonly latest?: number;
}

export interface Edit {
  readonly version: number;
  /** False if the highest version already says the same. A copy would only cost the rule its runs. */
  readonly inserted: boolean;
  readonly warnings: readonly Fault[];
}

/** All that speaks against a proposal, errors first. */
export function faultsOf(proposal: UnversionedRow, options: EditOptions = {}): Fault[] {
  const row = { ...proposal, version: 1 };
  const [candidate] = candidatesOf([row], options.timeZone);
  // A rule can be switched off whatever its pattern holds.
  if (!candidate.enabled) return [...candidate.faults];
  const { rule, faults } = checkRule(row, { registry: options.registry });
  return [...candidate.faults, ...(rule ? compileCandidate(candidate, options).errors : []), ...faults];
}

/** Checks a rule, and inserts it as its id's next version. Throws a `RuleError` or a `PublishConflictError`. */
export async function publishRule(
  table: RuleTable,
  proposal: UnversionedRow,
  options: EditOptions = {},
): Promise<Edit> {
  return insertAbove(await versionsOf(table, proposal, options), table, proposal, options);
}

/** Inserts a copy of the version `to`, or else of the one that would be live now without the highest. */
export async function rollBackRule(
  table: RuleTable,
  name: RuleName,
  options: EditOptions & { readonly to?: number } = {},
): Promise<Edit & { readonly copied: number }> {
  const versions = await existingVersionsOf(table, name, options);
  const copied = options.to ?? versionBeforeHighest(versions, options);
  if (copied === undefined) throw new Error(`rule ${labelOf(name)} has no earlier valid version to go back to`);
  const copies = versions.filter(({ definition }) => definition.version === copied);
  if (copies.length === 0) throw new Error(`rule ${labelOf(name)} has no version ${copied}`);
  const conflict = conflictOf(copies);
  if (conflict.length > 0) throw new RuleError(conflict, `version ${copied} of rule ${labelOf(name)}`);
  const [{ definition, enabled }] = copies;
  return { ...(await insertAbove(versions, table, { ...definition, enabled }, options)), copied };
}

/** Inserts a copy of the highest version that is not enabled. A rollback switches the rule on again. */
export async function disableRule(table: RuleTable, name: RuleName, options: EditOptions = {}): Promise<Edit> {
  const versions = await existingVersionsOf(table, name, options);
  return insertAbove(versions, table, { ...versions[0].definition, enabled: false }, options);
}

async function insertAbove(
  versions: readonly Candidate[],
  table: RuleTable,
  proposal: UnversionedRow,
  options: EditOptions,
): Promise<Edit> {
  const faults = faultsOf(proposal, options);
  if (faults.some(isError)) throw new RuleError(faults, `rule ${labelOf(proposal)}`);
  const latest = versions[0]?.definition.version ?? 0;
  if ((options.latest ?? latest) !== latest) throw new PublishConflictError(proposal.id, options.latest!);

  const pattern = typeof proposal.pattern === "string" ? proposal.pattern : stringifyJson(proposal.pattern);
  const [next] = candidatesOf([{ ...proposal, pattern, version: latest }], options.timeZone);
  const highest = versions.filter(({ definition }) => definition.version === latest);
  if (highest.length > 0 && conflictOf([...highest, next]).length === 0) {
    return { version: latest, inserted: false, warnings: faults };
  }
  // Left unset, it suits a table without that column too.
  const enabled = next.enabled ? undefined : false;
  const version = await table.publish({ ...next.definition, effectiveAt: next.effectiveAt, enabled }, latest);
  return { version, inserted: true, warnings: faults };
}

/** Highest first. */
async function versionsOf(table: RuleTable, name: RuleName, { timeZone }: EditOptions): Promise<Candidate[]> {
  const key = ruleKey(name);
  return candidatesOf(await table.rows(), timeZone)
    .filter(({ definition }) => ruleKey(definition) === key && Number.isFinite(definition.version))
    .sort((a, b) => b.definition.version - a.definition.version);
}

async function existingVersionsOf(table: RuleTable, name: RuleName, options: EditOptions): Promise<Candidate[]> {
  const versions = await versionsOf(table, name, options);
  if (versions.length === 0) throw new Error(`the table has no rule ${labelOf(name)}`);
  return versions;
}

/** Passes over shadows, refused versions and those whose time has not come. It may be one that is not enabled. */
function versionBeforeHighest(versions: readonly Candidate[], options: EditOptions): number | undefined {
  const now = Date.now();
  const validate: Validator = (candidate) => compileCandidate(candidate, options);
  const earlier = versions.filter(
    ({ definition, effectiveAt = now }) => definition.version < versions[0].definition.version && effectiveAt <= now,
  );
  const { chosen, off } = choose(earlier, validate);
  const live = chosen.find(({ traits, until }) => !traits.shadow && until === undefined);
  return live?.candidate.definition.version ?? off?.version;
}
