// `rules sync` and `rules export`: the rule table as a folder of files.
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, parse } from "node:path";
import { counted } from "../analysis/wording";
import { labelOf, ruleKey } from "../catalog/candidate";
import { groupBy } from "../core/group-by";
import { EditPlan } from "../catalog/editing";
import { agree, currentVersions, planSync, exportedFileOf, type SyncChange } from "../catalog/folder-sync";
import type { ListsInput } from "../catalog/lists/memory-lists";
import { NamedLists } from "../catalog/lists/named-lists";
import type { RuleTable } from "../catalog/rule-source";
import { formatCount } from "../core/text";
import { checkRule } from "../rule/lint/check";
import { isRulesFileName } from "../rule/model/row";
import type { RuleRow } from "../rule/read-rule";
import { warn } from "./event-options";
import { loadLists } from "./list-option";
import { loadRules } from "./load-project";
import { showingProgress } from "./progress";
import type { SyncFlags, TableFlags } from "./rules";
import { withPlan, withSelection } from "./rules-actions";
import { effectLines, indented, refusedError, say, warningLines } from "./rules-output";
import { fileLines, testFile } from "./test-files";
import { caseFilesUnder } from "./test-search";

type FileRow = RuleRow & { readonly file: string };

export async function sync(folder: string, flags: SyncFlags): Promise<void> {
  const found = await readFolder(folder);
  if (found.length === 0) throw new Error(`${folder}: this folder holds no .json or .yaml file of rules`);
  await withPlan(flags, async (plan, tenant, table) => {
    const rows = found.map((row) => ({ ...row, tenant: flags.tenant ?? row.tenant ?? tenant }));
    const twice = [...groupBy(rows, ruleKey).values()].flatMap((own) => {
      const files = [...new Set(own.map(({ file }) => file))];
      return files.length > 1 ? `rule ${labelOf(own[0])} is in both ${files.join(" and ")}` : [];
    });
    if (twice.length > 0) throw refusedError(twice);

    const { changes, refusals } = await showingProgress("checking rules", (onProgress) =>
      planSync(plan, rows, { prune: flags.prune, tenant, onProgress }),
    );
    if (refusals.length > 0) throw refusedError(refusals);
    const passed = await runCases(folder, plan, table, tenant, flags);
    return { edits: changes, report: () => report(changes, rows, plan, passed, flags) };
  });
}

/** Gives how many cases passed, and throws if any did not. They see the database's lists, unless `--list` gives others. */
async function runCases(
  folder: string,
  plan: EditPlan,
  table: RuleTable,
  tenant: string | undefined,
  flags: SyncFlags,
): Promise<number> {
  const files = caseFilesUnder(folder);
  const { registry = {} } = plan.options;
  const lists = new NamedLists(table.lists, (await loadLists(flags)).lists);
  const listsFor = (rows: readonly RuleRow[]): Promise<ListsInput> =>
    lists.of(
      rows.map((row) => ({ ...row, tenant: flags.tenant ?? row.tenant ?? tenant })),
      registry,
    );
  const failures: string[] = [];
  let passed = 0;
  await showingProgress("running cases", async (onProgress) => {
    for (const [index, file] of files.entries()) {
      const result = await testFile(file, registry, listsFor);
      if (result.error !== undefined || result.cases.some((one) => !one.passed))
        failures.push(fileLines(result).join("\n"));
      passed += result.cases.length;
      onProgress(index + 1, files.length);
    }
  });
  if (failures.length > 0) throw refusedError(failures);
  return passed;
}

