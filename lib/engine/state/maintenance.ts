/** Changes to a key's state that no event or deadline causes: making room, backfilling, and erasing a value. */
import { type FieldPath, readField } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { valueText } from "../../core/lists";
import { toPlain } from "../../expression/values/containers";
import type { ActiveAggregate } from "../aggregates/aggregate-set";
import { inputOf, WindowEntry } from "../aggregates/window";
import type { EventContext, KeyContext } from "../nfa/context";
import type { SharedBufferNode } from "../nfa/shared-buffer";
import { settle } from "../output/release";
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

export function backfillAggregates(events: readonly EventContext[], { aggregates, time }: KeyContext): boolean {
  if (!aggregates) return false;
  for (const aggregate of aggregates.set.all) {
    const entries = events.flatMap((at) => {
      const input = aggregate.check.mayFit(at) ? aggregate.inputOf(at.event, at) : undefined;
      return input === undefined ? [] : new WindowEntry(Math.floor(at.time), input);
    });
    aggregates.prepend(aggregate, entries, time);
  }
  return aggregates.changed;
}

export function eraseValue(states: readonly RuleState[], at: KeyContext, field: FieldPath, value: unknown): boolean {
  const text = valueText(value);
  const holdsValue = ({ history }: { readonly history: SharedBufferNode }): boolean =>
    history.list().some(({ buffered }) => {
      const own = readField(buffered.event, field);
      return own != null && valueText(own) === text;
    });
  let erased = false;
  // The aggregates go first, because a match that the erased runs held back is released below, and may read them.
  for (const [aggregate, window] of at.aggregates?.windows() ?? []) {
    const stored = storedFormOf(aggregate, field, value, at);
    const kept = window
      .entries()
      .filter((entry) => entry.count > 1 || !stored.includes(valueText(toPlain(entry.value))));
    if (kept.length === window.size) continue;
    at.aggregates!.rebuild(aggregate, kept);
    erased = true;
  }
  for (const state of states) {
    const { size, queue = [] } = state.decoded();
    const kept = queue.filter((match) => !holdsValue(match));
    state.remove(holdsValue);
    if (state.size === size && kept.length === queue.length) continue;
    state.queue = kept.length > 0 ? kept : undefined;
    settle(state, at);
    erased = true;
  }
  return erased;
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
