// Backfill gives past events to the aggregates, and to no rule. It goes in three steps:
//   1. Each aggregate's history gets an end, so that an event is counted by live traffic or by backfill, never by both.
//   2. The events are sorted by key, on disk if need be, and each key is committed once. Its windows take only the
//      entries that they lack (engine/aggregates/merge-history.ts), so a second run changes nothing.
//   3. Last, each aggregate's start is moved back. That is what ends a `warmUp`, so a run that is cut short ends none.
import { causeOf } from "../../core/text";
import type { Event } from "../../core/event";
import { parseJson, stringifyJson } from "../../core/json";
import type { ActiveAggregate } from "../../engine/aggregates/aggregate-set";
import { keyFault, keyText } from "../../engine/key";
import type { KeyGroup } from "../../engine/key-group";
import type { Output } from "../../engine/output/alert";
import type { BackfillScope } from "../../engine/state/maintenance";
import { ALERTS_SOURCE, type Rule } from "../../rule/model/rule";
import { Document, updateDocument } from "../commit/document";
import { shardOf } from "../commit/shards";
import { AGGREGATE_STARTS, type Invocation } from "../invocation";
import { KeyedState } from "../operator/keyed-state";
import type { Runtime } from "../runtime";
import { type Watermark, WATERMARK } from "../watermark/watermark";
import { changeKeys, type KeyUpdate, withTable } from "./change-keys";

export interface PastEvent {
  readonly event: Event;
  readonly time: number;
}

/** Holds more lines than memory would, and gives them back by bucket, each bucket's in the order in which they came. */
export interface BucketStore {
  readonly count: number;
  add(bucket: number, line: string): void;
  /** Each list holds whole buckets. */
  read(): Iterable<string[]>;
}

export interface BackfillOptions {
  readonly history: AsyncIterable<readonly PastEvent[]>;
  readonly buckets: BucketStore;
  /** The rules whose aggregates are filled; by default all. */
  readonly isWanted?: (rule: Rule) => boolean;
  /** In place of the stored time before which every record is read, where the caller knows a later one. */
  readonly readUpTo?: number;
  readonly onProgress?: (written: number, total: number) => void;
}

export interface AggregateResult {
  readonly rule: Rule;
  readonly name: string;
  /** The events that fit it, whether or not it had them already. */
  readonly events: number;
  readonly keysChanged: number;
  /** Its history now starts here. */
  readonly start?: number;
  /** Events from this time on were left to live traffic. */
  readonly end: number;
  /** Whether a later run could take more, because live traffic has not passed `end` yet. */
  readonly mayTakeMore: boolean;
  readonly readsAlerts: boolean;
  /** The first error of its expressions. */
  readonly error?: string;
}

export interface BackfillResult {
  readonly events: number;
  /** Events that lacked the key fields of every aggregate. */
  readonly withoutKey: number;
  /** Events that were left out as too new for every aggregate. */
  readonly tooNew: number;
  readonly keysChanged: number;
  readonly aggregates: readonly AggregateResult[];
  /** The latest event time that the table or the history has reached. */
  readonly time: number;
}

/** For each aggregate that was ever backfilled, by its tag. Its start no longer shows when it went live. These names are stored. */
const BACKFILLS = "backfills";
interface BackfillMark {
  /** The first time that belongs to live traffic. */
  readonly liveFrom: number;
  /** Set if it had had no live event: the watermark at that time, or null. */
  readonly idleAt?: number | null;
}

interface AggregateTally {
  readonly end: number;
  readonly mayTakeMore: boolean;
  events: number;
  keysChanged: number;
  firstTime: number;
}

type FiledEvent = [groupId: string, key: unknown[], time: number, event: Event];

/** The runtime must have no `aggregateStarts`, or its first commit would end a warm-up. */
export async function backfill(runtime: Runtime, options: BackfillOptions): Promise<BackfillResult> {
  return (await withTable(runtime, (invocation) => Backfill.plan(invocation, options))).run(runtime);
}

