// What the page shows of the rule table. It asks the planner that a deployment uses, so the two cannot disagree. The
// table alone does not tell everything: a version whose row has gone bad goes on running as the last good one. So where
// a row is refused, the planner is also given the deployment's snapshot.
import { createHash } from "node:crypto";
import { type Candidate, ruleKey } from "../catalog/candidate";
import { byRule } from "../catalog/choice";
import { candidateOf } from "../catalog/identities";
import { planSnapshot } from "../catalog/plan";
import type { SnapshotRule } from "../catalog/snapshot";
import { describeStatus, type RuleStatus, type RunningVersion } from "../catalog/status";
import { compileCandidate, namesOfLists, type Validation, type Validator } from "../catalog/validation";
import { FIRST_GENERATION, select, type Selection } from "../catalog/versions";
import { describeRule } from "../rule/describe/describe";
import { formatFault } from "../rule/model/fault";
import type { RuleRow } from "../rule/read-rule";
import { parseRulesContent } from "../rule/rules-file";
import type { Content, Name } from "./api";
import { type StudioContext, perStudio, selectionOf } from "./context";

/** Which versions of a rule run, wait or are refused. */
export interface RuleStanding extends Name {
  /** The versions that run at this moment. */
  readonly live?: number;
  readonly shadow?: number;
  /** Those of the two whose rows have gone bad, and that run as they last were. */
  readonly held: readonly number[];
  /** Versions that wait for their `effective_at`. */
  readonly scheduled: readonly number[];
  /** A switch-off that waits for its `effective_at`. */
  readonly scheduledOff?: { readonly version: number; readonly from: number };
  readonly refused: readonly (number | null)[];
  /** No version is live, because the rule was switched off. A shadow may still run. */
  readonly isOff: boolean;
  /** Refused versions that may still run as the last good one. Only a deployment could tell, and none can be asked. */
  readonly mayRun?: readonly number[];
  /** All of that in words. */
  readonly status: readonly string[];
}

/** A line of the list of rules. */
export interface RuleSummary extends RuleStanding {
  /** The highest version in the table. */
  readonly latest: number;
  /** Changes with any of the rule's rows, also when one is edited in place. */
  readonly stamp: string;
  readonly description?: string;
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
  /** The live version as it runs, which is not what its row says if that has gone bad. */
  readonly live?: Version;
  /** Whether this studio inserted the highest version. */
  readonly isLatestOwn?: boolean;
}

/** One reading of the table, with the rules that have been compiled from it. */
interface Listing {
  readonly rows: readonly RuleRow[];
  /** The sources and the lists that existed, as text. */
  readonly names: string;
  readonly selection: Selection;
  readonly candidates: readonly Candidate[];
  readonly validate: Validator;
  readonly views: WeakMap<Candidate, Version>;
}

/** The page polls. A table gives the same array while it is unchanged, which spares compiling every rule each time. */
const cacheOf = perStudio((): { listing?: Listing } => ({}));

export class TableView {
  private readonly versions: Map<string, Candidate[]>;
  private readonly statuses: readonly RuleStatus[];
  private readonly entries: readonly SnapshotRule[];

  private constructor(
    private readonly listing: Listing,
    /** What the deployment runs, if it was asked and answered. */
    private readonly deployed?: readonly SnapshotRule[],
  ) {
    const { candidates, validate } = listing;
    const context = { generation: FIRST_GENERATION, now: Date.now(), validate };
    const plan = planSnapshot({ table: candidates, initial: [] }, deployed ?? [], context);
    [this.statuses, this.entries, this.versions] = [plan.statuses, plan.entries, byRule(candidates)];
  }

  static async read(context: StudioContext): Promise<TableView> {
    const listing = await listingOf(context);
    const view = new TableView(listing);
    if (view.statuses.every(({ refused }) => refused.length === 0)) return view;
    // The page says what is then unknown, and the Live page gives the cause.
    const deployed = await context.deployment?.snapshot().catch(() => undefined);
    return deployed ? new TableView(listing, deployed) : view;
  }

  summaries(): RuleSummary[] {
    return this.statuses.map((status) => this.summaryOf(status));
  }

  historyOf(name: Name): RuleHistory {
    const status = this.statuses.find((status) => ruleKey(status) === ruleKey(name));
    if (!status) return { versions: [] };
    const summary = this.summaryOf(status);
    const live = this.runningRow(summary);
    return {
      summary,
      versions: this.rowsOf(name).map((row) => this.versionOf(row)),
      live: live && this.versionOf(live),
    };
  }

