import type { Item, Store, StoredItem, WriteCondition } from "../../runtime/commit/store";
import { type MemoryStore, sizeOf } from "./memory-store";

/** Capacity units, as DynamoDB bills them. */
export interface Units {
  /** Of the table itself, which is all that an emulator reports. A write whose condition fails counts too. */
  writeUnits: number;
  /** Of the index of due keys: one for each entry that is added or removed. */
  indexWriteUnits: number;
  readUnits: number;
}

const WRITE_UNIT_BYTES = 1_024;
const READ_UNIT_BYTES = 4_096;
/** A query of the index is eventually consistent, and its small entries rarely fill one unit. */
const QUERY_UNITS = 0.5;

/** Wraps the table in memory, and counts what DynamoDB would bill. */
export class MeteredStore implements Store {
  readonly units: Units = { writeUnits: 0, indexWriteUnits: 0, readUnits: 0 };
  calls = 0;

  constructor(readonly table: MemoryStore) {}

  async read(pks: readonly string[]): Promise<Map<string, StoredItem>> {
    const found = await this.table.read(pks);
    this.calls += Math.ceil(pks.length / 100);
    for (const pk of pks) this.units.readUnits += Math.max(1, Math.ceil(sizeOf(found.get(pk)) / READ_UNIT_BYTES));
    return found;
  }

  async write(item: Item, condition: WriteCondition): Promise<string | undefined> {
    const old = this.table.items.get(item.pk);
    const writeId = await this.table.write(item, condition);
    this.bill(old, item, writeId !== undefined);
    return writeId;
  }

  async remove(pk: string): Promise<void> {
    this.bill(this.table.items.get(pk), undefined, true);
    await this.table.remove(pk);
  }

  async *due(shard: number, time: number): AsyncIterable<string[]> {
    this.calls++;
    this.units.readUnits += QUERY_UNITS;
    for await (const page of this.table.due(shard, time)) {
      this.units.readUnits += QUERY_UNITS;
      yield page;
    }
  }

  scan(prefix: string): AsyncIterable<StoredItem[]> {
    return this.table.scan(prefix);
  }

  private bill(old: Item | undefined, item: Item | undefined, tookEffect: boolean): void {
    this.calls++;
    this.units.writeUnits += Math.ceil(Math.max(sizeOf(old), sizeOf(item), 1) / WRITE_UNIT_BYTES);
    if (tookEffect && (old?.due?.at !== item?.due?.at || old?.due?.shard !== item?.due?.shard)) {
      this.units.indexWriteUnits += (old?.due ? 1 : 0) + (item?.due ? 1 : 0);
    }
  }
}
