/** Decides what one event does to one waiting run. It changes nothing; `take-event.ts` carries the result out. */
import type { NfaState, StepNode } from "./automaton";
import type { ConditionCheck, EventContext } from "./context";
import { NONE, type Run } from "./runs";
import type { SharedBufferNode } from "./shared-buffer";
import type { Ending } from "./tracer";

export interface TransitionResult {
  /** "to-complete" means that a guard has ended the run, but a match that this event completes at once still counts. */
  readonly takes: boolean | "to-complete";
  /** Whether the run, or a copy of it, goes on waiting. */
  readonly stays: boolean;
  /** In an any-order group, the steps that take the event. The run splits into one for each. */
  readonly takers?: readonly StepNode[];
  /** The run's new `freed`, if the event fitted the `until` of a greedy loop that the run has left. */
  readonly freed?: readonly number[];
  readonly ending?: Ending;
}

const PASSES: TransitionResult = { takes: false, stays: true };
const TAKES: TransitionResult = { takes: true, stays: false };
const TAKES_AND_STAYS: TransitionResult = { takes: true, stays: true };

/** `run` is `undefined` for one that the event might start. Greedy loops come first, then guards, then the step. */
export function evaluateTransition(nfaState: NfaState, run: Run | undefined, at: EventContext): TransitionResult {
  const history = run?.history;
  if (nfaState.isPlain) return evaluateCondition(nfaState, nfaState.stepNode!.check, history, at);

  const freedBefore = run?.freed ?? NONE;
  let freed: number[] | undefined;
  for (let greedy = nfaState.greedy; greedy; greedy = greedy.rest) {
    const loop = greedy.item;
    if (freedBefore.includes(loop.index)) continue;
    if (loop.until?.fits(at, history)) (freed ??= [...freedBefore]).push(loop.index);
    else if (loop.check.fits(at, history)) return endedBy("greedy", loop.step.name, loop.check);
  }
  const result = evaluateGuards(nfaState, run, at);
  return freed ? { ...result, freed } : result;
}

function evaluateGuards(nfaState: NfaState, run: Run | undefined, at: EventContext): TransitionResult {
  let guarded: TransitionResult | undefined;
  for (let guards = nfaState.guards; guards; guards = guards.rest) {
    const { item: guard, check } = guards;
    if (!check.fits(at, run?.history)) continue;
    if (guard.edge === "NOT_NEXT" && !nfaState.repeats) return endedBy("guard", guard.name, check);
    guarded ??= endedBy("guard", guard.name, check);
  }
  const result = nfaState.stepNode ? evaluateStep(nfaState, nfaState.stepNode, run, at) : PASSES;
  if (!guarded) return result;
  return result.takes ? { ...guarded, takes: "to-complete", takers: result.takers } : guarded;
}

function evaluateStep(
  nfaState: NfaState,
  stepNode: StepNode,
  run: Run | undefined,
  at: EventContext,
): TransitionResult {
  const { step, check, until } = stepNode;
  const { mode, repeats, members } = nfaState;
  const history = run?.history;
  for (const groupUntil of stepNode.groupUntils) {
    if (groupUntil.fits(at, history)) return endedByGroup(stepNode, groupUntil);
  }
  if (members && run) return evaluateMembers(nfaState, members, run, at);
  if (until?.fits(at, history)) {
    const ends = repeats === step || mode === "STRICT" || (mode === "SKIP_TILL_NEXT" && check.fits(at, history));
    return ends ? endedBy("until", step.name, until) : PASSES;
  }
  return evaluateCondition(nfaState, check, history, at);
}

function endedByGroup({ groups }: StepNode, until: ConditionCheck): TransitionResult {
  return endedBy("until", groups.find((group) => group.until === until.condition)!.name, until);
}

function evaluateMembers(
  nfaState: NfaState,
  members: readonly StepNode[],
  run: Run,
  at: EventContext,
): TransitionResult {
  const takers = lackedMembers(members, run).filter((member) => member.check.fits(at, run.history));
  if (takers.length === 0) return notFitting(nfaState, members[0].check);
  return { takes: true, stays: nfaState.mode === "SKIP_TILL_ANY", takers };
}

/** The steps of an any-order group that a run has yet to fill. Its count includes the event that it waits for. */
export function lackedMembers(members: readonly StepNode[], { history, count }: Run): readonly StepNode[] {
  if (count === 1) return members;
  const filled = history.list(history.length - (count - 1));
  return members.filter((member) => !filled.some(({ stepNode }) => stepNode === member));
}

function evaluateCondition(
  nfaState: NfaState,
  check: ConditionCheck,
  history: SharedBufferNode | undefined,
  at: EventContext,
): TransitionResult {
  if (!check.fits(at, history)) return notFitting(nfaState, check);
  return nfaState.mode === "SKIP_TILL_ANY" ? TAKES_AND_STAYS : TAKES;
}

function notFitting({ mode }: NfaState, { condition }: ConditionCheck): TransitionResult {
  return mode === "STRICT" ? { takes: false, stays: false, ending: { cause: "strict", condition } } : PASSES;
}

function endedBy(cause: "guard" | "until" | "greedy", name: string, { condition }: ConditionCheck): TransitionResult {
  return { takes: false, stays: false, ending: { cause, name, condition } };
}
