import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Candidate, labelOf } from "../catalog/candidate";
import { type Edit, EditPlan } from "../catalog/editing";
import { type ListedRule, listRules } from "../catalog/listing";
import type { LastChange } from "../catalog/lists/list-summary";
import type { RuleTable } from "../catalog/rule-source";
import { describeStatusWithWarnings } from "../catalog/status";
import { namesOfLists } from "../catalog/validation";
import type { Selection } from "../catalog/versions";
import { didYouMean } from "../core/nearest";
import { checkRule } from "../rule/lint/check";
import { formatFault, RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { warn } from "./event-options";
import { loadProject, loadRules } from "./load-project";
import { showingProgress } from "./progress";
import type { PublishFlags, TableFlags } from "./rules";
import {
  announceEffects,
  describeChange,
  effectLines,
  indented,
  instantOf,
  refusedError,
  say,
  warningLines,
} from "./rules-output";
import { authorshipOf, lacksDatabase, type RuleDatabase, withRuleDatabase } from "./target";

export async function list(flags: TableFlags): Promise<void> {
  const rules = await withSelection(flags, async (table, selection) => listRules(await table.rows(), selection));
  if (rules.length === 0) console.error("There are no rules.");
  for (const { rows, ...status } of rules) {
    const versions = [...new Set(rows.map(({ definition }) => definition.version))];
    // An identity depends on when a deployment took the version up, which the table does not tell.
    const running = status.running.map((version) => ({ ...version, identity: undefined }));
    const heading = `${labelOf(status)} (${versions.length === 1 ? "version" : "versions"} ${versions.join(", ")})`;
    say(flags, { ...status, running, versions }, [heading, ...indented(describeStatusWithWarnings(status))]);
  }
}

export function history(id: string, flags: TableFlags): Promise<void> {
  return withRule(id, flags, (rule) => {
    for (const row of rule.rows) say(flags, versionJson(rule, row), [versionLine(rule, row)]);
  });
}

export function show(id: string, version: number | undefined, flags: TableFlags): Promise<void> {
  return withRule(id, flags, (rule, { registry, sources, listsOf }) => {
    const row =
      version === undefined ? rule.rows[0] : rule.rows.find(({ definition }) => definition.version === version);
    if (!row) throw new Error(`rule ${labelOf(rule)} has no version ${version}`);
    const { definition } = row;
    const checked = checkRule(definition, { registry, sources, lists: listsOf?.(definition.tenant) });
    const { description } = checked;
    const faults = [...row.faults, ...checked.faults];
    const parts = [
      `${labelOf(rule)}, ${versionLine(rule, row)}${definition.function ? `\nfunction: ${definition.function}` : ""}`,
      description,
      faults.map((fault) => formatFault(fault)).join("\n"),
      definition.pattern.replaceAll("\r\n", "\n").trimEnd(),
    ];
    say(flags, { ...versionJson(rule, row), description, faults }, parts.filter(Boolean).join("\n\n").split("\n"));
  });
}

export async function publish(files: string[], flags: PublishFlags): Promise<void> {
  const rows = await rowsOf(files, flags);
  await withPlan(flags, async (plan, tenant) => {
    const [edits, refusals]: [Edit[], RuleError[]] = [[], []];
    await showingProgress("checking rules", (onProgress) => {
      for (const [index, row] of rows.entries()) {
        try {
          edits.push(plan.add({ ...row, tenant: flags.tenant ?? row.tenant ?? tenant }));
        } catch (error) {
          if (!(error instanceof RuleError)) throw error;
          refusals.push(error);
        }
        onProgress(index + 1, rows.length);
      }
    });
    if (refusals.length > 0) throw refusedError(refusals);
    return { edits, report: () => edits.forEach((edit) => report(flags, edit, "")) };
  });
}

export function rollback(id: string, flags: TableFlags & { readonly to?: number }): Promise<void> {
  return withPlan(flags, async (plan, tenant) => {
    const edit = plan.rollBack({ tenant, id }, flags.to);
    return { edits: [edit], report: () => report(flags, edit, `, a copy of version ${edit.copied}`) };
  });
}

export function disable(id: string, flags: TableFlags): Promise<void> {
  // A rule must be easy to switch off even while the project's code does not load.
  const edit = async (plan: EditPlan, tenant?: string): Promise<PlannedCommand> => {
    const off = plan.switchOff({ tenant, id });
    return { edits: [off], report: () => report(flags, off, ", which switches it off") };
  };
  return withPlan(flags, edit, { needsProject: false });
}

export function migrate(flags: TableFlags): Promise<void> {
  const { dryRun } = flags;
  return withRuleDatabase(flags, { create: !dryRun && lacksDatabase(flags) }, async ({ table }) => {
    const steps = await table.migrate({
      dryRun,
      onStep({ adds, statements }) {
        const lines = dryRun ? [`-- Adds ${adds}.`, ...`${statements.join(";\n")};`.split("\n")] : [`added ${adds}`];
        say(flags, { adds, statements, applied: !dryRun }, lines);
      },
    });
    if (steps.length === 0) console.error("The database lacks nothing.");
  });
}

/** What a command has planned, and how it reports that once it is inserted. */
interface PlannedCommand {
  readonly edits: readonly Edit[];
  report(): void;
}

/** Lets `edit` plan its versions, says what they will do, and inserts them, unless this is a dry run. */
export async function withPlan(
  flags: TableFlags,
  edit: (plan: EditPlan, tenant: string | undefined, table: RuleTable) => Promise<PlannedCommand>,
  { needsProject = true } = {},
): Promise<void> {
  const registry = needsProject ? await loadProject(flags.project) : undefined;
  const makePlan = async ({ table, selection: deployed }: RuleDatabase): Promise<[EditPlan, PlannedCommand]> => {
    const { tenant, ...selection } = selected(flags, deployed);
    const plan = await EditPlan.open(table, { ...selection, registry, ...authorshipOf(flags) });
    return [plan, await edit(plan, tenant, table)];
  };
  // A folder is created only once there is something to insert, so until then an empty one stands in for it.
  const early = lacksDatabase(flags) ? await withScratchDatabase(makePlan) : undefined;
  if (early && flags.dryRun) return early[1].report();

  await withRuleDatabase(flags, { create: !flags.dryRun }, async (database) => {
    const [plan, { edits, report }] = early ?? (await makePlan(database));
    if (flags.dryRun) return report();
    if (flags.comment !== undefined && !(await database.table.recordsAuthors())) {
      warn("the table has no columns for an author and a comment; lambda-cep rules migrate adds them");
    }
    if (!flags.json) announceEffects(edits);
    await showingProgress("inserting versions", (onProgress) => plan.commit(database.table, onProgress));
    report();
  });
}

async function withScratchDatabase<T>(use: (database: RuleDatabase) => Promise<T>): Promise<T> {
  const data = mkdtempSync(join(tmpdir(), "lambda-cep-"));
  return withRuleDatabase({ data }, { create: true }, use).finally(() =>
    rmSync(data, { recursive: true, force: true }),
  );
}

/** Flags outrank a stack's settings. */
function selected({ tenant, timeZone }: TableFlags, deployed: Selection): Selection {
  return { ...deployed, tenant: tenant ?? deployed.tenant, timeZone: timeZone ?? deployed.timeZone };
}

export async function withSelection<T>(
  flags: TableFlags,
  use: (table: RuleTable, selection: Selection) => Promise<T>,
): Promise<T> {
  const registry = await loadProject(flags.project);
  return withRuleDatabase(flags, {}, async ({ table, selection }) => {
    const lists = await table.lists.states();
    return use(table, { ...selected(flags, selection), registry, listsOf: (tenant) => namesOfLists(lists, tenant) });
  });
}

function withRule(id: string, flags: TableFlags, use: (rule: ListedRule, selection: Selection) => void): Promise<void> {
  return withSelection(flags, async (table, selection) => {
    const { tenant = "" } = selection;
    const rows = await table.rows();
    const [rule] = listRules(
      rows.filter((row) => row.id === id && (row.tenant ?? "") === tenant),
      selection,
    );
    if (rule) return use(rule, selection);
    const hint = rows.some((row) => row.id === id)
      ? "; name its tenant with --tenant"
      : didYouMean(id, [...new Set(rows.map((row) => row.id))]);
    throw new Error(`the table has no rule ${labelOf({ tenant, id })}${hint}`);
  });
}

function stateOf(
  { running, refused, off }: ListedRule,
  { definition: { version }, enabled, effectiveAt = 0 }: Candidate,
): string {
  const own = running.find((each) => each.version === version);
  if (refused.some((each) => each.version === version)) return "refused";
  if (!own) return enabled ? "replaced" : off?.version === version ? "off" : "replaced, off";
  if (effectiveAt > Date.now()) return "scheduled";
  return (own.until ?? Infinity) <= Date.now() ? "replaced" : own.role;
}

function changeOf({ row }: Candidate): LastChange {
  return { author: row?.author, time: instantOf(row?.created_at), comment: row?.comment };
}

function versionJson(rule: ListedRule, candidate: Candidate): object {
  const { definition, enabled, effectiveAt } = candidate;
  const state = stateOf(rule, candidate);
  return { ...definition, state, enabled, effectiveAt: instantOf(effectiveAt), ...changeOf(candidate) };
}

function versionLine(rule: ListedRule, candidate: Candidate): string {
  const from = candidate.effectiveAt === undefined ? "" : `, from ${instantOf(candidate.effectiveAt)}`;
  return `version ${candidate.definition.version} (${stateOf(rule, candidate)}${from}) ${describeChange(changeOf(candidate))}`.trimEnd();
}

/** Flags outrank a row's own columns. The rows' versions only put them in order. */
async function rowsOf(files: string[], flags: PublishFlags): Promise<RuleRow[]> {
  const loaded: RuleRow[][] = [];
  for (const file of files) loaded.push(await loadRules(file));
  const rows = loaded.flat().sort((a, b) => a.version - b.version);
  if (rows.length === 0) throw new Error("there is no rule to publish");
  if (flags.id !== undefined && rows.length > 1) throw new Error(`--id names one rule, and ${rows.length} are given`);
  return rows.map((row) => ({
    ...row,
    id: flags.id ?? row.id,
    function: flags.function ?? row.function,
    effective_at: flags.effectiveAt ?? row.effective_at,
  }));
}

function report(flags: TableFlags, edit: Edit, remark: string): void {
  const { dryRun } = flags;
  const outcome = edit.inserted
    ? `${dryRun ? "would insert" : "inserted"} version ${edit.version}${remark}`
    : `version ${edit.version} says the same, so nothing was inserted`;
  const lines = [`${labelOf(edit)}: ${outcome}`, ...(dryRun ? indented(effectLines(edit)) : []), ...warningLines(edit)];
  say(flags, { ...edit, inserted: edit.inserted && !dryRun, dryRun }, lines);
}
