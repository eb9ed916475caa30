// The catalog turns the rows of the rule database into the rules and lists that the functions run. Each poll:
//
// 1. reads the stored snapshot, and repairs any damage to it (repair.ts);
// 2. brings its lists up to date from their change log (lists/);
// 3. reads the rule table (table/), validates new rows, and chooses the versions of each id that apply (choice.ts);
// 4. gives each version an identity, which stored runs and alert ids refer to (identities.ts);
// 5. publishes what changed as the next generation, by a conditional write of the head (publication.ts).
//
// The functions read that generation through a `RuleCache`. Commands and the studio write rows through editing.ts.
import type { RuleRow } from "../rule/read-rule";
import type { Candidate } from "./candidate";
import { listKey, type ListName } from "./lists/list-source";
import { syncLists } from "./lists/list-sync";
import { type ListStatus, listStatusOf, type StoredList } from "./lists/stored-list";
import { planSnapshot, type SnapshotPlan } from "./plan";
import { confirm, type Publication, publish } from "./publication";
import { SnapshotRepairer } from "./repair";
import type { RuleSource } from "./rule-source";
import { type Head, readEntries, readLists, sameContent, type SnapshotRule, type SnapshotStore } from "./snapshot";
import type { RuleStatus } from "./status";
import { listFaults, validateWithWarnings, type Validation, type Validator } from "./validation";
import { select, type Selection } from "./versions";

const ATTEMPTS = 3;

export interface RefreshOptions extends Selection {
  readonly source: Pick<RuleSource, "rows" | "lists">;
  readonly snapshots: SnapshotStore;
  /** Apply until the table has a good row. One without a tenant gets the deployment's. */
  readonly initialRows?: readonly RuleRow[];
  /** The engine's setting: it bounds how long a version without a window drains. */
  readonly maxRunAge?: number;
  /** The highest generation that stored state has seen. It is asked only if the head and its backup are both gone. */
  readonly generationInUse?: () => Promise<number>;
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
  readonly lists: readonly ListStatus[];
  /** Whether the stored statuses or lists changed: the moment to log what was refused. */
  readonly statusesChanged: boolean;
  /** What was wrong with the stored snapshot, and what was done about it. */
  readonly damage?: string;
}

/** The last poll whose plan the head took. */
interface PublishedPoll {
  readonly rows: readonly RuleRow[];
  readonly plan: SnapshotPlan;
  readonly lists: readonly StoredList[];
  readonly head: Head;
}

/** Keep one across polls: it validates each row once, and does little while nothing changes. */
export class Refresher {
  private readonly repairer: SnapshotRepairer;
  /** By the hash of a row. */
  private validations = new Map<string, Validation>();
  private published?: PublishedPoll;

  constructor(private readonly options: RefreshOptions) {
    this.repairer = new SnapshotRepairer(options.snapshots, options.generationInUse);
  }

  /** Throws if the table or the store cannot be reached; the rules and lists then stay as they are. */
  async poll(): Promise<RefreshReport> {
    for (let attempt = 1; ; attempt++) {
      const report = await this.attempt();
      if (report.outcome === "overtaken" && attempt < ATTEMPTS) continue;
      const damage = [...new Set(this.repairer.damage.splice(0))].join("; ");
      return damage ? { ...report, damage } : report;
    }
  }

  private async attempt(): Promise<RefreshReport> {
    const { snapshots, source, tenant, now: clock = Date.now } = this.options;
    // The head is read before the table, so that rows older than a head can never replace it.
    const head = await this.repairer.head(this.published?.head, clock());
    const known = head && this.published && sameContent(head, this.published.head) ? this.published : undefined;
    const { lists: lastLists, lost } = await this.checkStored(head, known, clock());

    // Rows come first, so that a rule is never seen before a list that was created for it.
    const rows = await source.rows();
    const revision = (head?.revision ?? 0) + 1;
    const synced = await syncLists({ source: source.lists, store: snapshots, tenant, revision, lost }, lastLists);
    const now = clock();

    const isUnchanged =
      known?.rows === rows &&
      lost.size === 0 &&
      JSON.stringify(synced) === JSON.stringify(known.lists) &&
      known.plan.entries.every(({ dropAt = Infinity }) => now < dropAt);
    if (head && isUnchanged) return reportOf(known, head, await confirm(snapshots, head, now));

    const entries = known?.plan.entries ?? (await this.storedEntries(head, lost));
    const { plan, lists } = this.plan(rows, synced, entries, (head?.generation ?? 0) + 1, now);
    const publication = await publish(snapshots, { ...plan, lists }, { head, lists: lastLists, lost }, now);
    if (publication.won) this.published = { rows, plan, lists, head: publication.head };
    return reportOf({ plan, lists }, head, publication);
  }

