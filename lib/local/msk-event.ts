import { type MskEvent, type MskRecord, mskRecordOf } from "../formats/msk";
import type { SourceRecord } from "../formats/source";

/** What the event source mapping would hand the match Lambda for these records. */
export function mskEventOf(records: readonly SourceRecord[]): MskEvent {
  const byPartition: Record<string, MskRecord[]> = {};
  for (const record of records) {
    const key = `${record.topic}-${record.partition}`;
    (byPartition[key] ??= []).push({ ...mskRecordOf(record), timestampType: "CREATE_TIME" });
  }
  return { eventSource: "aws:kafka", records: byPartition };
}
