import type { ActiveRule } from "../active-rule";
import type { DropCount } from "./overflow";
import type { StoredRule } from "./rule-encoding";
import { Bucket, type Run } from "../nfa/runs";
import type { ValueMask } from "../index/value-mask";
import type { Suppression } from "../output/suppress";
import type { SharedBufferNode } from "../nfa/shared-buffer";

/** A complete match that waits for its release. */
export interface QueuedMatch {
  readonly history: SharedBufferNode;
  readonly time: number;
}

/** One rule's state for one key. */
export class RuleState {
  /** The next rule's state for the same key. */
  next: RuleState | undefined = undefined;
  /** While this is set, the runs are in it, and only `signs`, `due` and `keepUntil` are known here. */
  stored: StoredRule | undefined = undefined;
  /** An event with none of these affects no run. */
  mask: ValueMask = 0;
  firstBucket: Bucket | undefined = undefined;
  /** In the order of release. */
  queue: QueuedMatch[] | undefined = undefined;
  tallies: DropCount[] | undefined = undefined;
  quiet: Suppression[] | undefined = undefined;
  size = 0;
  /** The earliest deadline; `Infinity` if nothing waits. */
  due = Infinity;
  /** Suppression needs the state until then. */
  keepUntil = -Infinity;

  constructor(readonly active: ActiveRule) {}

  /** No deadline before this gives an alert or a notice. */
  get wakeAt(): number {
    const { active, stored, due } = this;
    if (due === Infinity) return due;
    // The end of any run may release a held match, or send the last notice about dropped runs.
    const isPending = stored ? stored.held > 0 || stored.hasDropCounts : this.queue || this.tallies;
    if (isPending || active.outputAtDeadline === "all") return Math.min(due, active.endsAt);
    if (active.outputAtDeadline === "none") return Infinity;
    stored?.decodeInto(this);
    let wakeAt = Infinity;
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      if (active.givesOutputAtDeadline(bucket.nfaState)) wakeAt = Math.min(wakeAt, bucket.due);
    }
    return wakeAt;
  }

  /** Every run has ended by this time. While the runs are not decoded, it may be later than need be. */
  get lastDue(): number {
    if (this.due === Infinity) return -Infinity;
    let last = this.due;
    for (const { time } of this.stored?.bufferedEvents ?? []) last = Math.max(last, time + this.active.longestLife);
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) last = Math.max(last, bucket.lastDue);
    return Math.min(last, this.active.endsAt);
  }

  add(run: Run): void {
    let bucket = (this.firstBucket ??= new Bucket(run.nfaState));
    while (bucket.nfaState !== run.nfaState) bucket = bucket.next ??= new Bucket(run.nfaState);
    bucket.add(run);
  }

  remove(ends: (run: Run) => boolean): void {
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) bucket.remove(ends);
    this.recount();
  }

  buckets(): Bucket[] {
    const buckets: Bucket[] = [];
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) buckets.push(bucket);
    return buckets;
  }

  runs(): Run[] {
    const runs: Run[] = [];
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      for (let run = bucket.first; run; run = run.next) runs.push(run);
    }
    return runs;
  }

  /** The place, in the key's order, of the earliest event that started a waiting run. */
  earliestStart(): number {
    let earliest = Infinity;
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      for (let run = bucket.first; run; run = run.next) earliest = Math.min(earliest, run.history.first.seq);
    }
    return earliest;
  }

  /** Brings `size`, `signs` and `due` up to date, and drops empty buckets. */
  recount(): void {
    let size = 0;
    let mask = 0;
    let due = Infinity;
    let before: Bucket | undefined;
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      if (bucket.size > 0) {
        size += bucket.size;
        mask |= bucket.nfaState.mask;
        due = Math.min(due, bucket.due);
        before = bucket;
      } else if (before) before.next = bucket.next;
      else this.firstBucket = bucket.next;
    }
    if (this.tallies) for (const tally of this.tallies) due = Math.min(due, tally.due);
    this.size = size;
    this.mask = mask;
    this.due = due;
  }
}
