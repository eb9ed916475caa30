import type { ActiveRule } from "../active-rule";
import type { Tally } from "./overflow";
import type { StoredRule } from "./rule-encoding";
import { Bucket, type Run } from "../nfa/runs";
import type { Signs } from "../index/value-mask";
import type { Quiet } from "../output/suppress";
import type { Taken } from "../nfa/shared-buffer";

/** A complete match that waits for its release. */
export interface Match {
  readonly taken: Taken;
  readonly time: number;
}

/** One rule's state for one key. */
export class RuleState {
  /** The next rule's state for the same key. */
  next: RuleState | undefined = undefined;
  /** While this is set, the runs are in it, and only `signs`, `due` and `keepUntil` are known here. */
  stored: StoredRule | undefined = undefined;
  /** An event with none of these affects no run. */
  signs: Signs = 0;
  firstBucket: Bucket | undefined = undefined;
  /** In the order of release. */
  queue: Match[] | undefined = undefined;
  tallies: Tally[] | undefined = undefined;
  quiet: Quiet[] | undefined = undefined;
  size = 0;
  /** The earliest deadline; `Infinity` if nothing waits. */
  due = Infinity;
  /** Suppression needs the state until then. */
  keepUntil = -Infinity;

  constructor(readonly active: ActiveRule) {}

  add(run: Run): void {
    let bucket = (this.firstBucket ??= new Bucket(run.wait));
    while (bucket.wait !== run.wait) bucket = bucket.next ??= new Bucket(run.wait);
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
      for (let run = bucket.first; run; run = run.next) earliest = Math.min(earliest, run.taken.first.seq);
    }
    return earliest;
  }

  /** Brings `size`, `signs` and `due` up to date, and drops empty buckets. */
  recount(): void {
    let size = 0;
    let signs = 0;
    let due = Infinity;
    let before: Bucket | undefined;
    for (let bucket = this.firstBucket; bucket; bucket = bucket.next) {
      if (bucket.size > 0) {
        size += bucket.size;
        signs |= bucket.wait.signs;
        due = Math.min(due, bucket.due);
        before = bucket;
      } else if (before) before.next = bucket.next;
      else this.firstBucket = bucket.next;
    }
    if (this.tallies) for (const tally of this.tallies) due = Math.min(due, tally.due);
    this.size = size;
    this.signs = signs;
    this.due = due;
  }
}
