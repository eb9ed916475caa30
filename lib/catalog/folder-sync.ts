// How a folder of rule files and the rule table are made to agree. A folder holds no history: for each id it has the
// versions that matter now, which is one unless a shadow or a scheduled version stands above the live one.
import { groupBy } from "../core/group-by";
import { parseJson, stringifyJson } from "../core/json";
import { RuleError } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { type Candidate, labelOf, ruleKey } from "./candidate";
import { choose, conflictOf } from "./choice";
import { type Edit, type EditPlan, saysTheSame } from "./editing";
import type { Validator } from "./validation";

export interface SyncChange extends Edit {
  /** `kept`: the folder has no file for it, and it was not pruned. */
  readonly action: "added" | "changed" | "unchanged" | "switched off" | "kept";
}

export interface SyncOptions {
  /** Switches off the rules that the folder lacks. */
  readonly prune?: boolean;
  /** The tenant whose rules the folder holds. Unset, it speaks for no tenant's rules but those that its rows name. */
  readonly tenant?: string;
  readonly onProgress?: (checked: number, total: number) => void;
}

/** Adds to the plan what makes the table agree with the rows. Gives the changes, and why any rule is refused. */
export function planSync(
  plan: EditPlan,
  rows: readonly RuleRow[],
  { prune, tenant, onProgress }: SyncOptions,
): { changes: SyncChange[]; refusals: RuleError[] } {
  const changes: SyncChange[] = [];
  const refusals: RuleError[] = [];
  const wanted = groupBy(rows, ruleKey);
  let checked = 0;
  for (const own of wanted.values()) {
    try {
      changes.push(...syncRule(plan, own));
    } catch (error) {
      if (!(error instanceof RuleError)) throw error;
      refusals.push(error);
    }
    onProgress?.(++checked, wanted.size);
  }

  const tenants = new Set(tenant ? [tenant] : ["", ...rows.map((row) => row.tenant ?? "")]);
  for (const [{ definition, enabled, effectiveAt = 0 }] of [...plan.rules]) {
    const isOff = !enabled && effectiveAt <= Date.now();
    if (isOff || wanted.has(ruleKey(definition)) || !tenants.has(definition.tenant ?? "")) continue;
    const { id, version } = definition;
    const left = { tenant: definition.tenant, id, version, inserted: false, warnings: [], action: "kept" } as const;
    changes.push(prune ? { ...plan.switchOff(definition), action: "switched off" } : left);
  }
  return { changes, refusals };
}

function syncRule(plan: EditPlan, rows: readonly RuleRow[]): SyncChange[] {
  const stored = plan.versionsOf(rows[0]);
  const actionOf = ({ inserted }: Edit): SyncChange["action"] =>
    !inserted ? "unchanged" : stored.length > 0 ? "changed" : "added";
  const add = (row: RuleRow): SyncChange => {
    const edit = plan.add(row);
    return { ...edit, action: actionOf(edit) };
  };
  if (rows.length === 1) return [add(rows[0])];

  const candidates = rows.map((row) => plan.candidateOf(row, row.version));
  for (const copies of groupBy(candidates, ({ definition }) => definition.version).values()) {
    const { errors } = copies[0].enabled ? plan.validate(copies[0]) : { errors: [] };
    const faults = [...conflictOf(copies), ...copies[0].faults, ...errors];
    if (faults.length > 0) throw new RuleError(faults, `rule ${labelOf(rows[0])}`);
  }
  const wanted = currentVersions(candidates, plan.validate);
  const isSame = agree(wanted, currentVersions(stored, plan.validate).slice(-wanted.length));
  return (isSame ? wanted.slice(-1) : wanted).map(({ row }) => add(row!));
}

export function agree(a: readonly Candidate[], b: readonly Candidate[]): boolean {
  return a.length === b.length && a.every((candidate, index) => saysTheSame(candidate, b[index]));
}

/** The rows of one id that decide what runs, lowest version first. If none is valid, it is the highest row. */
export function currentVersions(rows: readonly Candidate[], validate: Validator): Candidate[] {
  const descending = rows.toSorted((a, b) => b.definition.version - a.definition.version);
  if (descending.length <= 1) return descending;
  const { chosen, off } = choose(descending, validate);
  const switchedOff = descending.filter(({ definition }) => definition.version === off?.version).slice(0, 1);
  const current = [...chosen.map(({ candidate }) => candidate), ...switchedOff];
  return current.length > 0 ? current.sort((a, b) => a.definition.version - b.definition.version) : [descending[0]];
}

export interface RuleFile {
  /** Without its extension. */
  readonly name: string;
  readonly extension: "json" | "yaml";
  readonly text: string;
}

/**
 * The file for the current versions of one id. It holds only the pattern if the file's name can say the rest, and
 * otherwise rows. `isTaken` tells of names that other rules have; `tenant` is one that need not be written.
 */
export function exportedFileOf(
  versions: readonly Candidate[],
  isTaken: (name: string) => boolean,
  tenant?: string,
): RuleFile {
  const rows = versions.map(({ definition, effectiveAt, enabled }) => ({
    id: definition.id,
    tenant: definition.tenant === tenant ? undefined : definition.tenant,
    version: versions.length > 1 ? definition.version : undefined,
    function: definition.function,
    effective_at: effectiveAt === undefined ? undefined : new Date(effectiveAt).toISOString(),
    enabled: enabled ? undefined : false,
    pattern: parsedIfJson(definition.pattern),
  }));
  const [{ id, pattern, ...columns }] = rows;
  const safe =
    [columns.tenant, id]
      .filter(Boolean)
      .join("-")
      .replace(/[^\p{L}\p{N}_-]+/gu, "_")
      .slice(0, 60) || "rule";
  let name = safe;
  for (let count = 2; isTaken(name); count++) name = `${safe}-${count}`;

  const isBare = name === id && Object.values(columns).every((value) => value === undefined);
  if (isBare && typeof pattern === "string")
    return { name, extension: "yaml", text: pattern.endsWith("\n") ? pattern : `${pattern}\n` };
  return { name, extension: "json", text: `${indentedJson(isBare ? pattern : rows.length > 1 ? rows : rows[0])}\n` };
}

function parsedIfJson(pattern: string): unknown {
  try {
    const parsed = parseJson(pattern);
    return typeof parsed === "object" && parsed !== null ? parsed : pattern;
  } catch {
    return pattern;
  }
}

/** `JSON.stringify` could round a long number, so such a pattern stays on one line. */
function indentedJson(value: unknown): string {
  const exact = stringifyJson(value);
  const plain: unknown = JSON.parse(exact);
  return JSON.stringify(plain) === exact ? JSON.stringify(plain, null, 2) : exact;
}
