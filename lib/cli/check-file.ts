import { candidatesOf } from "../catalog/candidate";
import { byRule, conflictOf, groupBy } from "../catalog/choice";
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

export async function checkFile(file: string, options: CheckOptions): Promise<CheckedRule[]> {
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
    const { faults: own, description } = checkRule(row, options);
    const all = [...ofTable[index], ...own];
    const faults = trees[index] ? locateFaults(all, trees[index]) : all;
    const tenant = row.tenant ? String(row.tenant) : undefined;
    return {
      file,
      id: String(row.id),
      version: Number(row.version),
      tenant,
      valid: !faults.some(isError),
      faults: faults.map(withShortExcerpt),
      description,
    };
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
