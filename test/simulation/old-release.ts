// A model of the match function of format 1. It writes each key's item, with its state, its offsets and its unsent alerts,
// and then each partition's progress. Each write is on condition that the item is unchanged, and an item of a newer format
// fails the batch. It computes with today's operator. It has no timers function, so it leaves many events waiting.
import { pack, unpack } from "../../lib/runtime/commit/envelope";
import { openOldItem, readOldOutbox } from "../../lib/runtime/commit/format-1";
import { INDEX_SHARDS, keyPk } from "../../lib/runtime/commit/key-item";
import type { Item, StoredItem } from "../../lib/runtime/commit/store";
import { DELIVERY_LEASE } from "../../lib/runtime/delivery/deliver";
import { DeadLetterError } from "../../lib/runtime/delivery/dispatcher";
import { type OutboxMessage, sendableForm } from "../../lib/runtime/delivery/message";
import { OutputCollector } from "../../lib/runtime/delivery/output-collector";
import { Intake, type KeyEvents } from "../../lib/runtime/intake";
import { Invocation } from "../../lib/runtime/invocation";
import type { KeyedState } from "../../lib/runtime/operator/keyed-state";
import { emptyBatchReport } from "../../lib/runtime/report";
import { type Runtime, RuntimeCache } from "../../lib/runtime/runtime";
import { nameOf, progressFor } from "../../lib/runtime/watermark/progress";
import type { SimulatedRecord } from "./broker";
import type { World } from "./world";

export const OLD_FAILURES = /no rules are published|snapshot|another batch|is stored in format 2/;

export class OldBatch {
  private readonly invocation: Invocation;

  constructor(
    private readonly world: World,
    { dependencies }: Runtime,
  ) {
    const cache = Object.assign(new RuntimeCache(), { layout: { shards: 1 } });
    this.invocation = new Invocation(dependencies, cache, emptyBatchReport(0));
  }

  async run(records: SimulatedRecord[]) {
    const { invocation } = this;
    if (!(await invocation.readRules())) throw new Error("no rules are published");
    for (const log of new Set(records.map(({ log }) => log))) {
      await this.matchPartition(
        `partition#${nameOf(log)}`,
        records.filter((record) => record.log === log),
      );
    }
  }

  private async matchPartition(pk: string, records: SimulatedRecord[]) {
    const { invocation } = this;
    const list = await this.read("partitions");
    const listed = valueIn(list) ?? [];
    if (!listed.includes(pk)) await this.write({ pk: "partitions", body: pack(JSON.stringify([...listed, pk])) }, list);

    const stored = await this.read(pk);
    const progress = progressFor(records, valueIn(stored), invocation.now());
    const unfinished = records.filter(({ offset }) => offset >= progress.next).map((record) => ({ record, progress }));
    if (unfinished.length === 0) return;
    const intake = new Intake(invocation, unfinished, () => {});
    for (const task of intake.keys.get(0) ?? []) await this.matchKey(task);
    const { after, out } = intake.partitions.get(progress);
    await this.send(out.messages);
    await this.write({ pk, body: pack(JSON.stringify(after)) }, stored);
  }

  private async matchKey(task: KeyEvents) {
    const { invocation, world } = this;
    const pk = keyPk(task.group.id, task.text);
    const stored = await this.read(pk);
    const out = new OutputCollector(invocation, task);
    if (stored?.outbox) out.adopt(await readOldOutbox(invocation.store, stored));
    const before = stored && openOldItem(stored, task.group, out).key;
    const offsets = { ...before?.formatOneOffsets };
    if (before) before.formatOneOffsets = undefined;
    task.events = task.events.filter(({ partition, record }) => !(record.offset <= offsets[partition]));
    if (task.events.length === 0) return;

    const key = task.run(before, invocation.createOperator(), out);
    for (const { partition, record } of task.events) offsets[partition] = record.offset;
    const body = this.bodyOf(key, offsets, out);
    const item = { pk, body, due: key.timerAt < Infinity ? { shard: 0, at: key.timerAt } : undefined };
    if (out.isEmpty) return void (await this.write(item, stored));

    const due = { shard: INDEX_SHARDS, at: invocation.now() + DELIVERY_LEASE };
    const written = await this.write({ ...item, outbox: outboxOf(out.messages), due }, stored);
    if (world.strikes("alerts left in format 1")) return;
    await this.send(out.messages);
    await this.write(item, written);
  }

  private bodyOf(key: KeyedState, offsets: Record<string, number>, out: OutputCollector) {
    const text = key.serialize(out);
    const end = text.indexOf("\n");
    const { w: waiting = 0, t: releasedUpTo = null } = JSON.parse(text.slice(0, end) || "{}");
    const header = [this.invocation.generation, key.state.key, Object.entries(offsets), 0, waiting, releasedUpTo];
    if (waiting > 0) this.world.count("events waiting in format 1");
    return pack(JSON.stringify(header) + text.slice(end));
  }

  private async send(messages: readonly OutboxMessage[]) {
    try {
      for (const message of messages) await this.invocation.dispatcher.send(message.route, [sendableForm(message)]);
    } catch (error) {
      throw error instanceof DeadLetterError ? error.cause : error;
    }
  }

  private async read(pk: string) {
    const item = (await this.invocation.store.read([pk])).get(pk);
    if (!item || item.format === 1) return item;
    this.world.count("old function fenced");
    throw new Error(`${pk} is stored in format ${item.format}`);
  }

  private async write(item: Omit<Item, "format">, over: Pick<StoredItem, "writeId"> | undefined) {
    const writeId = await this.invocation.store.write({ ...item, format: 1 }, over?.writeId);
    if (writeId === undefined) throw new Error(`another batch has written ${item.pk}`);
    return { writeId };
  }
}

function valueIn(item: StoredItem | undefined) {
  return item && JSON.parse(unpack(item.body).toString());
}

function outboxOf(messages: readonly OutboxMessage[]) {
  const lines = messages.map(
    ({ route, id, kind, ruleId, body }) => `${JSON.stringify([route, id, kind, ruleId])}\t${body}\n`,
  );
  return pack(`{}\n${lines.join("")}`);
}
