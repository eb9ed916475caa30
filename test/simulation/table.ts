import { BatchGetItemCommand } from "@aws-sdk/client-dynamodb";
import { isByWatermark } from "../../lib/runtime/due";
import type { Store } from "../../lib/runtime/store";
import { DynamoStore } from "../../lib/connectors/dynamodb/dynamo-store";
import type { Ledger } from "./ledger";
import type { World } from "./world";

/** DynamoDB as the real `DynamoStore` sees it, with the liberties that its documentation takes. */
export class Table {
  readonly items = new Map();
  readonly store: Store;
  /** What a read that is not consistent may still see. */
  private readonly earlier = new Map();
  private readonly index = new Map<string, { shard: number; at: number }>();
  private readonly unindexed = new Set<string>();

  constructor(
    private readonly world: World,
    private readonly ledger: Ledger,
  ) {
    const send = (command) =>
      command instanceof BatchGetItemCommand ? this.get(command.input.RequestItems.state) : this.put(command.input);
    const dynamo = new DynamoStore({ send } as never, "state", async () => {});
    this.store = {
      read: (pks) => dynamo.read(pks),
      write: (item, expected) => dynamo.write(item, expected),
      remove: (pk) => world.call(`remove ${pk}`, () => this.replace(pk, undefined)),
      due: (shard, time) => this.due(shard, time),
    };
  }

  get hasDueItems() {
    return [...this.items.values()].some((item) => item.dueAt);
  }

  /** Whether a sweep with this watermark would visit some key. */
  isDueBy(watermark: number) {
    return [...this.items.values()].map(dueOf).some((due) => due && isByWatermark(due) && due.at <= watermark);
  }

  private get({ Keys, ConsistentRead }) {
    const { world } = this;
    const read = () => {
      const left = Keys.length > 1 && world.strikes("unprocessed keys") ? [world.random.pick(Keys)] : [];
      for (const { pk } of Keys) this.ledger.onRead(pk.S);
      const found = Keys.filter((key) => !left.includes(key)).flatMap(
        ({ pk }) => (ConsistentRead || world.random.chance(0.7) ? this.items : this.earlier).get(pk.S) ?? [],
      );
      return { Responses: { state: found }, UnprocessedKeys: { state: { Keys: left } } };
    };
    const isDelicate = isKey(Keys[0]) || (Keys[0].pk.S.startsWith("partition#") && world.random.chance(0.4));
    return world.call(`read ${Keys.map(({ pk }) => this.ledger.nameOf(pk.S))}`, read, isDelicate);
  }

  /** The SDK repeats a call whose reply it did not get, and others may write in between. */
  private async put(input) {
    const attempt = () =>
      this.world.call(`write ${this.ledger.nameOf(input.Item.pk.S)}`, () => this.putOnce(input), isKey(input.Item));
    let written = await attempt();
    if (this.world.strikes("repeated call")) written = await attempt();
    if (written) return {};
    throw { name: "ConditionalCheckFailedException" };
  }

  private putOnce({ Item, ConditionExpression, ExpressionAttributeValues }) {
    const before = this.items.get(Item.pk.S);
    if (ConditionExpression && !holds(ConditionExpression, before, ExpressionAttributeValues)) {
      this.world.count("conflict");
      return false;
    }
    if (before?.w.S === Item.w.S) return true;
    this.replace(Item.pk.S, Item);
    const expiresAt = Item.expiresAt && Number(Item.expiresAt.N);
    this.ledger.onWrite({ pk: Item.pk.S, body: Item.b.B, outbox: Item.o?.B, due: dueOf(Item), expiresAt });
    return true;
  }

  private replace(pk: string, item) {
    this.earlier.set(pk, this.items.get(pk));
    if (item) this.items.set(pk, item);
    else this.items.delete(pk);
    this.unindexed.add(pk);
  }

  /** Only the first of a sweep's many queries takes a turn of its own, which keeps a seed cheap. */
  private async *due(shard: number, time: number) {
    if (shard === 16) await this.world.call("query the index", () => {});
    if (shard === 0 || shard === 16) this.catchUp();
    const pks = [];
    for (const [pk, due] of this.index) if (due.shard === shard && due.at <= time) pks.push(pk);
    if (pks.length > 0) yield pks;
  }

  private catchUp() {
    for (const pk of this.unindexed) {
      if (this.world.strikes("lagging index")) continue;
      const due = dueOf(this.items.get(pk));
      if (due) this.index.set(pk, due);
      else this.index.delete(pk);
      this.unindexed.delete(pk);
    }
  }
}

function isKey({ pk }) {
  return pk.S.startsWith("key#");
}

function dueOf(item) {
  return item?.dueAt && { shard: Number(item.dueShard.N), at: Number(item.dueAt.N) };
}

/** Knows the few terms that the store uses. The contract test gives the same conditions to a full implementation. */
function holds(condition: string, item, values) {
  return condition.split(" OR ").some((term) => {
    if (term.startsWith("w = ")) return item?.w.S === values[term.slice(4)].S;
    if (term === "attribute_not_exists(w)" || term.startsWith("NOT attribute_type(w, ")) return !item;
    throw new Error(`the simulated table does not know the condition ${term}`);
  });
}
