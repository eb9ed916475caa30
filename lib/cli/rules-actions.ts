import { mkdirSync } from "node:fs";
import { labelOf, type RuleName } from "../catalog/candidate";
import { disableRule, type Edit, type EditOptions, faultsOf, publishRule, rollBackRule } from "../catalog/editing";
import { listRules } from "../catalog/listing";
import { openRuleTable } from "../catalog/open-table";
import type { RuleTable } from "../catalog/rule-source";
import { describeStatus } from "../catalog/status";
import { ruleFileOf } from "../local/folder-files";
import { formatFault, isError, printable, RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { loadProject, loadRules } from "./load-project";
import type { PublishFlags, RollbackFlags, TableFlags } from "./rules";

export async function list(flags: TableFlags): Promise<void> {
  const selection = { ...(await optionsOf(flags)), tenant: flags.tenant };
  const rules = listRules(await withTable(flags, (table) => table.rows()), selection);
  if (rules.length === 0) console.error("There are no rules.");
  for (const { rows, ...status } of rules) {
    const versions = [...new Set(rows.map(({ definition }) => definition.version))];
    // An identity depends on when a deployment took the version up, which the table does not tell.
    const running = status.running.map((version) => ({ ...version, identity: undefined }));
    const facts = describeStatus(status).flatMap((fact) => fact.split("\n"));
    const heading = `${labelOf(status)} (${versions.length === 1 ? "version" : "versions"} ${versions.join(", ")})`;
    say(flags, { ...status, running, versions }, [heading, ...facts.map((fact) => `  ${fact}`)]);
  }
}

export async function publish(files: string[], flags: PublishFlags): Promise<void> {
  const options = await optionsOf(flags);
  const rows = await rowsOf(files, flags);
  const refusals = rows.flatMap((row) => {
    const faults = faultsOf(row, options);
    return faults.some(isError) ? new RuleError(faults, `rule ${printable(labelOf(row))}`).message : [];
  });
  if (refusals.length > 0) throw new Error(`nothing was inserted\n${refusals.join("\n")}`);

  if (flags.database === undefined) await createLocalTable(flags);
  await withTable(flags, async (table) => {
    for (const row of rows) report(flags, row, await publishRule(table, row, options), "");
  });
}

export async function rollback(id: string, flags: RollbackFlags): Promise<void> {
  const name = { tenant: flags.tenant, id };
  const options = { ...(await optionsOf(flags)), to: flags.to };
  const edit = await withTable(flags, (table) => rollBackRule(table, name, options));
  report(flags, name, edit, `, a copy of version ${edit.copied}`);
}

export async function disable(id: string, flags: TableFlags): Promise<void> {
  const name = { tenant: flags.tenant, id };
  const edit = await withTable(flags, (table) => disableRule(table, name, { timeZone: flags.timeZone }));
  report(flags, name, edit, ", which switches it off");
}

/** Flags outrank a row's own columns. The rows' versions only put them in order. */
async function rowsOf(files: string[], flags: PublishFlags): Promise<RuleRow[]> {
  const rows = (await Promise.all(files.map(loadRules))).flat().sort((a, b) => a.version - b.version);
  if (rows.length === 0) throw new Error("there is no rule to publish");
  if (flags.id !== undefined && rows.length > 1) throw new Error(`--id names one rule, and ${rows.length} are given`);
  return rows.map((row) => ({
    ...row,
    id: flags.id ?? row.id,
    tenant: flags.tenant ?? row.tenant,
    function: flags.function ?? row.function,
    effective_at: flags.effectiveAt ?? row.effective_at,
  }));
}

async function optionsOf({ project, timeZone }: TableFlags): Promise<EditOptions> {
  return { registry: await loadProject(project), timeZone };
}

/** So that rules can be published before `dev` first runs. */
async function createLocalTable({ data, table }: TableFlags): Promise<void> {
  const { openSqliteTable } = await import("../catalog/sources/sqlite");
  mkdirSync(data, { recursive: true });
  await openSqliteTable(ruleFileOf(data), { table, create: true }).close();
}

async function withTable<T>(flags: TableFlags, use: (table: RuleTable) => Promise<T>): Promise<T> {
  const table = await openRuleTable({ ...flags, database: flags.database ?? ruleFileOf(flags.data) });
  return use(table).finally(() => table.close());
}

function report(flags: TableFlags, { tenant, id }: RuleName, edit: Edit, remark: string): void {
  const outcome = edit.inserted
    ? `inserted version ${edit.version}${remark}`
    : `version ${edit.version} says the same, so nothing was inserted`;
  const warnings = edit.warnings.flatMap((fault) => formatFault(fault).split("\n")).map((line) => `  ${line}`);
  say(flags, { tenant: tenant || undefined, id, ...edit }, [`${labelOf({ tenant, id })}: ${outcome}`, ...warnings]);
}

function say({ json }: TableFlags, value: object, lines: string[]): void {
  console.log(json ? JSON.stringify(value) : lines.map(printable).join("\n"));
}
