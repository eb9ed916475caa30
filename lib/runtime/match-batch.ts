// A batch reads the journal, the watermark and the rules, and drops the records that are finished: those that an
// earlier attempt committed. It takes the rest in slices, usually just one. Each slice is decoded and sorted by key
// (intake.ts), applied to its keys and committed (commit/slice.ts), and its alerts are then delivered
// (delivery/deliver.ts).
import { pastLimit } from "../core/text";
import type { SourceRecord } from "../formats/source";
import { flushIfNeeded } from "./commit/flush";
import type { Journal } from "./commit/journal";
import { type BatchPartition, SliceCommit } from "./commit/slice";
import type { SizeCheck } from "./commit/transaction";
import { deliver } from "./delivery/deliver";
import { Intake, type PartitionRecord } from "./intake";
import { allSettled, type Invocation, invoke } from "./invocation";
import { type BatchReport, countsOf, countUnsent, emptyBatchReport } from "./report";
import type { Runtime } from "./runtime";
import { labelOf, nameOf, progressFor, timestampOf } from "./watermark/progress";

/** A slice that computes for longer is cut smaller, so that a batch commits progress well before its function times out. */
const LONGEST_COMPUTE = 20_000;

/** The slice produces more state and alerts than one commit can hold, or takes too long to compute. */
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
  const byPartition = groupByPartition(records);
  const attempts: Attempts = { count: 0 };
  await invoke(runtime, report, (invocation) => new Batch(invocation, byPartition, report, attempts).run());
  return report;
}

/** Each partition's records in offset order, by the partition's name. */
function groupByPartition(records: readonly SourceRecord[]): Map<string, SourceRecord[]> {
  const byPartition = new Map<string, SourceRecord[]>();
  let current: SourceRecord[] = [];
  for (const record of records) {
    // Lambda lists a partition's records together, so the name is built only where the partition changes.
    if (record.partition !== current[0]?.partition || record.topic !== current[0].topic) {
      const name = nameOf(record);
      byPartition.set(name, (current = byPartition.get(name) ?? []));
    }
    current.push(record);
  }
  for (const own of byPartition.values()) own.sort((a, b) => a.offset - b.offset);
  return byPartition;
}

/** What a batch remembers when it is fenced and starts again. */
interface Attempts {
  count: number;
  /** The partitions' labels at the first attempt. A label changes if the topic is deleted and made anew. */
  labels?: string;
}

class Batch {
  private readonly partitions = new Map<string, BatchPartition>();
  /** The journals that hold its keys or its partitions' progress. */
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
    await this.readTable();
    let unfinished = this.unfinishedRecords();
    if (unfinished.length < report.records - report.finished) this.isRetry = true;
    if (report.finished === 0) {
      report.duplicates = report.records - unfinished.length;
      const oldest = unfinished.find((record) => timestampOf(record) >= 0);
      report.lag = oldest ? Math.max(0, invocation.now() - oldest.timestamp) : 0;
    }
    // The finished records of a retry may have left alerts in any shard.
    if (this.isRetry) await this.openJournals(invocation.journals);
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

  private async readTable(): Promise<void> {
    const { invocation, attempts } = this;
    const { journals, cache } = invocation;
    const homes = [...this.records.values()].map(([record]) => invocation.homeOf(record));
    // If the last batch used several shards, this one probably will too, so they are read in the same call.
    const likely = cache.recentShards.size > 1 ? [...cache.recentShards].map((index) => journals[index]) : [];
    await invocation.readWatermark([...new Set([...homes, ...likely])]);
    if (!(await invocation.readRules())) {
      throw new Error("no rules are published yet; records stay unread until the rule table has a valid rule");
    }
    for (const home of homes) this.used.add(home);
    for (const [name, records] of this.records) {
      const stored = invocation.homeOf(records[0]).view.progress.get(name);
      this.partitions.set(name, { stored, progress: progressFor(records, stored, invocation.now()) });
    }
    // If the topic was replaced since the first attempt, these records must not finish offsets of the new one.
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
    const intake = new Intake(invocation, this.withProgress(records), this.sizeCheckFor(records));
    await this.openJournals([...intake.keys.keys()].map((shard) => invocation.journals[shard]));
    const slice = new SliceCommit(invocation, intake, this.partitions);
    try {
      await slice.run(this.sizeCheckFor(records));
      this.count(intake, records.length);
    } finally {
      this.isRetry ||= slice.foundEarlierAttempt;
      await this.deliver(slice.entries);
    }
  }

  /** The time limit starts at this call. A slice of one record cannot be made smaller, so it always passes. */
  private sizeCheckFor(records: readonly SourceRecord[]): SizeCheck {
    const { now, limits } = this.invocation;
    const stopAt = now() + LONGEST_COMPUTE;
    return (characters) => {
      if (records.length > 1 && (characters > limits.commitCharacters || now() > stopAt))
        throw new OversizedSliceError();
    };
  }

  /** Brings journals up to date, and flushes those that are full. Throws if too many alerts wait in one. */
  private async openJournals(journals: readonly Journal[]): Promise<void> {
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
    report.missingKey ??= operator.missingKey;
    operator.rules.groups.forEach((group, index) => {
      const keyed = operator.keyedEvents[index];
      if (keyed > 0) for (const { rule } of group.rules) countsOf(report.rules, rule).events += keyed;
    });
  }

  private withProgress(records: readonly SourceRecord[]): PartitionRecord[] {
    const [only] = this.partitions.size === 1 ? this.partitions.values() : [];
    return records.map((record) => ({ record, progress: (only ?? this.partitions.get(nameOf(record))!).progress }));
  }
}
