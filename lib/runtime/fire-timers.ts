// A sweep does what needs no new record. It moves the watermark, and then for each journal it sends the alerts that were
// left unsent, fires the keys whose timer is due, and flushes. Firing a key handles its deadlines and waiting events up
// to the watermark, and is committed and delivered as a batch is. A due key that was flushed is not in the journal, so
// it is found through the table's index of timers. In event time this is where most events are matched.
import pMap from "p-map";
import { flushIfNeeded } from "./commit/flush";
import { NewerFormatError, refuseNewerFormat } from "./commit/envelope";
import { hasOldLayout, isOutboxPage, keyTextInOldItem, removePageIfSpent } from "./commit/format-1";
import type { Journal } from "./commit/journal";
import { groupIdOf, INDEX_SHARDS, openKeyItem, tombstone } from "./commit/key-item";
import { shardOf } from "./commit/shards";
import type { StoredItem } from "./commit/store";
import { commit, type KeyTask } from "./commit/transaction";
import { deliver } from "./delivery/deliver";
import { FencedError, type Invocation, invoke } from "./invocation";
import { KeyedState } from "./operator/keyed-state";
import { countUnsent, emptySweepReport, type SweepReport } from "./report";
import type { Runtime } from "./runtime";
import type { Probe } from "./watermark/probe";
import { moveWatermark } from "./watermark/watermark";

export interface SweepOptions {
  readonly probe?: Probe;
  /** By the wall clock. After it, the sweep takes on no more work. */
  readonly stopAt?: number;
  /** Several timers functions divide the shards among them. The first also moves the watermark. */
  readonly worker?: { readonly index: number; readonly count: number };
}

const KEYS_PER_COMMIT = 2_000;

/** One pass of the timers: moves the watermark, fires what is due by it, sends alerts that were left, and flushes. */
export async function fireTimers(runtime: Runtime, options: SweepOptions = {}): Promise<SweepReport> {
  const report = emptySweepReport();
  await invoke(runtime, report, (invocation) => new Sweep(invocation, report, options).run());
  return report;
}

class Sweep {
  private readonly worker: NonNullable<SweepOptions["worker"]>;

  constructor(
    private readonly invocation: Invocation,
    private readonly report: SweepReport,
    private readonly options: SweepOptions,
  ) {
    this.worker = options.worker ?? { index: 0, count: 1 };
  }

  async run(): Promise<void> {
    const { invocation, report, worker } = this;
    const own = invocation.journals.filter(({ index }) => index % worker.count === worker.index);
    const document = await invocation.readWatermark(worker.index === 0 ? invocation.journals : own);
    const how = { probe: this.options.probe, isShared: worker.count > 1 };
    const watermark =
      worker.index === 0 ? await moveWatermark(invocation, document, how, report) : (document.value ?? {});
    invocation.useWatermark(watermark);
    report.readUpTo = watermark.readUpTo;
    if (!(await invocation.readRules())) {
      // An entry that is not flushed in time expires, and would be reported as lost.
      for (const journal of own) await flushIfNeeded(invocation, journal, "timers");
      return;
    }

    const errors = await Promise.all(
      own.map((journal) => this.attempt(journal.manifestPk, () => this.sweepJournal(journal))),
    );
    // The items of every shard are in one index, so the first worker, which follows all journals, serves it.
    if (worker.index === 0) errors.push(await this.attempt("the index of due keys", () => this.fireItems()));
    countUnsent(report, own);
    const fatal = errors.find((error) => error instanceof FencedError || error instanceof NewerFormatError);
    if (fatal) throw fatal as Error;
  }

  /** One shard's failure stops no other. */
  private async attempt(pk: string, work: () => Promise<void>): Promise<unknown> {
    return work().catch((error: unknown) => {
      if (!(error instanceof FencedError)) this.report.failures.push({ pk, error });
      return error;
    });
  }

  private async sweepJournal(journal: Journal): Promise<void> {
    const { invocation } = this;
    await deliver(invocation, journal, { own: [], others: "abandoned" });
    for (;;) {
      const due = journal.view.due(invocation.watermark, KEYS_PER_COMMIT);
      if (due.length === 0 || !(await this.fire(journal, due))) break;
    }
    await flushIfNeeded(invocation, journal, "timers");
  }