function report(
  changes: readonly SyncChange[],
  rows: readonly RuleRow[],
  plan: EditPlan,
  passed: number,
  flags: SyncFlags,
): void {
  const { dryRun, json } = flags;
  const inFolder = new Map(rows.map((row) => [ruleKey(row), row]));
  for (const change of changes) {
    const { action, version } = change;
    if (action === "unchanged" && !json) continue;
    const outcome =
      action === "kept"
        ? "has no file, and stays as it is; --prune switches it off"
        : `${dryRun ? "would be " : ""}${action}, as version ${version}`;
    const row = dryRun && change.inserted ? inFolder.get(ruleKey(change)) : undefined;
    const description = row && checkRule(row, plan.options).description;
    const details = dryRun ? indented([...(description ? [description] : []), ...effectLines(change)]) : [];
    const value = { ...change, inserted: change.inserted && !dryRun, dryRun, description };
    say(flags, value, [`${labelOf(change)}: ${outcome}`, ...details, ...warningLines(change)]);
  }
  if (json) return;
  const counts = [...groupBy(changes, ({ action }) => action)].map(
    ([action, { length }]) => `${formatCount(length)} ${action === "kept" ? "without a file" : action}`,
  );
  console.log(`${dryRun ? "Dry run: " : ""}${counts.join(", ")}; ${counted(passed, "case")} passed`);
}

/** A file that already says the same as the table is left as it is, with its comments and layout. */
export function exportRules(folder: string, flags: TableFlags): Promise<void> {
  return withSelection(flags, async (table, { tenant, ...selection }) => {
    const plan = await EditPlan.open(table, selection);
    mkdirSync(folder, { recursive: true });
    const found = (await readFolder(folder)).map((row) => ({ ...row, tenant: row.tenant ?? tenant }));
    const [byRule, byFile] = [groupBy(found, ruleKey), groupBy(found, ({ file }) => file)];
    // Some file systems ignore letter case.
    const owners = new Map(
      found.map((row) => [join(dirname(row.file), parse(row.file).name).toLowerCase(), ruleKey(row)]),
    );

    for (const versions of [...plan.rules].sort(([a], [b]) =>
      ruleKey(a.definition) < ruleKey(b.definition) ? -1 : 1,
    )) {
      const { definition } = versions[0];
      const key = ruleKey(definition);
      if (tenant && definition.tenant !== tenant) continue;
      const current = currentVersions(versions, plan.validate);
      const own = byRule.get(key) ?? [];
      if (own.length === 0 && current.every(({ enabled }) => !enabled)) continue;
      if (current.at(-1) !== versions[0])
        warn(`version ${definition.version} of ${labelOf(definition)} is refused, and was left out`);

      const tell = (file: string, written: boolean): void =>
        say(flags, { tenant: definition.tenant, id: definition.id, file, written }, [
          `${labelOf(definition)}: ${written ? `wrote ${file}` : `${file} is up to date`}`,
        ]);
      const oldFile = own[0]?.file;
      if (
        agree(
          currentVersions(
            own.map((row) => plan.candidateOf(row, row.version)),
            plan.validate,
          ),
          current,
        )
      ) {
        tell(oldFile, false);
        continue;
      }
      if (oldFile && byFile.get(oldFile)!.length > own.length) {
        throw new Error(
          `${oldFile} holds ${labelOf(definition)} among other rules, and is out of date: remove it, and export again`,
        );
      }
      const place = oldFile ? dirname(oldFile) : folder;
      const isTaken = (name: string): boolean => (owners.get(join(place, name).toLowerCase()) ?? key) !== key;
      const { name, extension, text } = exportedFileOf(current, isTaken, tenant);
      const file = join(place, `${name}.${extension}`);
      writeFileSync(file, text);
      if (oldFile && oldFile.toLowerCase() !== file.toLowerCase()) rmSync(oldFile);
      owners.set(join(place, name).toLowerCase(), key);
      tell(file, true);
    }
  });
}

async function readFolder(folder: string): Promise<FileRow[]> {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) throw new Error(`${folder}: no such folder`);
  const rows: FileRow[][] = [];
  for (const name of readdirSync(folder).sort()) {
    const file = join(folder, name);
    if (name.startsWith(".") || name === "node_modules") continue;
    if (statSync(file).isDirectory()) rows.push(await readFolder(file));
    else if (isRulesFileName(name)) rows.push((await loadRules(file)).map((row) => ({ ...row, file })));
  }
  return rows.flat();
}
