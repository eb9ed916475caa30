/** A key's state as plain data, for `inspect` in the library and on the command line. */
import type { Event } from "../../core/event";
import { toPlain } from "../../expression/values/containers";
import type { Aggregate } from "../../rule/model/rule";
import type { ActiveRule } from "../active-rule";
import type { KeyAggregates } from "../aggregates/key-aggregates";
import { createWindow, type Window, WindowEntry } from "../aggregates/window";
import type { Run } from "../nfa/runs";
import type { SharedBufferNode } from "../nfa/shared-buffer";
import { lackedMembers } from "../nfa/transition";
import type { Position } from "../output/alert";
import type { RuleState } from "./rule-state";

export interface TakenView {
  readonly step: string;
  readonly time: number;
  readonly position: Position;
  readonly event: Event;
}

export interface RunView {
  readonly events: readonly TakenView[];
  /** The step or any-order group that it waits for; none behind the guards that close the rule. */
  readonly waitsFor?: string;
  /** In an any-order group, the steps that it still lacks. */
  readonly lacks?: readonly string[];
  /** The NOT steps that can end it. */
  readonly guards: readonly string[];
  readonly deadline: number;
}

export interface AggregateView {
  readonly name: string;
  readonly function: Aggregate["function"];
  readonly window: number;
  /** Over the window that ends at `time`; null if it is unknown. For `seenBefore`, the number of values remembered. */
  readonly value: unknown;
  readonly time: number;
}

/** One rule's state for a key, as plain data. */
export interface RuleView {
  readonly ruleId: string;
  readonly ruleVersion: number;
  readonly tenant?: string;
  readonly runs: readonly RunView[];
  /** Complete matches that wait for an earlier run. */
  readonly held: readonly { readonly time: number; readonly events: readonly TakenView[] }[];
  readonly suppressed: readonly { readonly kind: string; readonly until: number; readonly leftOut: number }[];
  /** Set if the rule has aggregates. */
  readonly aggregates?: readonly AggregateView[];
}

/** A view of each rule that has runs, a suppression, or an aggregate with state at this key. */
export function viewsOfKey(
  rules: readonly ActiveRule[],
  states: readonly RuleState[],
  aggregates: KeyAggregates | undefined,
  time: number,
): RuleView[] {
  if (!aggregates) return states.map((state) => viewOfRule(state.active, state.decoded()));
  const stateOf = new Map(states.map((state) => [state.active, state.decoded()]));
  const windows = new Map(
    aggregates.windows().map(([active, all]) => [active, windowAt(all, active.definition, time)]),
  );
  return rules.flatMap((active) => {
    const own = [...(aggregates.set.of(active.rule) ?? [])];
    const state = stateOf.get(active);
    if (!state && !own.some(([, aggregate]) => windows.get(aggregate)?.size)) return [];
    const views = own.map(([name, aggregate]): AggregateView => {
      const { definition } = aggregate;
      const window = windows.get(aggregate) ?? createWindow(definition);
      const value = definition.function === "seenBefore" ? window.size : (toPlain(window.result(undefined)) ?? null);
      return { name, function: definition.function, window: definition.window, value, time };
    });
    return { ...viewOfRule(active, state), ...(views.length > 0 && { aggregates: views }) };
  });
}

/** A copy without the entries that have left by this time. */
function windowAt(window: Window, definition: Aggregate, time: number): Window {
  const copy = createWindow(definition);
  for (const entry of window.entries()) copy.add(new WindowEntry(entry.time, entry.value, entry.count, entry.spread));
  copy.evict(time);
  return copy;
}

function viewOfRule({ rule }: ActiveRule, state: RuleState | undefined): RuleView {
  const runs = state?.runs().sort((a, b) => a.history.first.seq - b.history.first.seq) ?? [];
  return {
    ruleId: rule.id,
    ruleVersion: rule.version,
    tenant: rule.tenant,
    runs: runs.map(viewOfRun),
    held: (state?.queue ?? []).map(({ time, history }) => ({ time, events: viewOfEvents(history) })),
    suppressed: structuredClone(state?.suppressions ?? []),
  };
}

function viewOfRun(run: Run): RunView {
  const { stepNode, members, guards } = run.nfaState;
  const names: string[] = [];
  for (let rest = guards; rest; rest = rest.rest) names.push(rest.item.name);
  return {
    events: viewOfEvents(run.history),
    waitsFor: stepNode?.counted.name,
    ...(members && { lacks: lackedMembers(members, run).map(({ step }) => step.name) }),
    guards: names.reverse(),
    deadline: run.deadline,
  };
}

function viewOfEvents(history: SharedBufferNode): TakenView[] {
  return history
    .list()
    .map(({ stepNode, buffered: { time, position, event } }) => ({ step: stepNode.step.name, time, position, event }));
}
