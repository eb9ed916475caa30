import type { Event } from "../../core/event";
import type { Position } from "../output/alert";
import type { RuleState } from "./rule-state";
import type { Taken } from "../nfa/shared-buffer";

export interface TakenView {
  readonly step: string;
  readonly time: number;
  readonly position: Position;
  readonly event: Event;
}

export interface RunView {
  readonly events: readonly TakenView[];
  /** The step that it waits for; none behind the guards that close the rule. */
  readonly waitsFor?: string;
  /** The NOT steps that can end it. */
  readonly guards: readonly string[];
  readonly deadline: number;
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
}

export function inspectRule(state: RuleState): RuleView {
  const { active, queue = [], quiet = [] } = state;
  const { rule } = active;
  const runs = state
    .runs()
    .sort((a, b) => a.taken.first.seq - b.taken.first.seq)
    .map(({ wait, taken, deadline }) => ({
      events: viewOf(taken),
      waitsFor: wait.station?.step.name,
      guards: wait.guards.map(({ guard }) => guard.name),
      deadline,
    }));
  const held = queue.map(({ time, taken }) => ({ time, events: viewOf(taken) }));
  return {
    ruleId: rule.id,
    ruleVersion: rule.version,
    tenant: rule.tenant,
    runs,
    held,
    suppressed: structuredClone(quiet),
  };
}

function viewOf(last: Taken): TakenView[] {
  return last
    .list()
    .map(({ station, entry: { time, position, event } }) => ({ step: station.step.name, time, position, event }));
}
