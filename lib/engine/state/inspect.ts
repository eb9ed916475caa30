import type { Event } from "../../core/event";
import type { Position } from "../output/alert";
import type { RuleState } from "./rule-state";
import type { SharedBufferNode } from "../nfa/shared-buffer";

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
    .sort((a, b) => a.history.first.seq - b.history.first.seq)
    .map(({ nfaState, history, deadline }) => ({
      events: viewOf(history),
      waitsFor: nfaState.stepNode?.step.name,
      guards: nfaState.guards.map(({ guard }) => guard.name),
      deadline,
    }));
  const held = queue.map(({ time, history }) => ({ time, events: viewOf(history) }));
  return {
    ruleId: rule.id,
    ruleVersion: rule.version,
    tenant: rule.tenant,
    runs,
    held,
    suppressed: structuredClone(quiet),
  };
}

function viewOf(last: SharedBufferNode): TakenView[] {
  return last
    .list()
    .map(({ stepNode, buffered: { time, position, event } }) => ({ step: stepNode.step.name, time, position, event }));
}
