import { parseRulesContent } from "../rule/rules-file";
import { type Candidate, ruleKey } from "../catalog/candidate";
import { type ListedRule, listRules } from "../catalog/listing";
import { describeStatus, type RunningVersion } from "../catalog/status";
import { compileCandidate } from "../catalog/validation";
import type { Selection } from "../catalog/versions";
import { describeRule } from "../rule/describe/describe";
import { formatFault } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import type { Content, Name } from "./api";

/** A line of the list of rules. */
export interface RuleSummary extends Name {
  /** The highest version in the table. */
  readonly latest: number;
  readonly description?: string;
  /** The versions that run at this moment. */
  readonly live?: number;
  readonly shadow?: number;
  /** Versions that wait for their `effective_at`. */
  readonly scheduled: readonly number[];
  readonly refused: readonly (number | null)[];
  readonly isOff: boolean;
  /** All of that in words. */
  readonly status: readonly string[];
}

export interface Version extends Content {
  /** None where the column holds no number. */
  readonly version: number | null;
  readonly description?: string;
  /** In plain words; empty if it is not valid. */
  readonly reading: string;
  readonly enabled: boolean;
  readonly effectiveAt?: number;
  /** Who published it, when and why, where the table records that. */
  readonly author?: string;
  readonly createdAt?: number;
  readonly comment?: string;
  readonly isShadow: boolean;
  readonly errors: readonly string[];
}

export interface RuleHistory {
  /** None for a rule that is not in the table. */
  readonly summary?: RuleSummary;
  /** Highest first. */
  readonly versions: readonly Version[];
}

/** The page polls. A table gives the same array while it is unchanged, which spares compiling every rule each time. */
const listings = new WeakMap<readonly RuleRow[], ListedRule[]>();
const versionViews = new WeakMap<Candidate, Version>();

export function summarize(rows: readonly RuleRow[], selection: Selection): RuleSummary[] {
  return listed(rows, selection).map(summaryOf);
}

export function historyOf(rows: readonly RuleRow[], name: Name, selection: Selection): RuleHistory {
  const rule = listed(rows, selection).find((rule) => ruleKey(rule) === ruleKey(name));
  if (!rule) return { versions: [] };
  return { summary: summaryOf(rule), versions: rule.rows.map((row) => versionOf(row, selection)) };
}

function listed(rows: readonly RuleRow[], selection: Selection): ListedRule[] {
  if (!listings.has(rows)) listings.set(rows, listRules(rows, selection));
  return listings.get(rows)!;
}

function summaryOf(rule: ListedRule): RuleSummary {
  const { id, tenant, running, refused, off, rows } = rule;
  const now = Date.now();
  const current = (wanted: RunningVersion["role"]): number | undefined =>
    running.find(({ role, from = now, until = Infinity }) => role === wanted && from <= now && now < until)?.version;
  const live = current("live");
  const shown = rows.find(({ definition }) => definition.version === live) ?? rows[0];
  return {
    id,
    tenant,
    latest: Math.max(0, ...rows.map(({ definition }) => definition.version).filter(Number.isFinite)),
    description: descriptionOf(shown.definition.pattern),
    live,
    shadow: current("shadow"),
    scheduled: running.filter(({ from = now }) => from > now).map(({ version }) => version),
    refused: refused.map(({ version }) => version),
    isOff: off !== undefined && live === undefined,
    status: describeStatus(rule),
  };
}

function versionOf(row: Candidate, selection: Selection): Version {
  if (versionViews.has(row)) return versionViews.get(row)!;
  const { definition, enabled, effectiveAt, faults } = row;
  const { rule, traits, errors } = compileCandidate(row, selection);
  const view = {
    version: Number.isFinite(definition.version) ? definition.version : null,
    pattern: definition.pattern,
    function: definition.function,
    description: descriptionOf(definition.pattern),
    reading: rule ? describeRule(rule) : "",
    enabled,
    effectiveAt,
    author: row.row?.author,
    createdAt: typeof row.row?.created_at === "number" ? row.row.created_at : undefined,
    comment: row.row?.comment,
    isShadow: traits?.shadow ?? false,
    errors: [...faults, ...errors].map(formatFault),
  };
  versionViews.set(row, view);
  return view;
}

/** What its author wrote of a pattern, if anything. */
export function descriptionOf(pattern: string): string | undefined {
  try {
    const { description } = parseRulesContent(pattern).content as { description?: unknown };
    return typeof description === "string" ? description : undefined;
  } catch {
    // The rule's status tells that it cannot be read.
    return undefined;
  }
}
