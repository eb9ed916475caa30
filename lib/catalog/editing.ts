// What the `rules` command and the studio do to a rule table. They only ever insert, so its history stays whole.
// An edit is first planned against the rows as they are, and the plan is then inserted in one transaction.
import { parseJson, stringifyJson } from "../core/json";
import { checkRule } from "../rule/lint/check";
import { type Fault, isError, RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { type Candidate, candidatesOf, labelOf, ruleKey, type RuleName } from "./candidate";
import { byRule, choose, conflictOf } from "./choice";
import { type EditEffect, effectOf } from "./edit-effect";
import { type Authorship, PublishConflictError, type RuleTable, type VersionToInsert } from "./rule-source";
import { compileCandidate, memoized, namesOfLists, validateWithWarnings, type Validator } from "./validation";
import type { Selection } from "./versions";

/** A row but for its version, which the table gives. */
export type UnversionedRow = Omit<RuleRow, "version">;

export interface EditOptions extends Omit<Selection, "tenant">, Authorship {
  /** The highest version that the author saw, or 0 for none. If the table's is another, nothing is inserted. */
  readonly latest?: number;
}

/** What becomes of one row. */
export interface Edit extends RuleName {
  readonly version: number;
  /** False if the highest version already says the same. */
  readonly inserted: boolean;
  readonly warnings: readonly Fault[];
  /** What the version does to stored runs and aggregates. */
  readonly effect?: EditEffect;
}

/** All that speaks against a row, errors first. */
export function faultsOf(proposal: UnversionedRow, options: EditOptions = {}): Fault[] {
  const row = { ...proposal, version: 1 };
  const [candidate] = candidatesOf([row], options.timeZone);
  // A rule can be switched off whatever its pattern holds.
  if (!candidate.enabled) return [...candidate.faults];
  const { registry, sources, listsOf } = options;
  const { rule, faults } = checkRule(row, { registry, sources, lists: listsOf?.(candidate.definition.tenant) });
  const names = rule?.options.destination === undefined ? [] : compileCandidate(candidate, options).errors;
  return [...candidate.faults, ...names, ...faults];
}

/** Edits that are checked against the table as it was read, and not yet inserted. */
export class EditPlan {
  readonly validate: Validator;
  /** The rows of each id, highest version first, those of this plan included. */
  private readonly versions: Map<string, Candidate[]>;
  private readonly stored: readonly Candidate[];
  private readonly toInsert: VersionToInsert[] = [];
  private aggregatesInUse?: ReadonlySet<string>;

  private constructor(
    rows: readonly RuleRow[],
    readonly options: EditOptions,
  ) {
    this.stored = candidatesOf(rows, options.timeZone).filter(({ definition }) => Number.isFinite(definition.version));
    this.versions = byRule(this.stored.toSorted((a, b) => b.definition.version - a.definition.version));
    const byHash = new Map<string, ReturnType<Validator>>();
    this.validate = (candidate) => {
      if (!byHash.has(candidate.hash)) byHash.set(candidate.hash, validateWithWarnings(candidate, options));
      return byHash.get(candidate.hash)!;
    };
  }

  static async open(table: RuleTable, options: EditOptions = {}): Promise<EditPlan> {
    const rows = await table.rows();
    const lists = await table.lists.states();
    return new EditPlan(rows, { ...options, listsOf: (tenant) => namesOfLists(lists, tenant) });
  }

  /** The rows of each id, highest version first. */
  get rules(): Iterable<readonly Candidate[]> {
    return this.versions.values();
  }

  versionsOf(name: RuleName): readonly Candidate[] {
    return this.versions.get(ruleKey(name)) ?? [];
  }

  /** Plans a row as its id's next version. Throws a `RuleError` or a `PublishConflictError`. */
  add(proposal: UnversionedRow): Edit {
    const { options } = this;
    const versions = this.versionsOf(proposal);
    const latest = versions[0]?.definition.version ?? 0;
    // A row that was inserted by hand may have a version such as 1.5, which is refused.
    const version = Math.max(0, Math.floor(latest)) + 1;
    const next = this.candidateOf(proposal, version);
    const warnings = faultsOf({ ...proposal, pattern: next.definition.pattern }, options);
    if (warnings.some(isError)) throw new RuleError(warnings, `rule ${labelOf(proposal)}`);
    if ((options.latest ?? latest) !== latest) throw new PublishConflictError(proposal.id, options.latest!);

    const { tenant, id } = next.definition;
    const highest = versions.filter(({ definition }) => definition.version === latest);
    const isSound = highest.length > 0 && version === latest + 1 && conflictOf(highest).length === 0;
    if (isSound && saysTheSame(highest[0], next)) {
      return { tenant, id, version: latest, inserted: false, warnings };
    }
    const effect =
      versions.length > 0 ? effectOf(versions, next, this.options, () => this.definitionsInUse()) : undefined;
    this.versions.set(ruleKey(next.definition), [next, ...versions]);
    // Left unset, `enabled` suits a table without that column too.
    const columns = { effectiveAt: next.effectiveAt, enabled: next.enabled ? undefined : false };
    this.toInsert.push({ ...next.definition, ...columns, author: options.author, comment: options.comment });
    return { tenant, id, version, inserted: true, warnings, effect };
  }

  /** Plans a copy of the highest version that is not enabled. */
  switchOff(name: RuleName): Edit {
    return this.add({ ...this.existingVersionsOf(name)[0].definition, enabled: false });
  }

  /** Plans a copy of the version `to`, or else of the one that would be live now without the highest. */
  rollBack(name: RuleName, to?: number): Edit & { readonly copied: number } {
    const versions = this.existingVersionsOf(name);
    const copied = to ?? this.versionBeforeHighest(versions);
    if (copied === undefined) throw new Error(`rule ${labelOf(name)} has no earlier valid version to go back to`);
    const copies = versions.filter(({ definition }) => definition.version === copied);
    if (copies.length === 0) throw new Error(`rule ${labelOf(name)} has no version ${copied}`);
    const conflict = conflictOf(copies);
    if (conflict.length > 0) throw new RuleError(conflict, `version ${copied} of rule ${labelOf(name)}`);
    return { ...this.add({ ...copies[0].definition, enabled: copies[0].enabled }), copied };
  }

  /** Inserts every planned version, or none. Throws a `PublishConflictError` if someone published one meanwhile. */
  commit(table: RuleTable, onProgress?: (inserted: number, total: number) => void): Promise<void> {
    const versions = this.toInsert.splice(0);
    return table.publishAll(versions, (inserted) => onProgress?.(inserted, versions.length));
  }

  /** A row as the table would hold it. */
  candidateOf(proposal: UnversionedRow, version: number): Candidate {
    const pattern = typeof proposal.pattern === "string" ? proposal.pattern : stringifyJson(proposal.pattern);
    return candidatesOf([{ ...proposal, pattern, version }], this.options.timeZone)[0];
  }

  existingVersionsOf(name: RuleName): readonly Candidate[] {
    const versions = this.versionsOf(name);
    if (versions.length === 0) throw new Error(`the table has no rule ${labelOf(name)}`);
    return versions;
  }

  /** Passes over shadows, refused versions and those whose time has not come. It may be one that is not enabled. */
  private versionBeforeHighest(versions: readonly Candidate[]): number | undefined {
    const now = Date.now();
    const earlier = versions.filter(
      ({ definition, effectiveAt = now }) => definition.version < versions[0].definition.version && effectiveAt <= now,
    );
    const { chosen, off } = choose(earlier, this.validate);
    const live = chosen.find(({ traits, until }) => !traits.shadow && until === undefined);
    return live?.candidate.definition.version ?? off?.version;
  }

  /** The aggregates of all the rules that run now. It compiles them all, so it is asked only when it matters. */
  private definitionsInUse(): ReadonlySet<string> {
    const validate = memoized((candidate) => compileCandidate(candidate, this.options));
    const running = (): string[] =>
      [...byRule(this.stored).values()].flatMap((rows) =>
        choose(rows, validate).chosen.flatMap(({ traits }) => traits.aggregates),
      );
    return (this.aggregatesInUse ??= new Set(running()));
  }
}

/** Whether two rows differ in nothing but their version, their author, and the white space of JSON. */
export function saysTheSame(a: Candidate, b: Candidate): boolean {
  const columnsOf = ({ definition, effectiveAt, enabled, faults }: Candidate): string =>
    JSON.stringify([definition.function, effectiveAt, enabled, faults.length]);
  const [one, other] = [a.definition.pattern, b.definition.pattern];
  return columnsOf(a) === columnsOf(b) && (one === other || compacted(one) === compacted(other));
}

function compacted(pattern: string): string {
  try {
    return stringifyJson(parseJson(pattern));
  } catch {
    return pattern.replaceAll("\r\n", "\n").trimEnd();
  }
}
