import { pastLimit } from "../core/text";
import type { SourceRecord } from "../formats/source";
import { flushIfNeeded } from "./commit/flush";
import type { Journal } from "./commit/journal";
import { homeOf } from "./commit/shards";
import { commit, type Transaction } from "./commit/transaction";
import { deliver } from "./delivery/deliver";
import { OutputCollector } from "./delivery/output-collector";
import { Intake, type KeyEvents, type PartitionIntake, type PartitionRecord } from "./intake";
import { allSettled, FencedError, type Invocation, invoke } from "./invocation";
import { type BatchReport, countsOf, countUnsent, emptyBatchReport } from "./report";
import type { Runtime } from "./runtime";
import { labelOf, nameOf, type Progress, progressFor, timestampOf } from "./watermark/progress";

/** A slice that computes for longer is cut in two, so that a batch commits progress well before its function times out. */
const LONGEST_COMPUTE = 20_000;

/** The slice gives too much for one commit. */
class OversizedSliceError extends Error {}

/**
 * Applies each record once, commits what that changes, and delivers the alerts. If it throws, call it again with the same
 * records, cut in any way. `report` then has what was committed, which the next call will not count.
 */
export async function matchBatch(
  runtime: Runtime,
  records: readonly SourceRecord[],
  report = emptyBatchReport(records.length),
): Promise<BatchReport> {
  const byPartition = new Map<string, SourceRecord[]>();
  let current: SourceRecord[] = [];
  for (const record of records) {
    // A partition's records come together, so its name is rarely needed.
    if (record.partition !== current[0]?.partition || record.topic !== current[0].topic) {
      const name = nameOf(record);
      byPartition.set(name, (current = byPartition.get(name) ?? []));
    }
    current.push(record);
  }
  for (const own of byPartition.values()) own.sort((a, b) => a.offset - b.offset);
  const attempts: Attempts = { count: 0 };
  await invoke(runtime, report, (invocation) => new Batch(invocation, byPartition, report, attempts).run());
  return report;
}

/** What a batch remembers when it is fenced and starts again. */
interface Attempts {
  count: number;
  /** The partitions and epochs that the records were first taken to be from. */
  labels?: string;
}

class Batch {
  /** Each partition's progress: as its home journal has it, and as the batch goes on from it. */
  private readonly partitions = new Map<string, { stored: Progress | undefined; progress: Progress }>();
  private readonly used = new Set<Journal>();
  /** Whether an earlier attempt committed some of the records, and may have died before it sent their alerts. */
  private isRetry: boolean;

  constructor(
    private readonly invocation: Invocation,
    private readonly records: ReadonlyMap<string, readonly SourceRecord[]>,
    private readonly report: BatchReport,
    private readonly attempts: Attempts,
  ) {
    this.isRetry = attempts.count++ > 0 && report.commits > 0;
  }

  async run(): Promise<void> {
    const { invocation, report } = this;
    await this.begin();
    let unfinished = this.unfinishedRecords();
    if (unfinished.length < report.records - report.finished) this.isRetry = true;
    if (report.finished === 0) {
      report.duplicates = report.records - unfinished.length;
      const oldest = unfinished.find((record) => timestampOf(record) >= 0);
      report.lag = oldest ? Math.max(0, invocation.now() - oldest.timestamp) : 0;
    }
    // The finished records of a retry may have left alerts in any shard.
    if (this.isRetry) await this.use(invocation.journals);
    if (unfinished.length === 0) await this.deliver(new Map());
    else await invocation.dependencies.reader.prepare?.(unfinished);

    for (let size = invocation.settings.sliceSize; unfinished.length > 0;) {
      const slice = unfinished.slice(0, size);
      try {
        await this.matchSlice(slice);
        unfinished = unfinished.slice(size);
      } catch (error) {
        if (!(error instanceof OversizedSliceError)) throw error;
        size = Math.ceil(slice.length / 4);
        // Another shard may have committed its part of the slice, and so finished a partition's records.
        const left = this.unfinishedRecords();
        report.finished += unfinished.length - left.length;
        unfinished = left;
      }
    }
    invocation.cache.recentShards = new Set([...this.used].map(({ index }) => index));
    countUnsent(report, this.used);
  }