class Backfill {
  private readonly counts = { events: 0, withoutKey: 0, tooNew: 0, keysChanged: 0 };
  private readonly errors = new Map<string, string>();
  private lines = 0;

  private constructor(
    private readonly options: BackfillOptions,
    private readonly groups: readonly KeyGroup[],
    private readonly tallies: ReadonlyMap<string, AggregateTally>,
    private time: number,
  ) {}

  static async plan(invocation: Invocation, options: BackfillOptions): Promise<Backfill> {
    const { rules, operatorSettings, watermark } = invocation;
    const { inEventTime, maxOutOfOrder } = operatorSettings;
    const tags = rules.groups.flatMap((group) => aggregatesOf(group, options).map(({ active }) => active.tag));
    if (tags.length === 0) throw new Error("no running rule has aggregates, so there is nothing to fill");

    const { value: stored } = await Document.read<Watermark>(invocation, WATERMARK);
    const readUpTo = options.readUpTo ?? stored?.readUpTo ?? invocation.now();
    const hasTraffic = invocation.journals.some(({ view }) => view.progress.size > 0);
    // An event that happened before this is unlikely to be unread, however far behind the watermark is.
    const written = Math.max(watermark, readUpTo - (inEventTime && hasTraffic ? maxOutOfOrder : 0));
    // The marks are read after the starts, so a start that another backfill has lowered is never taken for a live one.
    const { value: starts = {} } = await Document.read<Record<string, number>>(invocation, AGGREGATE_STARTS);
    const markOf = (tag: string): BackfillMark =>
      tag in starts
        ? { liveFrom: starts[tag] }
        : { liveFrom: Math.max(written, readUpTo), idleAt: watermark > -Infinity ? watermark : null };
    const isIdle = ({ idleAt }: BackfillMark): boolean => idleAt !== undefined && (idleAt ?? -Infinity) === watermark;
    const marks = await updateDocument<Record<string, BackfillMark>>(invocation, BACKFILLS, (known = {}) => ({
      ...known,
      ...Object.fromEntries(tags.filter((tag) => !known[tag]).map((tag) => [tag, markOf(tag)])),
    }));

    const tallies = tags.map((tag): [string, AggregateTally] => {
      const mark = marks![tag];
      // Once live events come, one at or after the watermark may be on its way, even if it is before the first.
      const unreadFrom = inEventTime && !isIdle(mark) && watermark > -Infinity ? watermark : written;
      const end = Math.min(mark.liveFrom, unreadFrom);
      const mayTakeMore = end < mark.liveFrom;
      return [tag, { end, mayTakeMore, events: 0, keysChanged: 0, firstTime: Infinity }];
    });
    const groups = rules.groups.filter((group) => aggregatesOf(group, options).length > 0);
    return new Backfill(options, groups, new Map(tallies), inEventTime ? watermark : invocation.now());
  }

  async run(runtime: Runtime): Promise<BackfillResult> {
    const { history, buckets, onProgress } = this.options;
    const end = Math.max(...[...this.tallies.values()].map((tally) => tally.end));
    for await (const events of history) for (const event of events) this.file(event, end);
    let written = 0;
    for (const lines of buckets.read()) {
      const onCommitted = (count: number): void => onProgress?.((written += count), this.lines);
      await changeKeys(runtime, this.updatesOf(lines, onCommitted));
    }
    const starts = await withTable(runtime, (invocation) => this.moveStarts(invocation));
    const aggregates = this.groups
      .flatMap((group) => aggregatesOf(group, this.options))
      .map(({ rule, name, active }): AggregateResult => {
        const { events, keysChanged, end, mayTakeMore } = this.tallies.get(active.tag)!;
        const readsAlerts = active.definition.from === ALERTS_SOURCE;
        const error = this.errors.get(`${active.rule.id} ${active.definition.name}`);
        return { rule, name, events, keysChanged, start: starts[active.tag], end, mayTakeMore, readsAlerts, error };
      });
    return { ...this.counts, aggregates, time: this.time };
  }

