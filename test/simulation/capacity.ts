// DynamoDB serves only so many units a second from one partition key. A seed's entries are tiny, so here each entry and
// part is billed as one of the largest size, 390 KB. Other items are billed at their own size.
import { sizeOf } from "../../lib/connectors/dynamodb/memory-store";
import type { Item } from "../../lib/runtime/commit/store";
import { JOURNAL_LIMITS } from "../../lib/runtime/limits";
import { type Invocation, Violation, type World } from "./world";

const LIMITS = { write: { unitBytes: 1024, units: 1_000 }, read: { unitBytes: 4096, units: 3_000 } };

/** What one call asks of one item. A write is billed for the larger of the two, even if its condition fails. */
export type Demand = readonly [pk: string, stored: Item | undefined, offered?: Item];

/** The units that each partition key has served in this second. */
export class Capacity {
  private second = 0;
  private readonly served = new Map<string, { caller: Invocation; units: number }[]>();

  constructor(private readonly world: World) {}

  /** Bills a call, or returns false and holds its caller back until the next second, as the real store's retries do. */
  admits(kind: keyof typeof LIMITS, demands: readonly Demand[]) {
    const { world, served } = this;
    const { current: caller, healed } = world;
    const { unitBytes, units: limit } = LIMITS[kind];
    if (this.second !== Math.floor(world.now / 1000)) served.clear();
    this.second = Math.floor(world.now / 1000);

    for (const [pk, stored, offered] of demands) {
      const name = `${kind} units of ${this.partitionKeyOf(pk)}`;
      const units = Math.ceil(Math.max(1, this.bytesOf(stored), this.bytesOf(offered)) / unitBytes);
      const bills = [...(served.get(name) ?? []), { caller, units }];
      if (!healed && sum(bills) > limit) {
        world.count("hot partition key");
        caller.pausedUntil = (this.second + 1) * 1000;
        return false;
      }
      // Races may use up a key. If one invocation can, then no number of shards or retries lets it run at full speed.
      if (healed && caller.startedAt === world.now && sum(bills.filter((bill) => bill.caller === caller)) > limit)
        throw new Violation(`${caller.name} alone needs more than the ${limit} ${name}`);
      served.set(name, bills);
    }
    return true;
  }

  /** The table has no sort key, so each item is a partition key of its own. */
  private partitionKeyOf(pk: string) {
    return pk;
  }

  private bytesOf(item: Item | undefined) {
    return item && /^journal#.*#/.test(item.pk) ? JOURNAL_LIMITS.partBytes : sizeOf(item);
  }
}

function sum(bills: readonly { units: number }[]) {
  return bills.reduce((total, { units }) => total + units, 0);
}
