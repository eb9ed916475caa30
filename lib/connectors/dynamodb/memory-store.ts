import { ALWAYS, DUE_PAGE_SIZE, IF_NEWER, type Item, type Store, type StoredItem } from "../../runtime/commit/store";
import type { WriteCondition } from "../../runtime/commit/store";

const MAX_ITEM_BYTES = 400 * 1024;
const MAX_PK_BYTES = 2048;
/** The attributes' names, the write id and the format; then what an entry number, a due time and an expiry add. */
const OVERHEAD = { always: 19, entry: 5, due: 23, expiry: 15 };

/** An item's size, as DynamoDB counts it. */
export function sizeOf(item: Item | undefined): number {
  if (!item) return 0;
  const { pk, body, outbox, entry, due, expiresAt } = item;
  const optional = (entry ? OVERHEAD.entry : 0) + (due ? OVERHEAD.due : 0) + (expiresAt ? OVERHEAD.expiry : 0);
  return OVERHEAD.always + optional + pk.length + body.length + (outbox?.length ?? 0);
}

/** The table in memory, for cost estimates, benchmarks and tests. It refuses what DynamoDB would. */
export class MemoryStore implements Store {
  readonly items = new Map<string, StoredItem>();
  private readonly index = new Map<number, Map<string, number>>();
  private writes = 0;

  async read(pks: readonly string[]): Promise<Map<string, StoredItem>> {
    if (new Set(pks).size < pks.length) throw new Error("a read names an item twice");
    const found = new Map<string, StoredItem>();
    for (const pk of pks) {
      const item = this.items.get(pk);
      if (item) found.set(pk, item);
    }
    return found;
  }

  async write(item: Item, condition: WriteCondition): Promise<string | undefined> {
    const pkBytes = Buffer.byteLength(item.pk);
    if (pkBytes > MAX_PK_BYTES) throw new Error(`pk too long: ${pkBytes} bytes (limit ${MAX_PK_BYTES})`);
    if (sizeOf(item) > MAX_ITEM_BYTES)
      throw new Error(`item too large: ${sizeOf(item)} bytes (limit ${MAX_ITEM_BYTES})`);
    const old = this.items.get(item.pk);
    const holds =
      condition === IF_NEWER ? (old?.entry ?? -1) < item.entry! : condition === ALWAYS || old?.writeId === condition;
    if (!holds) return undefined;

    const writeId = String(++this.writes);
    this.delete(item.pk);
    // A small Buffer is a view of a shared pool, and would keep all of that alive.
    this.items.set(item.pk, { ...item, body: new Uint8Array(item.body), writeId });
    if (item.due) this.indexShard(item.due.shard).set(item.pk, item.due.at);
    return writeId;
  }

  async remove(pk: string): Promise<void> {
    this.delete(pk);
  }

  async *due(shard: number, time: number): AsyncIterable<string[]> {
    const entries = [...this.indexShard(shard)].filter(([, at]) => at <= time).sort((a, b) => a[1] - b[1]);
    for (let start = 0; start < entries.length; start += DUE_PAGE_SIZE) {
      yield entries.slice(start, start + DUE_PAGE_SIZE).map(([pk]) => pk);
    }
  }

  async *scan(prefix: string): AsyncIterable<StoredItem[]> {
    yield [...this.items.values()].filter(({ pk }) => pk.startsWith(prefix));
  }

  /** Does what DynamoDB's TTL may do by this time, in milliseconds. */
  expire(now: number): void {
    for (const { pk, expiresAt = Infinity } of this.items.values()) if (expiresAt * 1000 <= now) this.delete(pk);
  }

  private delete(pk: string): void {
    const due = this.items.get(pk)?.due;
    if (due) this.indexShard(due.shard).delete(pk);
    this.items.delete(pk);
  }

  private indexShard(number: number): Map<string, number> {
    let shard = this.index.get(number);
    if (!shard) this.index.set(number, (shard = new Map()));
    return shard;
  }
}
