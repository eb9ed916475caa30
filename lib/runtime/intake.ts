// The first stage of a batch: records become events, and events are sorted by shard and key. Whatever is wrong with a
// record becomes a notice, since throwing would block its partition.
import { causeOf, pastLimit } from "../core/text";
import type { FieldPath } from "../core/event";
import type { KeyGroup } from "../engine/key-group";
import type { SourceEvent, SourceRecord } from "../formats/source";
import { shardOf } from "./commit/shards";
import type { KeyTask, SizeCheck } from "./commit/transaction";
import { QUOTED_BYTES } from "./delivery/message";
import { OutputCollector } from "./delivery/output-collector";
import type { Invocation } from "./invocation";
import { MAX_EVENT_BYTES } from "./limits";
import type { KeyedState } from "./operator/keyed-state";
import { type InputEvent, type KeyVisitor, type Operator, timeFault } from "./operator/operator";
import { labelOf, type Progress, timestampOf, withEvent } from "./watermark/progress";

/** A record, and the progress of its partition before the slice. */
export interface PartitionRecord {
  readonly record: SourceRecord;
  readonly progress: Progress;
}

interface RecordEvent extends InputEvent {
  readonly partition: string;
  readonly position: string;
  readonly record: SourceRecord;
}

/** One partition's share of a slice. */
export class PartitionIntake {
  readonly label: string;
  /** Its progress once the slice is finished. */
  readonly after: { -readonly [Name in keyof Progress]: Progress[Name] };
  /** The shards that its events go to. */
  readonly shards = new Set<number>();
  /** Notices about its records that reach no key. */
  readonly out: OutputCollector;
  /** The place of its source among all. */
  readonly rank: number;

  constructor(
    readonly before: Progress,
    invocation: Invocation,
  ) {
    this.label = labelOf(before);
    this.after = { ...before, updatedAt: invocation.now() };
    this.out = new OutputCollector(invocation);
    this.rank = Math.max(
      0,
      invocation.dependencies.reader.sources.findIndex(({ topic }) => topic === before.topic),
    );
  }
}

/** One key's events in a slice. */
export class KeyEvents implements KeyTask {
  events: RecordEvent[] = [];

  constructor(
    readonly group: KeyGroup,
    readonly text: string,
    private readonly fields: readonly FieldPath[],
  ) {}

  run(stored: KeyedState | undefined, operator: Operator, out: OutputCollector, checkSize?: SizeCheck): KeyedState {
    const key = stored ?? operator.createKey(this.group, this.text, this.fields, this.events[0]);
    // Functions of format 1 may have given the key some of these records without finishing their batch.
    const taken = key.formatOneOffsets;
    for (const input of this.events) {
      if (input !== this.events[0]) checkSize?.(out.characters);
      if (!taken || !(input.record.offset <= taken[input.partition])) operator.accept(key, input, out);
    }
    return key;
  }
}

/** Reads a slice's records as it is constructed. It touches no state: `KeyEvents.run` does, within a transaction. */
export class Intake implements KeyVisitor {
  /** By shard. */
  readonly keys = new Map<number, KeyEvents[]>();
  readonly partitions = new Map<Progress, PartitionIntake>();
  readonly operator: Operator;
  tombstones = 0;
  events = 0;
  private readonly byText = new Map<KeyGroup, Map<string, { events: KeyEvents; shard: number }>>();
  private readonly now: number;
  private current!: PartitionIntake;
  /** The last record that a notice quoted, and the position in it that the notice was about. */
  private quoted: { record: SourceRecord; position: string } | undefined;

  constructor(
    private readonly invocation: Invocation,
    slice: readonly PartitionRecord[],
    checkSize: SizeCheck,
  ) {
    this.now = invocation.now();
    this.operator = invocation.createOperator();
    for (const group of invocation.rules.groups) this.byText.set(group, new Map());
    for (const { record, progress } of slice) {
      if (this.current?.before !== progress) {
        this.current = this.partitions.get(progress) ?? new PartitionIntake(progress, invocation);
        this.partitions.set(progress, this.current);
      }
      this.add(record);
      if (!this.current.out.isEmpty) checkSize(this.current.out.characters);
    }
  }

  private add(record: SourceRecord): void {
    const { after, label } = this.current;
    const position = `${label}@${record.offset}`;
    after.next = record.offset + 1;
    after.highestTimestamp = Math.max(after.highestTimestamp, timestampOf(record));
    let events: readonly SourceEvent[];
    try {
      const bytes = record.value?.length ?? 0;
      if (bytes > MAX_EVENT_BYTES) throw new Error(pastLimit("event too large", bytes, "bytes", MAX_EVENT_BYTES));
      events = this.invocation.dependencies.reader.read(record);
    } catch (error) {
      return this.reject(record, position, causeOf(error));
    }
    if (events.length === 0) this.tombstones++;
    for (const event of events)
      this.addEvent(event, record, event.part === undefined ? position : `${position}.${event.part}`);
  }

  private addEvent(found: SourceEvent, record: SourceRecord, position: string): void {
    const { operator, now, current } = this;
    const { after, label, rank, out } = current;
    const { maxAhead, maxOutOfOrder } = this.invocation.settings;
    const { offset } = record;
    const writtenAt = timestampOf(record) < 0 ? now : Math.min(record.timestamp, now);
    const { event, time = writtenAt, fraction = 0 } = found;
    const fault = found.error ?? timeFault(time, writtenAt, maxAhead);
    if (fault) return this.reject(record, position, fault);

    this.events++;
    if (operator.settings.inEventTime) {
      // The record's timestamp caps the time, so that one device's fast clock cannot make other events late.
      const own = { time: Math.min(time, writtenAt), offset, writtenAt };
      after.reach = withEvent(
        after.reach,
        own,
        own.time < operator.watermark ? operator.watermark + maxOutOfOrder : undefined,
      );
    }
    // The finer digits of the time go down to a nanosecond. Where they are equal too, the sources' order decides.
    const tieBreak = Math.round(fraction * 1e6) * 1_000 + rank;
    const partitionTime = Math.max(writtenAt, Math.min(after.highestTimestamp, now));
    const input: RecordEvent = { event, time, tieBreak, position, partition: label, partitionTime, record };
    if (!operator.route(input, this)) operator.reportIfLate(input, out);
  }

  rejectKey({ record, position }: RecordEvent, reason: string): void {
    this.reject(record, position, reason);
  }

  visitKey(group: KeyGroup, text: string, fields: readonly FieldPath[], input: RecordEvent): void {
    const known = this.byText.get(group)!;
    let key = known.get(text);
    if (!key) {
      key = { events: new KeyEvents(group, text, fields), shard: shardOf(text, this.invocation.layout.shards) };
      known.set(text, key);
      if (!this.keys.get(key.shard)?.push(key.events)) this.keys.set(key.shard, [key.events]);
    }
    key.events.events.push(input);
    this.current.shards.add(key.shard);
  }

  /** A record can hold thousands of bad items, so only the first one's notice quotes it. */
  private reject(record: SourceRecord, position: string, cause: string): void {
    if (this.quoted?.record !== record) this.quoted = { record, position };
    const value = this.quoted.position === position ? record.value : null;
    const isCut = value !== null && value.length > QUOTED_BYTES;
    const reason = isCut ? `${cause} (the first ${QUOTED_BYTES} bytes are quoted)` : cause;
    const bytes = value ? Buffer.from(value.subarray(0, QUOTED_BYTES)).toString("base64") : undefined;
    this.current.out.notice({ kind: "rejected", reason, record: { position, bytes } });
  }
}
