import { type Queued, TimeQueue } from "../matcher/time-queue";
import { isByWatermark } from "../../runtime/due";
import { DUE_PAGE_SIZE, type Item, type Store, type StoredItem } from "../../runtime/store";

/** Capacity units, as DynamoDB bills them. */
export interface Units {
  /** Of the table itself, which is all that an emulator reports. */
  writeUnits: number;
  /** Of the index of due keys: one for each entry that is added or removed. */
  indexWriteUnits: number;
  readUnits: number;
}

/** At its largest. Only keys with runs or unsent alerts count. */
export interface StateSize {
  keys: number;
  bytes: number;
  largestKeyBytes: number;
}

interface Slot extends Queued {
  item: StoredItem;
}

const WRITE_UNIT_BYTES = 1_024;
const READ_UNIT_BYTES = 4_096;
/** The attributes' names, the write id and the format; then the due time or the expiry. */
const OVERHEAD = { always: 19, due: 23, expiry: 15 };

/**
 * A store in memory that counts what DynamoDB would bill. Unlike `MemoryStore` it finds the due keys without a scan,
 * which a day of sweeps needs.
 */
export class MeteredStore implements Store {
  readonly all: Units = { writeUnits: 0, indexWriteUnits: 0, readUnits: 0 };
  /** The part of `all` that the rules cause: without progress and the watermark. */
  readonly keys: Units = { writeUnits: 0, indexWriteUnits: 0, readUnits: 0 };
  readonly peak: StateSize = { keys: 0, bytes: 0, largestKeyBytes: 0 };
  private readonly active = { keys: 0, bytes: 0 };
  private readonly slots = new Map<string, Slot>();
  /** Nothing fails here, so no sweep finds an item that is due by the wall clock. */
  private readonly shards = new Map<number, TimeQueue<Slot>>();
  private writes = 0;

  get earliestDue(): number {
    return Math.min(...[...this.shards.values()].map(({ first }) => first?.time ?? Infinity));
  }

  async read(pks: readonly string[]): Promise<Map<string, StoredItem>> {
    const found = new Map<string, StoredItem>();
    for (const pk of pks) {
      const item = this.slots.get(pk)?.item;
      this.bill(pk, "readUnits", Math.max(1, Math.ceil(sizeOf(item) / READ_UNIT_BYTES)));
      if (item) found.set(pk, item);
    }
    return found;
  }

  async write(item: Item, expected: string | undefined): Promise<string | undefined> {
    if (this.slots.get(item.pk)?.item.writeId !== expected) return undefined;
    const writeId = String(++this.writes);
    // A small Buffer is a view of a shared pool, and would keep all of that alive.
    this.replace(item.pk, { ...item, body: new Uint8Array(item.body), writeId });
    return writeId;
  }

  async remove(pk: string): Promise<void> {
    this.replace(pk, undefined);
  }

  /** An entry is given once: a visit always moves or removes it. */
  async *due(shard: number, time: number): AsyncIterable<string[]> {
    const queue = this.shards.get(shard);
    while (queue?.first && queue.first.time <= time) {
      const page: string[] = [];
      for (let slot: Slot | undefined = queue.first; slot && slot.time <= time; slot = queue.first) {
        queue.remove(slot);
        if (page.push(slot.item.pk) === DUE_PAGE_SIZE) break;
      }
      yield page;
    }
  }

  private replace(pk: string, item: StoredItem | undefined): void {
    const slot = this.slots.get(pk);
    const old = slot?.item;
    this.bill(pk, "writeUnits", Math.ceil(Math.max(sizeOf(old), sizeOf(item), 1) / WRITE_UNIT_BYTES));
    if (old?.due?.at !== item?.due?.at || old?.due?.shard !== item?.due?.shard) {
      this.bill(pk, "indexWriteUnits", (old?.due ? 1 : 0) + (item?.due ? 1 : 0));
    }
    this.resize(old, -1);
    this.resize(item, 1);

    if (slot && slot.place >= 0) this.shards.get(old!.due!.shard)!.remove(slot);
    if (!item) return void this.slots.delete(pk);
    const next = { item, time: item.due?.at ?? Infinity, serial: this.writes, place: -1 };
    this.slots.set(pk, next);
    if (!item.due || !isByWatermark(item.due)) return;
    if (!this.shards.has(item.due.shard)) this.shards.set(item.due.shard, new TimeQueue());
    this.shards.get(item.due.shard)!.set(next);
  }

  private resize(item: Item | undefined, sign: 1 | -1): void {
    if (!item?.due || !item.pk.startsWith("key#")) return;
    const { active, peak } = this;
    const bytes = sizeOf(item);
    peak.keys = Math.max(peak.keys, (active.keys += sign));
    peak.bytes = Math.max(peak.bytes, (active.bytes += sign * bytes));
    peak.largestKeyBytes = Math.max(peak.largestKeyBytes, bytes);
  }

  private bill(pk: string, kind: keyof Units, units: number): void {
    this.all[kind] += units;
    if (pk.includes("key#")) this.keys[kind] += units;
  }
}

function sizeOf(item: Item | undefined): number {
  if (!item) return 0;
  const timing = item.due ? OVERHEAD.due : item.expiresAt === undefined ? 0 : OVERHEAD.expiry;
  return OVERHEAD.always + timing + item.pk.length + item.body.length + (item.outbox?.length ?? 0);
}
