import { DUE_PAGE_SIZE, type Item, type Store, type StoredItem } from "../../runtime/store";

const MAX_ITEM_BYTES = 400 * 1024;
const MAX_PK_BYTES = 2048;

/** A store for back-tests and tests. It refuses what DynamoDB would, so that what passes here passes there. */
export class MemoryStore implements Store {
  readonly items = new Map<string, StoredItem>();
  private readonly shards = new Map<number, Map<string, number>>();
  private writes = 0;

  async read(pks: readonly string[]): Promise<Map<string, StoredItem>> {
    const found = new Map<string, StoredItem>();
    for (const pk of pks) {
      const item = this.items.get(pk);
      if (item) found.set(pk, item);
    }
    return found;
  }

  async write(item: Item, expected: string | undefined): Promise<string | undefined> {
    const pkBytes = Buffer.byteLength(item.pk);
    const bytes = pkBytes + item.body.length + (item.outbox?.length ?? 0);
    if (pkBytes > MAX_PK_BYTES) throw new Error(`pk too long: ${pkBytes} bytes (limit ${MAX_PK_BYTES})`);
    if (bytes > MAX_ITEM_BYTES) throw new Error(`item too large: ${bytes} bytes (limit ${MAX_ITEM_BYTES})`);
    if (this.items.get(item.pk)?.writeId !== expected) return undefined;

    const writeId = String(++this.writes);
    this.unindex(item.pk);
    this.items.set(item.pk, { ...item, writeId });
    if (item.due) this.shard(item.due.shard).set(item.pk, item.due.at);
    return writeId;
  }

  async remove(pk: string): Promise<void> {
    this.unindex(pk);
    this.items.delete(pk);
  }

  async *due(shard: number, time: number): AsyncIterable<string[]> {
    const entries = [...this.shard(shard)].filter(([, at]) => at <= time).sort((a, b) => a[1] - b[1]);
    for (let start = 0; start < entries.length; start += DUE_PAGE_SIZE) {
      yield entries.slice(start, start + DUE_PAGE_SIZE).map(([pk]) => pk);
    }
  }

  private unindex(pk: string): void {
    const due = this.items.get(pk)?.due;
    if (due) this.shard(due.shard).delete(pk);
  }

  private shard(number: number): Map<string, number> {
    let shard = this.shards.get(number);
    if (!shard) this.shards.set(number, (shard = new Map()));
    return shard;
  }
}