  private async checkStored(
    head: Head | undefined,
    known: PublishedPoll | undefined,
    now: number,
  ): Promise<{ lists: readonly StoredList[]; lost: Set<string> }> {
    if (!head) return { lists: [], lost: new Set() };
    const lost = await this.repairer.checkBlobs(head);
    const isIndexLost = head.lists !== undefined && lost.has(head.lists.name);
    const lists = known?.lists ?? (isIndexLost ? [] : await readLists(this.options.snapshots, head));
    return { lists, lost: new Set([...lost, ...(await this.repairer.checkContent(head, lists, now))]) };
  }

  private async storedEntries(head: Head | undefined, lost: ReadonlySet<string>): Promise<SnapshotRule[]> {
    if (!head?.snapshot || !lost.has(head.snapshot.name)) return readEntries(this.options.snapshots, head);
    this.repairer.damage.push("the stored rules had no backup, so every rule lost its runs");
    return [];
  }

  private plan(
    rows: readonly RuleRow[],
    lists: readonly StoredList[],
    last: readonly SnapshotRule[],
    generation: number,
    now: number,
  ): Pick<PublishedPoll, "plan" | "lists"> {
    const { initialRows = [], tenant, maxRunAge } = this.options;
    const earlier = this.validations;
    const validations = new Map<string, Validation>();
    const byKey = new Map(lists.map((list) => [listKey(list), list]));
    const validate: Validator = (candidate: Candidate) => {
      const { hash, definition } = candidate;
      const validation = validations.get(hash) ?? earlier.get(hash) ?? validateWithWarnings(candidate, this.options);
      validations.set(hash, validation);
      return withLists(validation, definition.tenant, byKey);
    };
    const initial = initialRows.map((row) => ({ ...row, tenant: row.tenant ?? tenant }));
    const candidates = { table: select(rows, this.options), initial: select(initial, this.options) };
    const plan = planSnapshot(candidates, last, { generation, now, maxRunAge, validate });
    this.validations = validations;

    const listsOf = ({ hash, definition }: SnapshotRule): string[] =>
      validations.get(hash)!.traits!.lists.map((name) => listKey({ name, tenant: definition.tenant }));
    const inUse = new Set(plan.entries.flatMap(listsOf));
    return { plan, lists: lists.filter((list) => !list.isDeleted || inUse.has(listKey(list))) };
  }
}

/** A rule that names a deleted list is refused, but it keeps its traits, so it can stay as the last good version. */
function withLists(validation: Validation, tenant: ListName["tenant"], lists: Map<string, StoredList>): Validation {
  const { traits } = validation;
  if (!traits?.lists.length) return validation;
  const named = traits.lists.map((name) => lists.get(listKey({ name, tenant })));
  const errors = named.some((list) => !list || list.isDeleted)
    ? listFaults(
        traits.lists,
        tenant,
        [...lists.values()].filter((list) => !list.isDeleted),
      )
    : [];
  for (const { name, refused } of named.filter((list) => list !== undefined).filter((list) => !list.content)) {
    errors.push({ severity: "error", path: "$", message: `the list ${name} cannot be loaded: ${refused}` });
  }
  return { ...validation, errors, traits: named.every((list) => list?.content) ? traits : undefined };
}

function reportOf(
  { plan: { entries, statuses }, lists }: Pick<PublishedPoll, "plan" | "lists">,
  last: Head | undefined,
  { head, won }: Publication,
): RefreshReport {
  const outcome = !head.snapshot ? "waiting" : head.generation === last?.generation ? "unchanged" : "published";
  return {
    outcome: won ? outcome : "overtaken",
    generation: head.generation,
    rules: entries.length,
    statuses,
    refused: statuses.filter(({ refused }) => refused.length > 0),
    lists: lists.map(listStatusOf),
    statusesChanged:
      won && (head.statuses.digest !== last?.statuses.digest || head.lists?.digest !== last?.lists?.digest),
  };
}