  private async begin(): Promise<void> {
    const { invocation, attempts } = this;
    const { journals, cache } = invocation;
    const homes = [...this.records.values()].map(([record]) => this.homeOf(record));
    // A batch that met several shards is probably followed by another that does.
    const likely = cache.recentShards.size > 1 ? [...cache.recentShards].map((index) => journals[index]) : [];
    await invocation.readWatermark([...new Set([...homes, ...likely])]);
    if (!(await invocation.readRules())) {
      throw new Error("no rules are published yet; records stay unread until the rule table has a valid rule");
    }
    for (const home of homes) this.used.add(home);
    for (const [name, records] of this.records) {
      const stored = this.homeOf(records[0]).view.progress.get(name);
      this.partitions.set(name, { stored, progress: progressFor(records, stored, invocation.now()) });
    }
    // Its records would pass for the new topic's, and finish offsets that the new topic has yet to reach.
    const labels = [...this.partitions.values()].map(({ progress }) => labelOf(progress)).join();
    if ((attempts.labels ??= labels) !== labels)
      throw new Error("the topic was made anew while this batch was at work");
  }

  /** Each partition's records in offset order, and the partitions merged by timestamp, for the keys that span them. */
  private unfinishedRecords(): SourceRecord[] {
    const lists = [...this.records].map(([name, records]) => {
      const { next } = this.partitions.get(name)!.progress;
      return records.filter(({ offset }) => offset >= next);
    });
    if (lists.length === 1) return lists[0];
    const now = this.invocation.now();
    const timed = lists.flatMap((records) => {
      let latest = -1;
      return records.map((record) => ({
        record,
        time: (latest = Math.max(latest, Math.min(timestampOf(record), now))),
      }));
    });
    return timed.sort((a, b) => a.time - b.time).map(({ record }) => record);
  }

  private async matchSlice(records: readonly SourceRecord[]): Promise<void> {
    const { invocation } = this;
    const intake = new Intake(invocation, this.withProgress(records));
    await this.use([...intake.keys.keys()].map((shard) => invocation.journals[shard]));
    const entries = new Map<Journal, number[]>();
    try {
      await this.commitSlice(intake, records.length > 1, entries);
      this.count(intake, records.length);
    } finally {
      await this.deliver(entries);
    }
  }

  /** Commits to each shard that has keys, and then records the progress that could not go in the same entries. */
  private async commitSlice(intake: Intake, mayBeCut: boolean, entries: Map<Journal, number[]>): Promise<void> {
    const { invocation } = this;
    const partitions = [...intake.partitions.values()];
    const isAtHome = ({ shards, before }: PartitionIntake): boolean =>
      [...shards].every((shard) => shard === this.homeOf(before).index);
    const spanning = partitions.filter((partition) => !isAtHome(partition));
    const stopAt = invocation.now() + LONGEST_COMPUTE;
    const shouldStop = (characters: number): false => {
      const isOversized = characters > invocation.limits.commitCharacters || invocation.now() > stopAt;
      if (isOversized && mayBeCut) throw new OversizedSliceError();
      return false;
    };
    const commitTo = async (journal: Journal, transaction: Transaction): Promise<void> => {
      const number = await commit(invocation, journal, transaction);
      entries.set(journal, [...(entries.get(journal) ?? []), number!]);
    };
    const forHomes = (some: readonly PartitionIntake[]): Journal[] => [
      ...new Set(some.map(({ before }) => this.homeOf(before))),
    ];

    // A batch under older rules, or of an older topic, must not finish records of which this one applies a part. So the
    // home journal learns of the rules and the epoch before any other shard takes a record.
    const unannounced = spanning.filter(
      ({ before }) =>
        this.homeOf(before).view.generation < invocation.generation ||
        this.partitions.get(nameOf(before))!.stored !== before,
    );
    await allSettled(
      forHomes(unannounced).map((home) => this.recordProgress(home, unannounced, "before", {}, commitTo)),
    );

    const whole = partitions.filter(isAtHome);
    const journals = new Set([
      ...[...intake.keys.keys()].map((shard) => invocation.journals[shard]),
      ...forHomes(whole),
    ]);
    await allSettled(
      [...journals].map((journal) => {
        const own = partitions.filter(({ shards }) => shards.has(journal.index));
        const rest = { ...this.keysFor(journal, intake.keys.get(journal.index) ?? [], own, spanning), shouldStop };
        return this.recordProgress(journal, whole, "after", rest, commitTo);
      }),
    );
    await allSettled(forHomes(spanning).map((home) => this.recordProgress(home, spanning, "after", {}, commitTo)));
  }

