import { MemoryStore } from "../../lib/connectors/dynamodb/memory-store";
import { INDEX_SHARDS } from "../../lib/runtime/commit/key-item";
import type { Store } from "../../lib/runtime/commit/store";
import { WATERMARK } from "../../lib/runtime/watermark/watermark";
import { Capacity, type Demand } from "./capacity";
import type { Ledger } from "./ledger";
import type { World } from "./world";

const THROTTLED = Symbol("throttled");

/** Wraps the table in memory in the liberties that DynamoDB's documentation takes. */
export class FaultyStore implements Store {
  readonly table = new MemoryStore();
  /** The index of due items, which lags. */
  private readonly index = new Map<string, { shard: number; at: number }>();
  private readonly unindexed = new Set<string>();
  /** Items that nothing needs any more, and since when. */
  private readonly spentAt = new Map<string, number>();
  private readonly capacity: Capacity;

  constructor(
    private readonly world: World,
    private readonly ledger: Ledger,
  ) {
    this.capacity = new Capacity(world);
  }

  get hasDueItems() {
    return [...this.table.items.values()].some(({ due }) => due);
  }

  /** The items of one call are not read at one instant. */
  async read(pks: readonly string[]) {
    const { world } = this;
    if (pks.length === 0) return new Map();
    // In a race with the rules, only the further timers workers stall, so that the others can move the watermark.
    const mayStall = !world.scenario.isRuleRace || world.current.isFollower;
    if (pks[0] === WATERMARK && mayStall && world.strikes("slow watermark read"))
      world.current.pausedUntil = world.now + world.random.time(3_000, 9_000);
    const later = pks.length > 1 && world.strikes("split read") ? pks.filter(() => world.random.chance(0.5)) : [];
    const get = (some) =>
      this.billedCall("read", some, undefined, () => this.table.read(some), world.random.chance(0.2));
    const first = await get(pks.filter((pk) => !later.includes(pk)));
    return later.length > 0 ? new Map([...first, ...(await get(later))]) : first;
  }

  async write(item, condition) {
    const { world, table } = this;
    const apply = async () => {
      const writeId = await table.write(item, condition);
      if (writeId === undefined) world.count("conflict");
      else this.onWrite(item);
      return writeId;
    };
    if (item.pk.startsWith("key#") && item.entry && world.strikes("slow flush")) world.pause(world.current);
    const writeId = await this.billedCall("write", [item.pk], item, apply, true);
    if (!world.strikes("repeated call")) return writeId;
    // The SDK repeats a call whose reply it did not get, and others may write in between.
    const repeat = () => (writeId && table.items.get(item.pk)?.writeId === writeId ? writeId : apply());
    return this.billedCall("write", [item.pk], item, repeat, false);
  }

  remove(pk: string) {
    return this.world.call(`remove ${pk}`, () => this.table.remove(pk));
  }

  /** Only the first of a sweep's many queries takes a turn of its own, which keeps a seed cheap. */
  async *due(shard: number, time: number) {
    if (shard % INDEX_SHARDS === 0) await this.world.call("query the index", () => this.updateIndex());
    const pks = [...this.index].filter(([, due]) => due.shard === shard && due.at <= time).map(([pk]) => pk);
    if (pks.length > 0) yield pks;
  }

  scan(prefix: string) {
    return this.table.scan(prefix);
  }

  /** Does the TTL's work early. A spent item lasts for days, so it outlives every invocation that ran when it was spent. */
  expire() {
    const oldest = Math.min(...[...this.world.invocations].map(({ startedAt }) => startedAt));
    for (const [pk, spentAt] of this.spentAt) {
      if (spentAt >= oldest || !this.world.strikes("expired item")) continue;
      this.table.items.delete(pk);
      this.spentAt.delete(pk);
    }
  }

  /** Does all that the TTL may have done by now, and gives the names of the items that are gone. */
  expireAll() {
    const { table } = this;
    const before = [...table.items.keys()];
    table.expire(this.world.now);
    return before.filter((pk) => !table.items.has(pk));
  }

  /** Where entries are large, a call waits until its partition keys have the units for it. */
  private billedCall(kind: "read" | "write", pks: readonly string[], offered, effect, isDelicate: boolean) {
    const { world, table, capacity } = this;
    const label = `${kind} ${pks.slice(0, 8)}`;
    if (!world.scenario.hasLargeEntries) return world.call(label, effect, isDelicate);
    const demands = () => pks.map((pk): Demand => [pk, table.items.get(pk), offered]);
    return world
      .call(label, () => (capacity.admits(kind, demands()) ? effect() : THROTTLED), isDelicate)
      .then((answer) => (answer === THROTTLED ? this.billedCall(kind, pks, offered, effect, isDelicate) : answer));
  }

  private onWrite(item) {
    const { pk } = item;
    this.ledger.onWrite(item, this.table);
    if (pk.startsWith("key#")) {
      this.unindexed.add(pk);
      if (item.body.length <= 5) this.spentAt.set(pk, this.world.now);
      else this.spentAt.delete(pk);
    }
    if (!/^journal#[\d.]+$/.test(pk)) return;
    for (let number = this.ledger.startOf(item) - 1; number > 0 && !this.spentAt.has(`${pk}#${number}`); number--) {
      this.spentAt.set(`${pk}#${number}`, this.world.now);
    }
  }

  private updateIndex() {
    for (const pk of this.unindexed) {
      if (this.world.strikes("lagging index")) continue;
      const due = this.table.items.get(pk)?.due;
      if (due) this.index.set(pk, due);
      else this.index.delete(pk);
      this.unindexed.delete(pk);
    }
  }
}
