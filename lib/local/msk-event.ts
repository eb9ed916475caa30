import type { MskEvent, MskRecord } from "../formats/msk";
import type { SourceRecord } from "../formats/record";

/** What the event source mapping would hand the match Lambda for these records. */
export function mskEventOf(records: readonly SourceRecord[]): MskEvent {
  const byPartition: Record<string, MskRecord[]> = {};
  for (const { key, value, headers, ...place } of records) {
    (byPartition[`${place.topic}-${place.partition}`] ??= []).push({
      ...place,
      timestampType: "CREATE_TIME",
      ...(key && { key: Buffer.from(key).toString("base64") }),
      ...(value && { value: Buffer.from(value).toString("base64") }),
      headers: headers.map(([name, bytes]) => ({ [name]: [...Int8Array.from(bytes)] })),
    });
  }
  return { eventSource: "aws:kafka", records: byPartition };
}