  /** Fires the keys, commits them and delivers their alerts. Returns false if the sweep should take on no more. */
  private async fire(journal: Journal, keys: readonly { groupId: string; text: string }[]): Promise<boolean> {
    const { invocation, report } = this;
    const { unsentBytes, commitCharacters } = invocation.limits;
    if (journal.view.unsentBytes > unsentBytes / journal.shards) return (report.complete = false);
    report.due += keys.length;
    const number = await commit(invocation, journal, {
      tasks: keys.map(({ groupId, text }) => this.taskFor(groupId, text)),
      shouldStop: (characters) => characters > commitCharacters,
    });
    if (number !== undefined) await deliver(invocation, journal, { own: [number], others: "blocking" });
    await flushIfNeeded(invocation, journal, "batch");
    return !this.isOutOfTime();
  }

  private taskFor(groupId: string, text: string): KeyTask {
    const { rules, limits } = this.invocation;
    const group = rules.group(groupId);
    return {
      group,
      text,
      run(stored, operator, out) {
        const key = stored ?? new KeyedState(group, text, group.create([text]));
        // A key with more alerts than one commit can hold stays due, and goes on in the next commit.
        while (out.characters < limits.commitCharacters && operator.step(key, out));
        // It is written even if nothing happened, since its stored timer is due and must move.
        key.changed = true;
        return key;
      },
    };
  }

  /** Fires the keys that were flushed with a timer. Format 1 also filed unsent alerts in the index, by the wall clock. */
  private async fireItems(): Promise<void> {
    const { invocation } = this;
    const { store, watermark, journals, layout } = invocation;
    const hadFormatOne = layout.upgradedAt !== undefined;
    const mayBeDue =
      hadFormatOne || journals.some(({ view }) => view.hasLostEntries || view.firstItemTimer <= watermark);
    const queries = Array.from({ length: INDEX_SHARDS }, (_, shard) => [
      ...(mayBeDue && watermark > -Infinity ? [store.due(shard, watermark)] : []),
      ...(hadFormatOne ? [store.due(INDEX_SHARDS + shard, invocation.now())] : []),
    ]);
    let open = queries.flat().map((pages) => pages[Symbol.asyncIterator]());
    // One round is made even if time is up, or a lasting backlog in the journals would starve these keys.
    for (let round = 0; open.length > 0 && (round === 0 || !this.isOutOfTime()); round++) {
      const pages = await Promise.all(open.map((query) => query.next()));
      open = open.filter((_, index) => !pages[index].done);
      // Items may be large, so only one page of them is in memory at a time.
      for (const page of pages) if (!page.done) await this.firePage(page.value);
    }
  }

  private async firePage(pks: readonly string[]): Promise<void> {
    const { invocation } = this;
    const { store, journals, settings } = invocation;
    const inParallel = { concurrency: settings.concurrency };
    const items = await store.read(pks.filter((pk) => !isOutboxPage(pk)));
    const keys: { item: StoredItem; journal: Journal; groupId: string; text: string }[] = [];
    for (const item of items.values()) {
      // The index lags, so the item may have changed since.
      if (!item.due || (item.due.shard < INDEX_SHARDS && item.due.at > invocation.watermark)) continue;
      const text = await this.keyTextOf(item);
      if (text === undefined) await store.write(tombstone(item.pk, item.entry, invocation.now()), item.writeId);
      else keys.push({ item, journal: journals[shardOf(text, journals.length)], groupId: groupIdOf(item.pk), text });
    }
    const isSuperseded = ({ item, journal, groupId, text }: (typeof keys)[number]): boolean =>
      (journal.view.find(groupId, text)?.entry.number ?? 0) > (item.entry ?? 0);
    for (const journal of new Set(keys.map((key) => key.journal))) {
      const due = keys.filter((key) => key.journal === journal && !isSuperseded(key));
      if (due.length > 0) await this.fire(journal, due);
    }
    // Where the journal holds a newer state, the item is out of date. A tombstone takes it out of the index.
    await pMap(
      keys.filter(isSuperseded),
      ({ item }) => store.write(tombstone(item.pk, item.entry, invocation.now()), item.writeId),
      inParallel,
    );
    await pMap(pks.filter(isOutboxPage), (pk) => removePageIfSpent(store, pk), inParallel);
  }

  /** Gives `undefined` for an item that holds no key, or is damaged and now quarantined. */
  private async keyTextOf(item: StoredItem): Promise<string | undefined> {
    refuseNewerFormat(item);
    try {
      return hasOldLayout(item) ? keyTextInOldItem(item) : openKeyItem(item)?.text;
    } catch (error) {
      await this.invocation.onDamage(item, error);
      return undefined;
    }
  }

  private isOutOfTime(): boolean {
    if (this.invocation.now() >= (this.options.stopAt ?? Infinity)) this.report.complete = false;
    return !this.report.complete;
  }
}
