import { groupBy } from "../core/group-by";
import { UNFED_WARNING, unfedRules } from "../analysis/unfed-rules";
import { candidatesOf } from "../catalog/candidate";
import { byRule, conflictOf } from "../catalog/choice";
import { parseFieldPath } from "../core/field-path";
import { ALERTS_SOURCE, type Rule } from "../rule/model/rule";
import { type CheckOptions, checkRule } from "../rule/lint/check";
import { type Fault, isError, RuleError } from "../rule/model/fault";
import { locateFaults, treesOf } from "../rule/json/locate";
import type { RuleRow } from "../rule/read-rule";
import { parseRulesFile } from "../rule/rules-file";
import { readRulesText, ruleNameOf } from "./load-project";

/** One entry of `check --json`. A file that could not be read has one, without an id. */
export interface CheckedRule {
  readonly file: string;
  readonly id?: string;
  readonly version?: number;
  readonly tenant?: string;
  readonly valid: boolean;
  readonly faults: readonly Fault[];
  readonly description: string;
}

const EXCERPT_REACH = 500;

/** Checks each file, and then the rules together. Gives a list for each file. */
export async function checkFiles(files: readonly string[], options: CheckOptions): Promise<CheckedRule[][]> {
  const compiled = new Map<CheckedRule, Rule>();
  const checked: CheckedRule[][] = [];
  for (const file of files) checked.push(await checkFile(file, options, compiled));
  const rules = [...compiled.values()];
  // A rule that is checked alone may well be deployed beside others.
  const hasOthers = rules.some(({ sources }) => !sources.includes(ALERTS_SOURCE));
  const defaultKey = options.key?.map((field) => parseFieldPath(field));
  const unfed = new Set<Rule | undefined>(hasOthers ? unfedRules(rules, defaultKey) : []);
  const warning: Fault = { severity: "warning", path: "$", message: UNFED_WARNING };
  return checked.map((ofFile) =>
    ofFile.map((each) => (unfed.has(compiled.get(each)) ? { ...each, faults: [...each.faults, warning] } : each)),
  );
}

async function checkFile(
  file: string,
  options: CheckOptions,
  compiled: Map<CheckedRule, Rule>,
): Promise<CheckedRule[]> {
  let text: string;
  let rows: RuleRow[];
  try {
    text = await readRulesText(file);
    rows = parseRulesFile(text, ruleNameOf(file));
    if (rows.length === 0) throw new Error("the list holds no rules");
  } catch (error) {
    const faults: readonly Fault[] =
      error instanceof RuleError ? error.faults : [{ severity: "error", path: "$", message: (error as Error).message }];
    return [{ file, valid: false, faults, description: "" }];
  }

  const trees = treesOf(text);
  const ofTable = tableFaults(rows);
  return rows.map((row, index) => {
    const { rule, faults: own, description } = checkRule(row, options);
    const all = [...ofTable[index], ...own];
    const faults = trees[index] ? locateFaults(all, trees[index]) : all;
    const tenant = row.tenant ? String(row.tenant) : undefined;
    const checked = {
      file,
      id: String(row.id),
      version: Number(row.version),
      tenant,
      valid: !faults.some(isError),
      faults: faults.map(withShortExcerpt),
      description,
    };
    if (rule) compiled.set(checked, rule);
    return checked;
  });
}

/** A condition can list thousands of values, and each of its faults would repeat them all. */
function withShortExcerpt(fault: Fault): Fault {
  if (!fault.excerpt || fault.excerpt.text.length <= 2 * EXCERPT_REACH) return fault;
  const { text, start, end } = fault.excerpt;
  const from = Math.max(0, start - EXCERPT_REACH);
  const to = start + EXCERPT_REACH;
  return { ...fault, excerpt: { text: text.slice(from, to), start: start - from, end: Math.min(end, to) - from } };
}

/** For each row, what the rule table would hold against it: a bad column, or a rival with its id and version. */
function tableFaults(rows: readonly RuleRow[]): Fault[][] {
  const candidates = candidatesOf(rows);
  const rivals = [...byRule(candidates).values()].flatMap((versions) => [
    ...groupBy(versions, ({ definition }) => definition.version).values(),
  ]);
  const conflicts = new Map(rivals.map((copies) => [copies.at(-1), conflictOf(copies)]));
  return candidates.map((candidate) => [...candidate.faults, ...(conflicts.get(candidate) ?? [])]);
}
