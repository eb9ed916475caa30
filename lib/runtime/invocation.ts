// Every batch, sweep and maintenance command works through an `Invocation`. It reads the number of shards, then the
// watermark with the journals' new entries, and then the rules. It takes no lock. If another invocation commits
// something that makes those readings wrong, a `FencedError` is thrown, and `invoke` starts the work again from fresh
// readings.
import type { Notice } from "../engine/output/alert";
import type { RuleSet } from "../engine/rule-set";
import { Document, quarantine, updateDocument } from "./commit/document";
import { Journal, type JournalContext } from "./commit/journal";
import { homeOf, type Layout, openLayout, recordSplit } from "./commit/shards";
import type { Store, StoredItem } from "./commit/store";
import { Dispatcher } from "./delivery/dispatcher";
import type { Route } from "./delivery/message";
import type { Destinations } from "./delivery/sink";
import type { JournalLimits } from "./limits";
import { type Backlog, Operator, type OperatorSettings } from "./operator/operator";
import type { Report } from "./report";
import type { Runtime, RuntimeCache, RuntimeDependencies, RuntimeSettings } from "./runtime";
import { type Watermark, WATERMARK } from "./watermark/watermark";

/** Holds, for each aggregate, the time of its first event over all keys. A rule's warm-up counts from there. */
export const AGGREGATE_STARTS = "aggregates";
/** How often a fenced invocation starts again before it fails, and leaves the retry to Lambda. */
const MOST_STARTS = 20;

/** Another invocation got ahead, so what this one read is out of date, and it must start again. */
export class FencedError extends Error {
  /** `sealed` is the journal that was found split, if that is the cause. */
  constructor(
    message: string,
    readonly sealed?: Journal,
  ) {
    super(message);
  }
}

/** Runs `work`, and starts it again with a fresh reading of the table whenever it is fenced. */
export function invoke<T>(runtime: Runtime, report: Report, work: (invocation: Invocation) => Promise<T>): Promise<T> {
  return runtime.withCache(async (cache) => {
    for (let starts = 1; ; starts++) {
      const invocation = new Invocation(runtime.dependencies, cache, report);
      try {
        await invocation.openLayout();
        return await work(invocation);
      } catch (error) {
        if (!(error instanceof FencedError) || starts === MOST_STARTS) throw error;
        if (!error.sealed) continue;
        await recordSplit(invocation, error.sealed);
        cache.layout = undefined;
      }
    }
  });
}

/** What one batch or sweep has read of the table: the journals, the watermark and the rules. */
export class Invocation implements JournalContext {
  readonly store: Store;
  readonly destinations: Destinations;
  readonly settings: RuntimeSettings;
  readonly limits: JournalLimits;
  readonly now: () => number;
  readonly pause: RuntimeDependencies["pause"];
  readonly dispatcher: Dispatcher;
  readonly failingRoutes: Map<Route, number>;
  readonly operatorSettings: OperatorSettings;
  /** `-Infinity` until the timers function has first set one. */
  watermark = -Infinity;
  backlogs: readonly Backlog[] = [];
  generation = 0;
  rules!: RuleSet;
  private knownHeads: Watermark["heads"];
  private storedStarts: Record<string, number> | undefined;
  private readonly caughtUp = new Set<Journal>();

  constructor(
    readonly dependencies: RuntimeDependencies,
    readonly cache: RuntimeCache,
    readonly report: Report,
  ) {
    const { settings, reader } = dependencies;
    ({ store: this.store, destinations: this.destinations, now: this.now, pause: this.pause } = dependencies);
    this.settings = settings;
    this.limits = settings.limits;
    this.dispatcher = new Dispatcher(this.destinations, report);
    this.failingRoutes = cache.failingRoutes;
    const hasSeveralSources = reader.sources.length > 1;
    this.operatorSettings = {
      inEventTime: reader.inEventTime,
      maxOutOfOrder: settings.maxOutOfOrder,
      partitionedByKey: settings.partitionedByKey && !hasSeveralSources && !reader.splitsRecords,
      hasSeveralSources,
      limitsState: true,
    };
  }

  get layout(): Layout {
    return this.cache.layout!;
  }

  get journals(): readonly Journal[] {
    return this.cache.journals;
  }

  /** The journal that holds a partition's progress. */
  homeOf({ partition }: { partition: number }): Journal {
    return this.journals[homeOf(partition, this.layout.shards)];
  }

