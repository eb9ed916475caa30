import type { Document } from "./document";
import { OvertakenError, type Pass } from "./pass";
import { nameOf, type Progress, type Reach } from "./progress";
import type { SourceRecord } from "../formats/record";

/** No invocation of a Lambda function lives longer. */
const LONGEST_INVOCATION = 900_000;

/** A batch's hold on one partition. Each write is conditional on the one before, so it fails once another batch has written. */
export class Partition {
  /** Names the partition and its epoch. With an offset it makes a position. */
  readonly source: string;
  private progress: Progress;
  private readonly isNewTopic: boolean;
  /** The offset up to which another invocation had claimed the records when this one began. */
  private readonly claimedByOther: number;
  private ownClaim: Promise<void> | undefined;

  constructor(
    private readonly document: Document<Progress>,
    /** The batch's records of this partition, in offset order. */
    private readonly records: readonly SourceRecord[],
    private readonly pass: Pass,
  ) {
    const stored = document.value;
    this.isNewTopic = stored !== undefined && records.some((record) => isFromNewTopic(record, stored));
    this.progress = stored && !this.isNewTopic ? stored : beginning(records[0], stored ? stored.epoch + 1 : 0);
    const { epoch, claimed = -1 } = this.progress;
    this.claimedByOther = claimed;
    this.source = nameOf(records[0]) + (epoch > 0 ? `~${epoch}` : "");
  }

  get unfinished(): SourceRecord[] {
    return this.records.filter(({ offset }) => offset >= this.progress.next);
  }

  get reach(): Reach | undefined {
    return this.progress.reach;
  }

  /** Raises the generation first, so that a batch under older rules cannot finish records that ours may need. */
  async begin(): Promise<void> {
    const { generation, courier } = this.pass;
    if (this.progress.generation > generation)
      throw new OvertakenError(`${this.source} has rules of generation ${this.progress.generation}`);
    if (this.isNewTopic) {
      const reason = `the offsets of ${nameOf(this.progress)} started again, so its topic was made anew; records of the old one that were unread are lost`;
      await courier.announce([{ kind: "rejected", reason }], this.source);
    }
    if (this.progress.generation === generation) return;
    await this.write({ generation, raisedAt: this.progress.generation < 0 ? undefined : this.pass.parts.now() });
  }

  /**
   * A batch that began before the claim fails to record its progress. One that begins after it finds the records
   * claimed. Either way none is finished as changing nothing while this batch may still apply it.
   */
  claim(): Promise<void> {
    return (this.ownClaim ??= this.write({ claimed: Math.max(this.claimedByOther, this.records.at(-1)!.offset) }));
  }

  isClaimed(offset: number): boolean {
    return offset <= this.claimedByOther;
  }

  /** Whether a batch under older rules may still be at work. */
  get wasJustRaised(): boolean {
    return this.pass.parts.now() < (this.progress.raisedAt ?? -Infinity) + LONGEST_INVOCATION;
  }

  /** `records` are the next ones, with all their alerts and notices out. */
  async finish(records: readonly SourceRecord[], reach = this.reach): Promise<void> {
    const next = records.at(-1)!.offset + 1;
    await this.write({
      next,
      claimed: (this.progress.claimed ?? -1) >= next ? this.progress.claimed : undefined,
      highestTimestamp: records.reduce(
        (highest, record) => Math.max(highest, stampOf(record)),
        this.progress.highestTimestamp,
      ),
      reach,
    });
  }

  private async write(change: Partial<Progress>): Promise<void> {
    const progress = { ...this.progress, ...change, updatedAt: this.pass.parts.now() };
    if (!(await this.document.replace(progress)))
      throw new OvertakenError(`another batch is at work on ${this.source}`);
    this.progress = progress;
  }
}

/** The record's timestamp, or Kafka's -1 for none. */
export function stampOf({ timestamp }: SourceRecord): number {
  return timestamp >= 0 && timestamp < Infinity ? timestamp : -1;
}

/**
 * A finished record cannot be later than the latest finished record. That test is blind before the first slice ends, and
 * after one producer's clock ran ahead, so the first record is also recognised by itself.
 */
function isFromNewTopic(record: SourceRecord, { first, next, highestTimestamp }: Progress): boolean {
  if (record.offset === first[0]) return stampOf(record) !== first[1];
  return record.offset < next && stampOf(record) > highestTimestamp;
}

function beginning(record: SourceRecord, epoch: number): Progress {
  const { topic, partition, offset } = record;
  return {
    topic,
    partition,
    epoch,
    generation: -1,
    first: [offset, stampOf(record)],
    next: 0,
    highestTimestamp: -1,
    updatedAt: 0,
  };
}
