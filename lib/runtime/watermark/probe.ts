export interface PartitionOffset {
  readonly topic: string;
  readonly partition: number;
  /** The offset of the next record: all before it are meant. */
  readonly offset: number;
}

export interface ProbeReport {
  /** Taken before the broker was asked, so every record written before it lies before the ends. */
  readonly time: number;
  /** Every partition of every source, empty ones too. */
  readonly partitions: readonly PartitionEnd[];
}

export interface PartitionEnd extends PartitionOffset {
  /** A fetch from the offset that was asked about (or where the consumer starts) found no record before this end. */
  readonly drained: boolean;
  /** The log's first offset. Retention has removed the records before it. */
  readonly start?: number;
  /** Where the consumer will start. Given only for a partition that `unread` did not name. */
  readonly position?: number;
  /** The offset of an unread record that is too large for Lambda to deliver. It is not waited for. */
  readonly oversized?: number;
}

/** Asks the broker where each partition ends. `unread` gives, where known, each partition's first unfinished offset. */
export type Probe = (unread: readonly PartitionOffset[]) => Promise<ProbeReport>;
