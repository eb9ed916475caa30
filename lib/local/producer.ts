import { keyOf, keyText } from "../engine/key";
import type { Event, FieldPath } from "../core/event";
import { stringifyJson } from "../core/json";
import type { SourceRecord } from "../formats/source";
import { shardOf } from "../runtime/commit/shards";

/** Gives events the places that a Kafka producer would, which partitions by key. */
export class Producer {
  /** By topic, the next offset of each partition. */
  private readonly offsets = new Map<string, number[]>();

  constructor(
    private readonly key: readonly FieldPath[],
    private readonly partitions: number,
    /** Sends each event to the topic that is named after its source. */
    private readonly bySource = false,
  ) {}

  recordOf(event: Event, timestamp: number): SourceRecord {
    const topic = this.bySource ? String(event._source) : "events";
    if (!this.offsets.has(topic)) this.offsets.set(topic, new Array<number>(this.partitions).fill(0));
    const text = keyText(keyOf(event, this.key) ?? []);
    const key = Buffer.from(text);
    const partition = shardOf(text, this.partitions);
    const value = Buffer.from(stringifyJson(event));
    return { topic, partition, offset: this.offsets.get(topic)![partition]++, timestamp, key, value, headers: [] };
  }
}
