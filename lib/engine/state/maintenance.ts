/** Changes to a key's state that no event or deadline causes: making room, backfilling, and erasing a value. */
import { type Event, type FieldPath, readField } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { valueText } from "../../core/lists";
import { toPlain } from "../../expression/values/containers";
import type { Value } from "../../expression/values/value";
import { ALERTS_SOURCE } from "../../rule/model/rule";
import type { ActiveAggregate } from "../aggregates/aggregate-set";
import { inputOf, WindowEntry } from "../aggregates/window";
import type { EventContext, KeyContext } from "../nfa/context";
import type { SharedBufferNode } from "../nfa/shared-buffer";
import { settle } from "../output/release";
import { SOURCE_FIELD } from "../scope";
import { byAge, dropRuns } from "./limits";
import type { RuleState } from "./rule-state";

/** Drops the oldest quarter of all the rules' runs, with a notice. False if there are none. */
export function dropOldestRuns(states: readonly RuleState[], at: KeyContext, reason: string): boolean {
  const runs = states.flatMap((state) => state.decoded().runs()).sort(byAge);
  const oldest = new Set(runs.slice(0, Math.ceil(runs.length / 4)));
  for (const state of states) {
    const dropped = state.runs().filter((run) => oldest.has(run));
    if (dropped.length === 0) continue;
    dropRuns(state, at, dropped, "size", reason);
    settle(state, at);
  }
  return runs.length > 0;
}

/** What a backfill is for. */
export interface BackfillScope {
  /** No aggregate will be read before this time again, so entries that have left their windows by then are left out. */
  readonly watermark: number;
  /** The first time that the aggregate does not take. */
  endOf(aggregate: ActiveAggregate): number;
  /** Hears how many of the events fit an aggregate, the time of the first, and whether they changed it. */
  onFilled?(aggregate: ActiveAggregate, result: { events: number; firstTime: number; changed: boolean }): void;
}

/** Gives the time of the last event that changed a window; `-Infinity` if none changed. */
export function backfillAggregates(
  events: readonly EventContext[],
  { aggregates, time }: KeyContext,
  scope: BackfillScope,
): number {
  let latest = -Infinity;
  for (const aggregate of aggregates?.set.all ?? []) {
    const end = scope.endOf(aggregate);
    const entries = events.flatMap((at) => {
      const input = at.time < end && aggregate.check.mayFit(at) ? aggregate.inputOf(at.event, at) : undefined;
      return input === undefined ? [] : new WindowEntry(Math.floor(at.time), input);
    });
    if (entries.length === 0) continue;
    const [firstTime, lastTime] = [entries[0].time, entries.at(-1)!.time];
    aggregates!.set.noteEvent(aggregate, firstTime);
    const changed = aggregates!.addHistory(aggregate, entries, Math.max(time, scope.watermark, lastTime));
    scope.onFilled?.(aggregate, { events: entries.length, firstTime, changed });
    if (changed) latest = Math.max(latest, lastTime);
  }
  return latest;
}

/** Whether the field has the value, or lists it. An alert that a rule reads as an event also holds its own events. */
export function hasValue(event: Event, field: FieldPath, text: string): boolean {
  if ([readField(event, field)].flat().some((own) => own != null && valueText(own) === text)) return true;
  const steps = event[SOURCE_FIELD] === ALERTS_SOURCE ? Object.values(event.events ?? {}) : [];
  return steps.flat().some((inner) => inner != null && hasValue(inner as Event, field, text));
}

/** What erasing a value took from one key. */
export interface Erased {
  /** Including the complete ones that were held back. */
  runs: number;
  aggregateValues: number;
}

export function eraseValue(states: readonly RuleState[], at: KeyContext, field: FieldPath, value: unknown): Erased {
  const text = valueText(value);
  const holdsValue = ({ history }: { readonly history: SharedBufferNode }): boolean =>
    history.list().some(({ buffered }) => hasValue(buffered.event, field, text));
  const erased = { runs: 0, aggregateValues: 0 };
  // The aggregates go first, because a match that the erased runs held back is released below, and may read them.
  for (const [aggregate, window] of at.aggregates?.windows() ?? []) {
    const stored = storedFormOf(aggregate, field, value, at);
    const isErased = ({ count, value: own }: WindowEntry): boolean =>
      (count === 1 && stored.includes(valueText(toPlain(own)))) || isObjectWith(own, field, text);
    const kept = window.entries().filter((entry) => !isErased(entry));
    if (kept.length === window.size) continue;
    erased.aggregateValues += window.size - kept.length;
    at.aggregates!.rebuild(aggregate, kept);
  }
  for (const state of states) {
    const { size, queue = [] } = state.decoded();
    const kept = queue.filter((match) => !holdsValue(match));
    state.remove(holdsValue);
    if (state.size === size && kept.length === queue.length) continue;
    erased.runs += size - state.size + queue.length - kept.length;
    state.queue = kept.length > 0 ? kept : undefined;
    settle(state, at);
  }
  return erased;
}

/** `last: payer` keeps a whole object, in which the field `payer.id` is `id`. */
function isObjectWith(kept: Value, field: FieldPath, text: string): boolean {
  const plain = toPlain(kept);
  if (typeof plain !== "object" || plain === null) return false;
  return field.some((_, from) => hasValue(plain as Event, field.slice(from), text));
}

/**
 * The texts of what an aggregate would keep of the value: as it is, and after the aggregate's expression, such as
 * `email.toLowerCase()`. There are none if the aggregate does not read the field.
 */
function storedFormOf(
  { definition, rule }: ActiveAggregate,
  field: FieldPath,
  value: unknown,
  at: KeyContext,
): string[] {
  const expression = definition.value;
  const reads = (path: FieldPath): boolean => formatFieldPath(path) === formatFieldPath(field);
  if (!expression || definition.function === "count" || expression.fields?.some(reads) === false) return [];
  const event = field.reduceRight((inner, name) => ({ [name]: inner }), value) as Record<string, unknown>;
  const context = { eventsOf: () => [], time: at.time, valueList: (name: string) => at.lists?.get(name, rule.tenant) };
  return [() => value, () => expression.compute(event, context)].flatMap((compute) => {
    try {
      const computed = compute();
      return computed == null ? [] : valueText(toPlain(inputOf(definition, computed)));
    } catch {
      // The aggregate refuses this value, so it has never kept it.
      return [];
    }
  });
}
