import type { RuleRow } from "../rule/read-rule";
import type { Candidate } from "./candidate";
import { DamagedSnapshotError } from "./chunked-blob";
import { type SnapshotPlan, planSnapshot } from "./plan";
import { confirm, publish, sameContent } from "./publication";
import type { RuleSource } from "./rule-source";
import { type SnapshotRule, type Head, readEntries, readHead, type SnapshotStore } from "./snapshot";
import type { RuleStatus } from "./status";
import { compileCandidate, type Validation } from "./validation";
import { select, type Selection } from "./versions";

const ATTEMPTS = 3;

export interface RefreshOptions extends Selection {
  readonly source: Pick<RuleSource, "rows">;
  readonly snapshots: SnapshotStore;
  /** Apply until the table has a good row. One without a tenant gets the deployment's. */
  readonly initialRows?: readonly RuleRow[];
  /** The engine's setting: it bounds how long a version without a window drains. */
  readonly maxRunAge?: number;
  readonly now?: () => number;
}

export interface RefreshReport {
  /** `waiting`: there is no snapshot, for want of a valid rule. `overtaken`: other refreshers kept writing first. */
  readonly outcome: "published" | "unchanged" | "waiting" | "overtaken";
  readonly generation: number;
  /** The versions in the snapshot. */
  readonly rules: number;
  readonly statuses: readonly RuleStatus[];
  /** The statuses that have a refused version. */
  readonly refused: readonly RuleStatus[];
  /** Whether the stored statuses changed: the moment to log `refused`. */
  readonly statusesChanged: boolean;
  /** Why the stored snapshot could not be read. It was rebuilt from the table, and every rule lost its runs. */
  readonly damage?: string;
}

/** A poll whose plan is what the head holds. */
interface Settled {
  readonly rows: readonly RuleRow[];
  readonly plan: SnapshotPlan;
  readonly head: Head;
}

/** Keep one across polls: it compiles a row once, and while nothing changes reads only the head and the source. */
export class Refresher {
  private validations = new Map<string, Validation>();
  private settled?: Settled;

  constructor(private readonly options: RefreshOptions) {}

  /** Throws if the table or the store cannot be reached; the snapshot then stays as it is. */
  async poll(): Promise<RefreshReport> {
    for (let attempt = 1; ; attempt++) {
      const report = await this.attempt();
      if (report.outcome !== "overtaken" || attempt === ATTEMPTS) return report;
    }
  }

  private async attempt(): Promise<RefreshReport> {
    const { snapshots, source, now: clock = Date.now } = this.options;
    // The head is read before the table: rows older than a head can then never replace it.
    const last = await readHead(snapshots);
    const rows = await source.rows();
    const now = clock();

    const known = last && this.settled && sameContent(last, this.settled.head) ? this.settled : undefined;
    if (last && known?.rows === rows && known.plan.entries.every(({ dropAt = Infinity }) => now < dropAt)) {
      const { head, holds } = await confirm(snapshots, last, now);
      return reportOf(known.plan, last, head, holds);
    }

    const { entries, damage } = known ? { entries: known.plan.entries } : await salvage(snapshots, last);
    const plan = this.plan(rows, entries, (last?.generation ?? 0) + 1, now);
    const { head, holds } = await publish(snapshots, plan, { last, now, rewrite: damage !== undefined });
    if (holds) this.settled = { rows, plan, head };
    return { ...reportOf(plan, last, head, holds), damage };
  }

  private plan(rows: readonly RuleRow[], last: readonly SnapshotRule[], generation: number, now: number): SnapshotPlan {
    const { initialRows = [], tenant, maxRunAge } = this.options;
    const earlier = this.validations;
    const validations = new Map<string, Validation>();
    const validate = (candidate: Candidate): Validation => {
      const { traits, errors } =
        validations.get(candidate.hash) ?? earlier.get(candidate.hash) ?? compileCandidate(candidate, this.options);
      validations.set(candidate.hash, { traits, errors });
      return { traits, errors };
    };
    const initial = initialRows.map((row) => ({ ...row, tenant: row.tenant ?? tenant }));
    const candidates = { table: select(rows, this.options), initial: select(initial, this.options) };
    const plan = planSnapshot(candidates, last, { generation, now, maxRunAge, validate });
    this.validations = validations;
    return plan;
  }
}

/** A damaged snapshot would fail every batch for ever, so it counts as empty. */
async function salvage(
  store: SnapshotStore,
  head: Head | undefined,
): Promise<{ entries: SnapshotRule[]; damage?: string }> {
  try {
    return { entries: await readEntries(store, head) };
  } catch (error) {
    if (error instanceof DamagedSnapshotError) return { entries: [], damage: error.message };
    throw error;
  }
}

function reportOf(
  { entries, statuses }: SnapshotPlan,
  last: Head | undefined,
  head: Head,
  holds: boolean,
): RefreshReport {
  const settledAs = !head.snapshot ? "waiting" : head.generation === last?.generation ? "unchanged" : "published";
  return {
    outcome: holds ? settledAs : "overtaken",
    generation: head.generation,
    rules: entries.length,
    statuses,
    refused: statuses.filter(({ refused }) => refused.length > 0),
    statusesChanged: holds && head.statuses.digest !== last?.statuses.digest,
  };
}
