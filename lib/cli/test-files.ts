import { createColors } from "picocolors";
import { type CaseResult, formatFailure, parseCases, testRules } from "../analysis/public";
import { counted, indented } from "../analysis/wording";
import type { ListsInput } from "../catalog/lists/memory-lists";
import { stringifyJson } from "../core/json";
import { printable } from "../rule/model/fault";
import type { Registry } from "../rule/model/registry";
import type { RuleRow } from "../rule/read-rule";
import { loadLists } from "./list-option";
import { loadProject, loadRules, readRulesText } from "./load-project";
import type { TestFlags } from "./test";
import { findCaseFiles, testedFileOf } from "./test-search";

interface FileResult {
  readonly file: string;
  /** Why its cases could not be run. */
  readonly error?: string;
  readonly cases: readonly CaseResult[];
}

const colors = createColors(process.stdout.isTTY === true && process.stdout.hasColors());

export async function test(paths: readonly string[], flags: TestFlags): Promise<void> {
  const found = findCaseFiles(paths);
  const registry = await loadProject(flags.project);
  const { lists } = await loadLists(flags);
  const files: FileResult[] = [];
  for (const file of found) {
    const result = await testFile(file, registry, async () => lists);
    files.push(result);
    if (!flags.json) console.log(fileLines(result).join("\n"));
  }

  const cases = files.flatMap((file) => file.cases);
  const passed = cases.filter((one) => one.passed).length;
  const failed = cases.length - passed;
  const errors = files.filter(({ error }) => error !== undefined).length;
  const faulty = errors > 0 ? `, ${counted(errors, "file")} could not be run` : "";
  console.log(
    flags.json ? stringifyJson({ passed, failed, errors, files }) : `\n${passed} passed, ${failed} failed${faulty}`,
  );
  process.exitCode = failed + errors > 0 ? 1 : 0;
}

/** A faulty file stops no other. */
export async function testFile(
  file: string,
  registry: Registry,
  listsFor: (rules: readonly RuleRow[]) => Promise<ListsInput | undefined>,
): Promise<FileResult> {
  try {
    const cases = await parseCases(await readRulesText(file), file);
    const rules = await loadRules(testedFileOf(file, cases.rule));
    return { file, cases: await testRules({ ...registry, rules, cases, lists: await listsFor(rules) }) };
  } catch (error) {
    return { file, error: (error as Error).message, cases: [] };
  }
}

export function fileLines({ file, error, cases }: FileResult): string[] {
  const name = printable(file);
  if (error !== undefined) return [`${colors.red("ERROR")} ${name}`, ...indented(error.split("\n").map(printable)), ""];
  const failures = cases.filter(({ passed }) => !passed);
  if (failures.length === 0) return [`${colors.green("ok")}    ${name} (${counted(cases.length, "case")})`];
  return failures.flatMap((failure) => [
    `${colors.red("FAIL")}  ${name}:${failure.line} ${colors.bold(printable(failure.name))}`,
    ...indented(formatFailure(failure).split("\n")),
    "",
  ]);
}
