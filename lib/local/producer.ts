import { createHash } from "node:crypto";
import { keyOf, keyText } from "../engine/key";
import type { Event, FieldPath } from "../core/event";
import { stringifyJson } from "../core/json";
import type { SourceRecord } from "../formats/record";

/** Gives events the places that a Kafka producer would, which partitions by key. */
export class Producer {
  private readonly offsets: number[];

  constructor(
    private readonly key: readonly FieldPath[],
    partitions: number,
  ) {
    this.offsets = new Array<number>(partitions).fill(0);
  }

  recordOf(event: Event, timestamp: number): SourceRecord {
    const key = Buffer.from(keyText(keyOf(event, this.key) ?? []));
    const partition = createHash("sha256").update(key).digest().readUInt32BE() % this.offsets.length;
    const value = Buffer.from(stringifyJson(event));
    return { topic: "events", partition, offset: this.offsets[partition]++, timestamp, key, value, headers: [] };
  }
}