  private file({ event, time }: PastEvent, end: number): void {
    const { counts, options } = this;
    counts.events++;
    if (time >= end) return void counts.tooNew++;
    this.time = Math.max(this.time, time);
    let hasKey = false;
    for (const group of this.groups) {
      const keys = group.keysOf(event).filter((key) => !keyFault(keyText(key)));
      hasKey ||= keys.length > 0 || !group.readsSourceOf(event);
      if (!group.candidatesFor(event)?.starters[0]?.isAggregate) continue;
      for (const key of keys) {
        const line: FiledEvent = [group.id, key, time, event];
        options.buckets.add(shardOf(keyText(key), options.buckets.count), stringifyJson(line));
        this.lines++;
      }
    }
    if (!hasKey) counts.withoutKey++;
  }

  private updatesOf(lines: readonly string[], onCommitted: (events: number) => void): KeyUpdate[] {
    const byKey = new Map<string, { groupId: string; key: unknown[]; events: PastEvent[] }>();
    for (const line of lines) {
      const [groupId, key, time, event] = parseJson(line) as FiledEvent;
      const name = `${groupId} ${keyText(key)}`;
      if (!byKey.get(name)?.events.push({ event, time })) byKey.set(name, { groupId, key, events: [{ event, time }] });
    }
    return [...byKey.values()].map(({ groupId, key, events }) => {
      events.sort((a, b) => a.time - b.time);
      const text = keyText(key);
      let filled: Parameters<Required<BackfillScope>["onFilled"]>[] = [];
      return {
        groupId,
        text,
        run: (stored, { rules, watermark }) => {
          const group = rules.group(groupId);
          const state = stored ?? new KeyedState(group, text, group.create(key));
          filled = [];
          state.backfill(events, this.output, {
            watermark,
            endOf: ({ tag }) => this.tallies.get(tag)?.end ?? -Infinity,
            onFilled: (...result) => filled.push(result),
          });
          return state;
        },
        onCommitted: () => {
          for (const [{ tag }, { events, firstTime, changed }] of filled) {
            const tally = this.tallies.get(tag)!;
            tally.events += events;
            tally.firstTime = Math.min(tally.firstTime, firstTime);
            if (changed) tally.keysChanged++;
          }
          if (filled.some(([, { changed }]) => changed)) this.counts.keysChanged++;
          onCommitted(events.length);
        },
      };
    });
  }

  /** No rule sees the events, so all that can come of them is the failure of an aggregate's expression. */
  private readonly output: Output = {
    alert() {},
    notice() {},
    conditionFailed: (rule, error) => {
      const name = `${rule.id} ${/^aggregate (\S+):/.exec(causeOf(error))?.[1] ?? rule.aggregates[0].name}`;
      if (!this.errors.has(name)) this.errors.set(name, causeOf(error));
    },
  };

  private async moveStarts(invocation: Invocation): Promise<Record<string, number>> {
    const starts = await updateDocument<Record<string, number>>(invocation, AGGREGATE_STARTS, (stored = {}) => {
      const earlier = [...this.tallies].filter(([tag, { firstTime }]) => firstTime < (stored[tag] ?? Infinity));
      const moved = Object.fromEntries(earlier.map(([tag, { firstTime }]) => [tag, firstTime]));
      return earlier.length > 0 ? { ...stored, ...moved } : undefined;
    });
    return starts ?? {};
  }
}

function aggregatesOf(
  group: KeyGroup,
  { isWanted = () => true }: BackfillOptions,
): { rule: Rule; name: string; active: ActiveAggregate }[] {
  return group.rules
    .filter(({ rule }) => isWanted(rule))
    .flatMap(({ rule }) => [...(group.aggregates.of(rule) ?? [])].map(([name, active]) => ({ rule, name, active })));
}