  /** Learns how many shards there are. An environment reads that once; a later split shows in the old journal's last entry. */
  async openLayout(): Promise<void> {
    const { cache } = this;
    if (!cache.layout) {
      const layout = await openLayout(this);
      cache.journals = Array.from({ length: layout.shards }, (_, index) => new Journal(layout.shards, index));
      cache.recentShards.clear();
      cache.layout = layout;
    }
    this.report.shards = cache.layout.shards;
  }

  /** Reads the watermark and the new entries of these journals, in one call if the cache is warm. */
  async readWatermark(journals: readonly Journal[]): Promise<Document<Watermark>> {
    // A backfill may store a start before any function has seen an event of that aggregate.
    const usesAggregates = this.cache.rules?.groups.some(({ aggregates }) => aggregates.all.length > 0) ?? false;
    const pks = [
      WATERMARK,
      ...(usesAggregates ? [AGGREGATE_STARTS] : []),
      ...journals.flatMap((each) => each.firstPks(this.now())),
    ];
    const items = await this.store.read(pks);
    const document = await Document.from<Watermark>(this, WATERMARK, items);
    this.useWatermark(document.value ?? {});
    this.knownHeads = document.value?.heads;
    if (usesAggregates) this.takeStarts(await Document.from(this, AGGREGATE_STARTS, items));
    await this.catchUp(journals, items);
    return document;
  }

  useWatermark({ time, backlogs = [] }: Watermark): void {
    this.watermark = time ?? -Infinity;
    this.backlogs = backlogs.map(([partition, from]) => [partition, from ?? -Infinity]);
    this.report.watermark = time;
  }

  /**
   * Call it after the watermark is known. In the other order, a batch under newer rules could skip a payment that they
   * do not need, the watermark could pass it, and the older rules here would then report "no payment".
   * Returns false if no rules are published.
   */
  async readRules(): Promise<boolean> {
    const current = await this.dependencies.rules.current();
    if (!current) return false;
    ({ rules: this.rules, generation: this.generation } = current);
    this.report.generation = this.generation;
    const isNew = this.cache.rules !== this.rules;
    if (isNew && !this.storedStarts) this.takeStarts(await Document.read(this, AGGREGATE_STARTS));
    this.cache.rules = this.rules;
    return true;
  }

  /** Brings each journal up to date, once in an invocation. After that, only a lost race makes it read again. */
  async catchUp(journals: readonly Journal[], items?: Map<string, StoredItem>): Promise<void> {
    const behind = journals.filter((journal) => !this.caughtUp.has(journal));
    if (behind.length === 0) return;
    const read = items ?? (await this.store.read(behind.flatMap((journal) => journal.firstPks(this.now()))));
    await allSettled(behind.map((journal) => journal.catchUp(this, read, this.knownHeads?.[journal.name])));
    for (const journal of behind) {
      if (journal.view.splitInto) throw new FencedError(`journal ${journal.name} was split`, journal);
      this.caughtUp.add(journal);
    }
  }

  /** An entry may record a later watermark than this invocation has read, and then that one applies. */
  createOperator(journalWatermark = -Infinity): Operator {
    const operator = new Operator(this.rules, this.operatorSettings);
    operator.watermark = Math.max(this.watermark, journalWatermark);
    operator.backlogs = this.backlogs;
    operator.generation = this.generation;
    return operator;
  }

  /** Stores the time of each aggregate's first event, if that is new. It seldom is, so it has an item of its own. */
  async saveAggregateStarts(): Promise<void> {
    const starts = [...(this.dependencies.aggregateStarts ?? [])];
    const newsFor = (stored: Record<string, number> = {}): [string, number][] =>
      starts.filter(([name, time]) => !(stored[name] <= time));
    if (newsFor(this.storedStarts).length === 0) return;
    this.storedStarts = await updateDocument<Record<string, number>>(this, AGGREGATE_STARTS, (stored) =>
      newsFor(stored).length > 0 ? { ...stored, ...Object.fromEntries(newsFor(stored)) } : undefined,
    );
  }

  announce(notices: readonly Notice[]): Promise<void> {
    return this.dispatcher.announce(notices);
  }

  async onDamage(item: StoredItem, error: unknown): Promise<void> {
    await this.announce([await quarantine(this.store, item, error, this.now())]);
  }

  private takeStarts({ value = {} }: Document<Record<string, number>>): void {
    const starts = this.dependencies.aggregateStarts;
    this.storedStarts = value;
    for (const [name, time] of Object.entries(value)) starts?.set(name, Math.min(time, starts.get(name) ?? time));
  }
}

/** Throws the first error, but only once no call is left running. */
export async function allSettled(calls: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(calls)) if (result.status === "rejected") throw result.reason;
}
