import type { AlertDetails } from "../../rule/model/alert-details";
import type { Outcome } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { ValueMask } from "../index/value-mask";
import { Bucket, type Run } from "../nfa/runs";
import type { SharedBufferNode } from "../nfa/shared-buffer";
import type { Debt, DropCount } from "./limits";
import type { StoredRule } from "./rule-encoding";

/** Up to this many runs are filed by walking the list of buckets, and more through a map. */
const FEW_RUNS = 32;

/** A complete match that waits for its release. */
export interface QueuedMatch {
  readonly history: SharedBufferNode;
  readonly time: number;
  /** The alert's message and values as they were at completion. Set only once the match has to wait. */
  details: AlertDetails | undefined;
}

/** The time after an alert in which the `suppress` option leaves out others of its kind. */
export interface Suppression {
  readonly kind: Outcome["kind"];
  until: number;
  leftOut: number;
}

/** One rule's state for one key. */
export class RuleState {
  /** The next rule's state for the same key. */
  next: RuleState | undefined = undefined;
  /** While this is set, the runs are still text, and only `mask`, `due` and `keepUntil` are known here. */
  stored: StoredRule | undefined = undefined;
  /** An event that shares no bit with this affects no run. */
  mask: ValueMask = 0;
  firstBucket: Bucket | undefined = undefined;
  /** In the order of release. */
  queue: QueuedMatch[] | undefined = undefined;
  dropCounts: DropCount[] | undefined = undefined;
  suppressions: Suppression[] | undefined = undefined;
  debt: Debt | undefined = undefined;
  /** The number of runs, and the sum of their histories' weights. */
  size = 0;
  weight = 0;
  /** The earliest deadline; `Infinity` if nothing waits. */
  due = Infinity;
  /** A suppression or a debt needs the state until then, even with no runs. */
  keepUntil = -Infinity;

  constructor(readonly active: ActiveRule) {}

  /** No deadline before this gives an alert or a notice. */
  get wakeAt(): number {
    const { active, stored, due } = this;
    if (due === Infinity) return due;
    // The end of any run may release a held match, or send the last notice about dropped runs.
    const isPending = stored ? stored.held > 0 || stored.hasDropCounts : this.queue || this.dropCounts;
    if (isPending || active.outputAtDeadline === "all" || active.heir) return Math.min(due, active.endsAt);
    if (active.outputAtDeadline === "none") return Infinity;
    let wakeAt = Infinity;
    for (let bucket = this.decoded().firstBucket; bucket; bucket = bucket.next) {
      if (active.givesOutputAtDeadline(bucket.nfaState)) wakeAt = Math.min(wakeAt, bucket.due);
    }
    return wakeAt;
  }

  /** Every run has ended by this time. While the runs are not decoded, it may be later than need be. */
  get lastDue(): number {
    const { active, stored, due } = this;
    if (due === Infinity) return -Infinity;
    let last = due;
    if (stored) for (const { time } of stored.bufferedEvents) last = Math.max(last, time + active.longestLife);
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) last = Math.max(last, bucket.lastDue);
    return active.heir ? last : Math.min(last, active.endsAt);
  }

  /** This state, with its runs read from their stored text if they have not been yet. */
  decoded(): this {
    this.stored?.decodeInto(this);
    return this;
  }

  /** Files `count` runs, which are linked through their `next`, each in the bucket of its automaton state. */
  addAll(first: Run, count: number): void {
    const buckets = count > FEW_RUNS ? new Map(this.buckets().map((bucket) => [bucket.nfaState, bucket])) : undefined;
    let bucket = (this.firstBucket ??= new Bucket(first.nfaState));
    let last = bucket;
    for (let run: Run | undefined = first, next; run; run = next) {
      next = run.next;
      const { nfaState } = run;
      if (bucket.nfaState !== nfaState) {
        // A state that the map lacks has no bucket yet, so the search for it can start near the end.
        bucket = buckets ? (buckets.get(nfaState) ?? last) : this.firstBucket;
        while (bucket.nfaState !== nfaState) last = bucket = bucket.next ??= new Bucket(nfaState);
      }
      if (buckets && bucket.size === 0) buckets.set(nfaState, bucket);
      bucket.add(run);
    }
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

  /** Brings `size`, `weight`, `mask` and `due` up to date, and drops empty buckets. */
  recount(): void {
    let size = 0;
    let weight = 0;
    let mask = 0;
    let due = Infinity;
    let before: Bucket | undefined;
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      if (bucket.size > 0) {
        size += bucket.size;
        weight += bucket.weight;
        mask |= bucket.nfaState.mask;
        due = Math.min(due, bucket.due);
        before = bucket;
      } else if (before) before.next = bucket.next;
      else this.firstBucket = bucket.next;
    }
    if (this.dropCounts) for (const dropped of this.dropCounts) due = Math.min(due, dropped.due);
    this.size = size;
    this.weight = weight;
    this.mask = mask;
    this.due = due;
  }

  /**
   * When a suppression can be forgotten. Its count of alerts left out waits for the next alert as long as a run may,
   * so that a key that falls silent is freed in the end.
   */
  endOf({ until, leftOut }: Suppression): number {
    return leftOut > 0 ? until + this.active.maxRunAge : until;
  }

  updateKeepUntil(): void {
    let until = this.debt ? this.debt.until : -Infinity;
    if (this.suppressions)
      for (const suppression of this.suppressions) until = Math.max(until, this.endOf(suppression));
    this.keepUntil = until;
  }
}
