import type { Notice } from "../engine/output/alert";
import { keyFault, keyOf, keyText } from "../engine/key";
import type { KeyGroup } from "../engine/key-group";
import { causeOf } from "../core/cause";
import type { Event } from "../core/event";
import type { KeyWork } from "./advance-key";
import { checkDepth } from "../formats/depth";
import { keyPk } from "./key-item";
import { lateNotice } from "./key-time";
import { QUOTED_BYTES } from "./letter";
import { MAX_EVENT_BYTES, MAX_TIME } from "./limits";
import { pastLimit } from "../core/text";
import { type Partition, stampOf } from "./partition";
import type { Pass } from "./pass";
import { extended, type Reach } from "./progress";
import type { SourceRecord } from "../formats/record";

/** An event on its way to one key. */
export interface Arrival {
  readonly event: Event;
  readonly key: readonly unknown[];
  /** Its own time, before the watermark and the key's clock have their say. */
  readonly time: number;
  readonly partition: Partition;
  readonly offset: number;
  readonly position: string;
}

/** Sorts a slice's records by key. Whatever is wrong with one becomes a notice: throwing would block its partition. */
export class Intake {
  readonly works: KeyWork[] = [];
  readonly notices: Notice[] = [];
  readonly counts = { tombstones: 0, events: 0, withoutKey: 0, withoutAnyKey: 0 };
  /** For each group, how many events had its key. */
  readonly keyed: number[];
  /** Only in event time. */
  readonly reaches = new Map<Partition, Reach>();
  private readonly byKey: Map<string, Arrival[]>[];
  private readonly now: number;

  constructor(private readonly pass: Pass) {
    this.keyed = pass.rules.groups.map(() => 0);
    this.byKey = pass.rules.groups.map(() => new Map());
    this.now = pass.parts.now();
  }

  add(record: SourceRecord, partition: Partition): void {
    const { offset } = record;
    const position = `${partition.source}@${offset}`;
    try {
      const event = this.decode(record);
      if (!event) return void this.counts.tombstones++;
      this.route({ event, time: this.timeOf(event, record, partition), partition, offset, position }, record);
      this.counts.events++;
    } catch (error) {
      this.reject(record, position, causeOf(error));
    }
  }

  private decode(record: SourceRecord): Event | undefined {
    const bytes = record.value?.length ?? 0;
    if (bytes > MAX_EVENT_BYTES) throw new Error(pastLimit("event too large", bytes, "bytes", MAX_EVENT_BYTES));
    const event = this.pass.parts.decode(record);
    checkDepth(event);
    return event;
  }

  private timeOf(event: Event, record: SourceRecord, partition: Partition): number {
    const { watermark, parts } = this.pass;
    const { timeOf, maxAhead, maxOutOfOrder } = parts.settings;
    const stamp = stampOf(record);
    const writtenAt = stamp < 0 ? this.now : Math.min(stamp, this.now);
    if (!timeOf) return writtenAt;

    const time = timeOf(event);
    if (!(Math.abs(time) <= MAX_TIME)) throw new Error(`the event's time, ${time}, is no date`);
    if (time - writtenAt > maxAhead)
      throw new Error(pastLimit("event time too far beyond its record's", time - writtenAt, "ms", maxAhead));
    // Nothing happens after it is written, and one device's fast clock must not make everyone else's events late.
    const own = { time: Math.min(time, writtenAt), offset: record.offset, writtenAt };
    const passed = own.time < watermark ? watermark + maxOutOfOrder : undefined;
    this.reaches.set(partition, extended(this.reaches.get(partition) ?? partition.reach, own, passed));
    return time;
  }

  private route(arrival: Omit<Arrival, "key">, record: SourceRecord): void {
    const { rules, watermark, parts } = this.pass;
    const { event, time, partition, offset, position } = arrival;
    let lackedKeys = 0;
    let isUsed = false;
    for (let index = 0; index < rules.groups.length; index++) {
      const group = rules.groups[index];
      const key = keyOf(event, group.paths);
      if (!key) lackedKeys++;
      else this.keyed[index]++;
      if (!key || !group.concerns(event)) continue;

      isUsed = true;
      const text = keyText(key);
      const fault = keyFault(text);
      if (fault) this.reject(record, position, fault);
      else this.arrivalsOf(group, this.byKey[index], text).push({ event, key, time, partition, offset, position });
    }
    if (lackedKeys > 0) this.counts.withoutKey++;
    if (lackedKeys > 0 && lackedKeys === rules.groups.length) this.counts.withoutAnyKey++;
    // Of any other event only its key can say this, as an earlier attempt may have taken it in time.
    if (!isUsed && parts.settings.timeOf && time < watermark) this.notices.push(lateNotice(arrival, watermark));
  }

  private arrivalsOf(group: KeyGroup, byKey: Map<string, Arrival[]>, text: string): Arrival[] {
    let arrivals = byKey.get(text);
    if (!arrivals) {
      byKey.set(text, (arrivals = []));
      this.works.push({ pk: keyPk(group, text), group, arrivals });
    }
    return arrivals;
  }

  private reject({ value }: SourceRecord, position: string, cause: string): void {
    const reason =
      value && value.length > QUOTED_BYTES ? `${cause} (the first ${QUOTED_BYTES} bytes are quoted)` : cause;
    const bytes = value ? Buffer.from(value.subarray(0, QUOTED_BYTES)).toString("base64") : undefined;
    this.notices.push({ kind: "rejected", reason, record: { position, bytes } });
  }
}