  /** The part of a transaction that gives a shard the events that it has not taken yet. */
  private keysFor(
    journal: Journal,
    keys: readonly KeyEvents[],
    partitions: readonly PartitionIntake[],
    spanning: readonly PartitionIntake[],
  ): Partial<Transaction> {
    const appliedOf = ({ before, label }: PartitionIntake): number => journal.view.appliedUpTo(nameOf(before), label);
    const applied = new Map(partitions.map((partition) => [partition.label, appliedOf(partition)]));
    if (partitions.some(({ label, before }) => applied.get(label)! >= before.next)) {
      this.isRetry = true;
      for (const key of keys)
        key.events = key.events.filter(({ partition, record }) => record.offset > applied.get(partition)!);
    }
    const raised = partitions
      .filter((partition) => spanning.includes(partition))
      .map(({ label, after }) => [label, Math.max(applied.get(label)!, after.next - 1)] as const);
    return {
      tasks: keys.filter(({ events }) => events.length > 0),
      offsets: raised.length > 0 ? { applied: Object.fromEntries(raised) } : undefined,
      validate() {
        const overtaken = partitions.find((partition) => appliedOf(partition) !== applied.get(partition.label));
        if (overtaken) throw new FencedError(`another batch is at work on ${overtaken.label}`);
      },
    };
  }

  /** Commits `rest` together with the progress of those partitions whose home the journal is. */
  private async recordProgress(
    journal: Journal,
    candidates: readonly PartitionIntake[],
    when: "before" | "after",
    rest: Partial<Transaction>,
    commitTo: (journal: Journal, transaction: Transaction) => Promise<void>,
  ): Promise<void> {
    const own = candidates.filter(({ before }) => this.homeOf(before) === journal);
    const out = new OutputCollector(this.invocation);
    for (const { before, out: notices } of own) {
      const { stored } = this.partitions.get(nameOf(before))!;
      if (stored && stored.epoch < before.epoch) {
        const reason = `the offsets of ${nameOf(before)} started again, so its topic was made anew; records of the old one that were unread are lost`;
        out.notice({ kind: "rejected", reason });
      }
      if (when === "after") out.adopt(notices.messages);
    }
    const progress = own.map((partition) => partition[when]);
    const validate = (): void => {
      rest.validate?.();
      const overtaken = progress
        .map(nameOf)
        .find((name) => !isSame(journal.view.progress.get(name), this.partitions.get(name)!.stored));
      if (overtaken) throw new FencedError(`another batch is at work on ${overtaken}`);
    };
    const offsets = { ...rest.offsets, progress: progress.length > 0 ? progress : undefined };
    await commitTo(journal, { tasks: [], ...rest, offsets, out, validate });
    for (const each of progress) this.partitions.set(nameOf(each), { stored: each, progress: each });
  }

  /** Brings journals up to date, and makes room in them. */
  private async use(journals: readonly Journal[]): Promise<void> {
    const { invocation } = this;
    await invocation.catchUp(journals);
    for (const journal of journals) this.used.add(journal);
    for (const journal of this.used) {
      await flushIfNeeded(invocation, journal, "batch");
      const limit = Math.floor(invocation.limits.unsentBytes / journal.shards);
      if (journal.view.unsentBytes > limit) await deliver(invocation, journal, { own: [], others: "all" });
      if (journal.view.unsentBytes <= limit) continue;
      const excess = pastLimit("too many unsent alerts", journal.view.unsentBytes, "bytes", limit);
      const [cause] = invocation.report.deliveryErrors.values();
      throw new Error(
        `${excess} wait for ${[...journal.view.unsent.keys()].join(", ")}; records stay unread until they are delivered`,
        { cause },
      );
    }
  }

  private async deliver(entries: ReadonlyMap<Journal, number[]>): Promise<void> {
    const others = this.isRetry ? "all" : "blocking";
    await allSettled(
      [...this.used].map((journal) => deliver(this.invocation, journal, { own: entries.get(journal) ?? [], others })),
    );
  }

  private count({ tombstones, events, operator }: Intake, records: number): void {
    const { report } = this;
    report.finished += records;
    report.tombstones += tombstones;
    report.events += events;
    report.withoutKey += operator.withoutKey;
    report.withoutAnyKey += operator.withoutAnyKey;
    operator.rules.groups.forEach((group, index) => {
      const keyed = operator.keyedEvents[index];
      if (keyed > 0) for (const { rule } of group.rules) countsOf(report.rules, rule).events += keyed;
    });
  }

  private withProgress(records: readonly SourceRecord[]): PartitionRecord[] {
    const [only] = this.partitions.size === 1 ? this.partitions.values() : [];
    return records.map((record) => ({ record, progress: (only ?? this.partitions.get(nameOf(record))!).progress }));
  }

  private homeOf({ partition }: { partition: number }): Journal {
    return this.invocation.journals[homeOf(partition, this.invocation.layout.shards)];
  }
}

/** A checkpoint repeats each progress as a new object. */
function isSame(a: Progress | undefined, b: Progress | undefined): boolean {
  return a?.epoch === b?.epoch && a?.next === b?.next && a?.first[1] === b?.first[1];
}