  /** The live version of each of a tenant's rules. */
  liveRows(tenant: string | undefined): RuleRow[] {
    const own = this.statuses.filter((status) => status.tenant === tenant);
    return own.flatMap((status) => this.runningRow(stateOf(status))?.definition ?? []);
  }

  /** Highest version first. */
  private rowsOf(name: Name): Candidate[] {
    return this.versions.get(ruleKey(name)) ?? [];
  }

  private runningRow(state: RuleStanding): Candidate | undefined {
    const isLive = ({ definition }: Pick<Candidate, "definition">): boolean =>
      definition.version === state.live && ruleKey(definition) === ruleKey(state);
    if (state.held.includes(state.live!)) return candidateOf(this.entries.find(isLive)!);
    return this.rowsOf(state).find(isLive);
  }

  private summaryOf(status: RuleStatus): RuleSummary {
    const rows = this.rowsOf(status);
    const state = stateOf(status);
    const now = Date.now();
    const wasSwitchedOff = rows.some(({ enabled, effectiveAt = now }) => !enabled && effectiveAt <= now);
    const couldHaveRun = (version: number | null): version is number =>
      Number.isInteger(version) && version! > (state.live ?? 0);
    return {
      ...state,
      isOff: state.live === undefined && status.off !== undefined && wasSwitchedOff,
      mayRun: this.deployed ? [] : state.refused.filter(couldHaveRun),
      latest: latestOf(rows),
      stamp: stampOf(rows),
      description: descriptionOf((this.runningRow(state) ?? rows[0]).definition.pattern),
    };
  }

  private versionOf(row: Candidate): Version {
    const { views, selection } = this.listing;
    if (views.has(row)) return views.get(row)!;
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
      author: row.row?.author || undefined,
      createdAt: typeof row.row?.created_at === "number" ? row.row.created_at : undefined,
      comment: row.row?.comment || undefined,
      isShadow: traits?.shadow ?? false,
      errors: [...faults, ...errors].map(formatFault),
    };
    views.set(row, view);
    return view;
  }
}

async function listingOf(context: StudioContext): Promise<Listing> {
  const rows = await context.table.rows();
  const lists = await context.table.lists.states();
  const environment = selectionOf(context);
  const names = JSON.stringify([environment.sources, lists.map(({ tenant, name }) => [tenant, name])]);
  const cache = cacheOf(context);
  if (cache.listing?.rows === rows && cache.listing.names === names) return cache.listing;
  const selection = { ...environment, listsOf: (tenant?: string) => namesOfLists(lists, tenant) };
  const rank = ({ definition: { version } }: Candidate): number => (Number.isFinite(version) ? version : -1);
  const candidates = select(rows, selection).sort((a, b) => rank(b) - rank(a));
  const validations = new Map<string, Validation>();
  function validate(candidate: Candidate): Validation {
    if (!validations.has(candidate.hash)) {
      const { traits, errors } = compileCandidate(candidate, selection);
      validations.set(candidate.hash, { traits, errors });
    }
    return validations.get(candidate.hash)!;
  }
  return (cache.listing = { rows, names, selection, candidates, validate, views: new WeakMap() });
}

export function stateOf(status: RuleStatus): RuleStanding {
  const { id, tenant, running, refused, off } = status;
  const now = Date.now();
  const current = (wanted: RunningVersion["role"]): RunningVersion | undefined =>
    running.find(({ role, from = now, until = Infinity }) => role === wanted && from <= now && now < until);
  const [live, shadow] = [current("live"), current("shadow")];
  const scheduledOff = off?.from !== undefined && off.from > now ? { version: off.version, from: off.from } : undefined;
  return {
    id,
    tenant,
    live: live?.version,
    shadow: shadow?.version,
    held: [live, shadow].flatMap((version) => (version?.held ? version.version : [])),
    scheduled: running.filter(({ from = now }) => from > now).map(({ version }) => version),
    scheduledOff,
    refused: refused.map(({ version }) => version),
    isOff: !live && off !== undefined && !scheduledOff,
    status: describeStatus(status),
  };
}

export function latestOf(rows: readonly Candidate[]): number {
  const versions = rows.map(({ definition }) => definition.version).filter(Number.isFinite);
  return versions.length > 0 ? versions.reduce((a, b) => Math.max(a, b)) : 0;
}

/** Rows without a version number never run, and are left out. */
export function stampOf(rows: readonly Candidate[]): string {
  const contents = rows
    .filter(({ definition }) => Number.isFinite(definition.version))
    .map(({ hash, effectiveAt, enabled, faults }) => `${hash} ${effectiveAt} ${enabled} ${faults.length}`);
  return createHash("sha256").update(contents.sort().join()).digest("base64url").slice(0, 16);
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
