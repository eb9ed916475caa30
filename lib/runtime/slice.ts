import { commitKeys } from "./commit";
import { Intake } from "./intake";
import { type Partition, stampOf } from "./partition";
import type { Pass } from "./pass";
import type { SourceRecord } from "../formats/record";
import { type BatchReport, countsOf } from "./report";

export interface Delivery {
  readonly record: SourceRecord;
  readonly partition: Partition;
}

/** The unfinished records: each partition's in offset order, and the partitions merged by timestamp, for keys that span them. */
export function inArrivalOrder(partitions: readonly Partition[], now: number): Delivery[] {
  const deliveries = partitions.flatMap((partition) => {
    let latest = -1;
    return partition.unfinished.map((record) => {
      latest = Math.max(latest, Math.min(stampOf(record), now));
      return { record, partition, latest };
    });
  });
  return deliveries.sort((a, b) => a.latest - b.latest);
}

/** Progress comes last: a finished record is never looked at again, so all that it caused must be out. */
export async function processSlice(slice: readonly Delivery[], pass: Pass, report: BatchReport): Promise<void> {
  const intake = new Intake(pass);
  const byPartition = new Map<Partition, SourceRecord[]>();
  for (const { record, partition } of slice) {
    intake.add(record, partition);
    if (!byPartition.get(partition)?.push(record)) byPartition.set(partition, [record]);
  }

  const failures = await commitKeys(intake.works, pass);
  if (failures.size > 0) throw failures.values().next().value;
  await pass.courier.announce(intake.notices);
  await allSettled(
    [...byPartition].map(([partition, records]) => partition.finish(records, intake.reaches.get(partition))),
  );

  report.tombstones += intake.counts.tombstones;
  report.events += intake.counts.events;
  report.withoutKey += intake.counts.withoutKey;
  report.withoutAnyKey += intake.counts.withoutAnyKey;
  pass.rules.groups.forEach((group, index) => {
    if (intake.keyed[index] > 0)
      for (const { rule } of group.rules) countsOf(report.rules, rule).events += intake.keyed[index];
  });
}

/** Throws the first error, but only once no call is left running. */
export async function allSettled(calls: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(calls)) if (result.status === "rejected") throw result.reason;
}
