// Commits one slice of a batch. Usually all of a partition's keys are in its home shard, the one that holds its progress.
// One entry then has the keys, the alerts and the progress.
//
// A partition "spans" shards if some of its keys are elsewhere. No write covers two journals, so it takes three steps:
//   1. If the rules or the topic are new to the home journal, it records that, with the progress as it was.
//   2. Each shard commits its keys, and the highest offset that they have taken. A retry skips the events up to there.
//   3. The home journal records the new progress. Only now are the records finished, and may the watermark pass them.
import { OutputCollector } from "../delivery/output-collector";
import type { Intake, KeyEvents, PartitionIntake } from "../intake";
import { allSettled, FencedError, type Invocation } from "../invocation";
import { nameOf, type Progress } from "../watermark/progress";
import type { Journal } from "./journal";
import { commit, type SizeCheck, type Transaction } from "./transaction";

/** A partition as one batch knows it. */
export interface BatchPartition {
  /** What its home journal holds. If that changes under the batch, another batch is at work on the partition. */
  stored: Progress | undefined;
  /** What the batch goes on from. It differs from `stored` until a new partition, or a new topic, is first committed. */
  progress: Progress;
}

export class SliceCommit {
  /** The numbers of the entries written so far. Their alerts must be delivered even if a later step fails. */
  readonly entries = new Map<Journal, number[]>();
  /** Whether an earlier attempt had given a shard some of these records. */
  foundEarlierAttempt = false;
  private readonly partitions: readonly PartitionIntake[];
  private readonly spanning: readonly PartitionIntake[];

  /** `known` is by partition name, and is kept up to date as progress is committed. */
  constructor(
    private readonly invocation: Invocation,
    private readonly intake: Intake,
    private readonly known: ReadonlyMap<string, BatchPartition>,
  ) {
    this.partitions = [...intake.partitions.values()];
    this.spanning = this.partitions.filter(({ shards, before }) =>
      [...shards].some((shard) => shard !== invocation.homeOf(before).index),
    );
  }

  async run(checkSize: SizeCheck): Promise<void> {
    const { invocation, intake, partitions, spanning } = this;
    // Without step 1, a batch under older rules, or of the old topic, could finish records that this one has half applied.
    const newToHome = spanning.filter(({ before }) => {
      const { view } = invocation.homeOf(before);
      // A flush may have read newer entries since the batch read its progress. If they show that another batch is ahead,
      // step 1 throws a `FencedError`.
      const isAsRead = isSame(view.progress.get(nameOf(before)), before);
      return view.generation < invocation.generation || !isAsRead || this.known.get(nameOf(before))!.stored !== before;
    });
    await allSettled(this.homesOf(newToHome).map((home) => this.commitProgress(home, newToHome, "before")));

    const atHome = partitions.filter((partition) => !spanning.includes(partition));
    const withKeys = [...intake.keys.keys()].map((shard) => invocation.journals[shard]);
    await allSettled(
      [...new Set([...withKeys, ...this.homesOf(atHome)])].map((journal) =>
        this.commitProgress(journal, atHome, "after", { ...this.keysTransaction(journal), checkSize }),
      ),
    );

    await allSettled(this.homesOf(spanning).map((home) => this.commitProgress(home, spanning, "after")));
  }

  /** Gives a shard's keys the events that they have not taken yet. */
  private keysTransaction(journal: Journal): Transaction {
    const keys: readonly KeyEvents[] = this.intake.keys.get(journal.index) ?? [];
    const partitions = this.partitions.filter(({ shards }) => shards.has(journal.index));
    const appliedNow = ({ before, label }: PartitionIntake): number => journal.view.appliedUpTo(nameOf(before), label);
    const applied = new Map(partitions.map((partition) => [partition.label, appliedNow(partition)]));
    if (partitions.some(({ label, before }) => applied.get(label)! >= before.next)) {
      this.foundEarlierAttempt = true;
      for (const key of keys)
        key.events = key.events.filter(({ partition, record }) => record.offset > applied.get(partition)!);
    }
    const appliedAfter = partitions
      .filter((partition) => this.spanning.includes(partition))
      .map(({ label, after }) => [label, Math.max(applied.get(label)!, after.next - 1)] as const);
    return {
      tasks: keys.filter(({ events }) => events.length > 0),
      offsets: appliedAfter.length > 0 ? { applied: Object.fromEntries(appliedAfter) } : undefined,
      validate() {
        const overtaken = partitions.find((partition) => appliedNow(partition) !== applied.get(partition.label));
        if (overtaken) throw new FencedError(`another batch is at work on ${overtaken.label}`);
      },
    };
  }

  /** Writes one entry: `keys`, and the progress `before` or `after` the slice of those partitions whose home this is. */
  private async commitProgress(
    journal: Journal,
    partitions: readonly PartitionIntake[],
    when: "before" | "after",
    keys: Transaction = { tasks: [] },
  ): Promise<void> {
    const { invocation, known, entries } = this;
    const own = partitions.filter(({ before }) => invocation.homeOf(before) === journal);
    const out = new OutputCollector(invocation);
    for (const { before, out: notices } of own) {
      const { stored } = known.get(nameOf(before))!;
      if (stored && stored.epoch < before.epoch) {
        const reason = `the offsets of ${nameOf(before)} started again, so its topic was made anew; records of the old one that were unread are lost`;
        out.notice({ kind: "rejected", reason });
      }
      if (when === "after") out.adopt(notices.messages);
    }
    const progress = own.map((partition) => partition[when]);
    const validate = (): void => {
      keys.validate?.();
      const overtaken = progress
        .map(nameOf)
        .find((name) => !isSame(journal.view.progress.get(name), known.get(name)!.stored));
      if (overtaken) throw new FencedError(`another batch is at work on ${overtaken}`);
    };
    const offsets = { ...keys.offsets, progress: progress.length > 0 ? progress : undefined };
    const number = await commit(invocation, journal, { ...keys, offsets, out, validate });
    entries.set(journal, [...(entries.get(journal) ?? []), number!]);
    for (const each of progress) Object.assign(known.get(nameOf(each))!, { stored: each, progress: each });
  }

  private homesOf(partitions: readonly PartitionIntake[]): Journal[] {
    return [...new Set(partitions.map(({ before }) => this.invocation.homeOf(before)))];
  }
}

/** Compares by value, because a checkpoint repeats each progress as a new object. */
function isSame(a: Progress | undefined, b: Progress | undefined): boolean {
  return a?.epoch === b?.epoch && a?.next === b?.next && a?.first[1] === b?.first[1];
}
