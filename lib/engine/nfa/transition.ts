import { type History, NO_HISTORY } from "../../core/event";
import type { StepNode, NfaState } from "./automaton";
import type { ConditionCheck } from "./context";
import type { EventContext } from "./context";
import type { Run } from "./runs";
import type { Ending } from "./tracer";

/** What an event does to a waiting run. */
export interface TransitionResult {
  /** "to-complete": a guard has ended the run, but a match that this event completes at once still counts. */
  readonly takes: boolean | "to-complete";
  /** Whether the run, or a copy of it, goes on waiting. */
  readonly stays: boolean;
  /** Whether it stays with a change: a greedy loop has let it go. */
  readonly freed?: readonly number[];
  readonly ending?: Ending;
}

const PASSES: TransitionResult = { takes: false, stays: true };
const TAKES: TransitionResult = { takes: true, stays: false };
const TAKES_AND_STAYS: TransitionResult = { takes: true, stays: true };

/** `run` is `undefined` for one that the event might start. */
export function evaluateTransition(nfaState: NfaState, run: Run | undefined, at: EventContext): TransitionResult {
  const history = run ? run.history : NO_HISTORY;
  if (nfaState.isPlain) return evaluateCondition(nfaState, nfaState.stepNode!.check, history, at);
  if (nfaState.greedy.length === 0) return evaluateGuards(nfaState, history, at);

  let freed: number[] | undefined;
  for (const loop of nfaState.greedy) {
    if (run?.freed.includes(loop.index)) continue;
    if (loop.until?.fits(at, history)) (freed ??= [...(run?.freed ?? [])]).push(loop.index);
    else if (loop.check.fits(at, history)) return endedBy("greedy", loop.step.name, loop.check);
  }
  const result = evaluateGuards(nfaState, history, at);
  return freed ? { ...result, freed } : result;
}

function evaluateGuards(nfaState: NfaState, history: History, at: EventContext): TransitionResult {
  let guarded: TransitionResult | undefined;
  for (const { guard, check } of nfaState.guards) {
    if (!check.fits(at, history)) continue;
    guarded = endedBy("guard", guard.name, check);
    if (guard.edge === "NOT_NEXT" && !nfaState.repeats) return guarded;
  }
  const result = nfaState.stepNode ? evaluateStep(nfaState, nfaState.stepNode, history, at) : PASSES;
  if (!guarded) return result;
  return result.takes ? { ...guarded, takes: "to-complete" } : guarded;
}

function evaluateStep(nfaState: NfaState, stepNode: StepNode, history: History, at: EventContext): TransitionResult {
  const { step, check, until } = stepNode;
  for (const groupUntil of stepNode.groupUntils) {
    if (!groupUntil.fits(at, history)) continue;
    const group = stepNode.groups.find((group) => group.until === groupUntil.condition)!;
    return endedBy("until", group.name, groupUntil);
  }
  if (until?.fits(at, history)) {
    const ends =
      nfaState.repeats === step ||
      nfaState.mode === "STRICT" ||
      (nfaState.mode === "SKIP_TILL_NEXT" && check.fits(at, history));
    return ends ? endedBy("until", step.name, until) : PASSES;
  }
  return evaluateCondition(nfaState, check, history, at);
}

function evaluateCondition(
  nfaState: NfaState,
  check: ConditionCheck,
  history: History,
  at: EventContext,
): TransitionResult {
  if (check.fits(at, history)) return nfaState.mode === "SKIP_TILL_ANY" ? TAKES_AND_STAYS : TAKES;
  return nfaState.mode === "STRICT"
    ? { takes: false, stays: false, ending: { cause: "strict", condition: check.condition } }
    : PASSES;
}

function endedBy(cause: "guard" | "until" | "greedy", name: string, { condition }: ConditionCheck): TransitionResult {
  return { takes: false, stays: false, ending: { cause, name, condition } };
}
