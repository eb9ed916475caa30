import { Courier } from "./courier";
import { Document } from "./document";
import { Partition, stampOf } from "./partition";
import type { Parts } from "./parts";
import { OvertakenError, type Pass } from "./pass";
import { PARTITION_LIST, type Progress, progressPk } from "./progress";
import type { SourceRecord } from "../formats/record";
import { type BatchReport, emptyBatchReport } from "./report";
import { allSettled, inArrivalOrder, processSlice } from "./slice";
import { type Watermark, WATERMARK } from "./watermark";

/** Enough for every partition of a new topic to begin at once. After it, the caller's own retry takes over. */
const MAX_STARTS = 20;

/**
 * Applies each record once and publishes what it raises. If it throws, call it again with these records, cut in any way;
 * `report` then has what was committed, which the next call will not count.
 */
export async function processBatch(
  records: readonly SourceRecord[],
  parts: Parts,
  report = emptyBatchReport(records.length),
): Promise<BatchReport> {
  const batch = new Batch(records, parts, report);
  for (let starts = 1; ; starts++) {
    try {
      await batch.run();
      return report;
    } catch (error) {
      if (!(error instanceof OvertakenError) || starts === MAX_STARTS) throw error;
      report.conflicts++;
    }
  }
}

class Batch {
  private readonly courier: Courier;
  /** By the pk of their partition's progress. */
  private readonly records = new Map<string, SourceRecord[]>();
  /** The partitions and epochs that the first start took the records to be from. */
  private sources: string | undefined;

  constructor(
    records: readonly SourceRecord[],
    private readonly parts: Parts,
    private readonly report: BatchReport,
  ) {
    this.courier = new Courier(parts.destinations, this.report);
    for (const record of records) {
      const pk = progressPk(record);
      if (!this.records.get(pk)?.push(record)) this.records.set(pk, [record]);
    }
    for (const own of this.records.values()) own.sort((a, b) => a.offset - b.offset);
  }

  async run(): Promise<void> {
    const { report, parts } = this;
    const { pass, partitions } = await this.begin();
    const now = parts.now();
    const deliveries = inArrivalOrder(partitions, now);
    if (report.events + report.tombstones === 0) {
      report.duplicates = report.records - deliveries.length;
      const oldest = deliveries.find(({ record }) => stampOf(record) >= 0);
      report.lag = oldest ? Math.max(0, now - oldest.record.timestamp) : 0;
    }
    // In slices, so that the retry of a batch that ran out of time resumes.
    const { sliceSize } = parts.settings;
    for (let start = 0; start < deliveries.length; start += sliceSize) {
      await processSlice(deliveries.slice(start, start + sliceSize), pass, report);
    }
  }

  private async begin(): Promise<{ pass: Pass; partitions: Partition[] }> {
    const { report, parts, courier } = this;
    const pks = [...this.records.keys()];
    const [mark, list] = await Document.read<[Watermark, string[]]>(parts.store, [WATERMARK, PARTITION_LIST], courier);
    // Progress older than the watermark would make finished records look late.
    const [rules, progress] = await Promise.all([
      parts.rules.current(),
      Document.read<Progress[]>(parts.store, pks, courier),
    ]);
    if (!rules)
      throw new Error("no rules are published yet; records stay unread until the rule table has a valid rule");
    report.generation = rules.generation;
    report.watermark = mark.value?.time;

    const pass: Pass = { ...rules, parts, courier, report, watermark: mark.value?.time ?? -Infinity };
    const partitions = pks.map((pk, index) => new Partition(progress[index], this.records.get(pk)!, pass));
    // Its records would pass for the new topic's, and finish offsets that the new topic has yet to reach.
    const sources = partitions.map(({ source }) => source).join();
    if ((this.sources ??= sources) !== sources) throw new Error("the topic was made anew while this batch was at work");

    const listed = new Set(list.value);
    if (!pks.every((pk) => listed.has(pk)) && !(await list.replace([...new Set([...listed, ...pks])]))) {
      throw new OvertakenError("another batch has added a partition");
    }
    await allSettled(partitions.map((partition) => partition.begin()));
    return { pass, partitions };
  }
}
