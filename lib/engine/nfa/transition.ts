import { type History, NO_HISTORY } from "../../core/event";
import type { Station, Wait } from "./automaton";
import type { Check } from "./check";
import type { Arrival } from "./moment";
import type { Run } from "./runs";
import type { Ending } from "./tracer";

/** What an event does to a waiting run. */
export interface Verdict {
  /** "to-complete": a guard has ended the run, but a match that this event completes at once still counts. */
  readonly takes: boolean | "to-complete";
  /** Whether the run, or a copy of it, goes on waiting. */
  readonly stays: boolean;
  /** Whether it stays with a change: a greedy loop has let it go. */
  readonly freed?: readonly number[];
  readonly ending?: Ending;
}

const PASSES: Verdict = { takes: false, stays: true };
const TAKES: Verdict = { takes: true, stays: false };
const TAKES_AND_STAYS: Verdict = { takes: true, stays: true };

/** `run` is `undefined` for one that the event might start. */
export function judge(wait: Wait, run: Run | undefined, at: Arrival): Verdict {
  const history = run ? run.taken : NO_HISTORY;
  if (wait.isPlain) return judgeFit(wait, wait.station!.check, history, at);
  if (wait.greedy.length === 0) return judgeGuarded(wait, history, at);

  let freed: number[] | undefined;
  for (const loop of wait.greedy) {
    if (run?.freed.includes(loop.index)) continue;
    if (loop.until?.fits(at, history)) (freed ??= [...(run?.freed ?? [])]).push(loop.index);
    else if (loop.check.fits(at, history)) return endedBy("greedy", loop.step.name, loop.check);
  }
  const verdict = judgeGuarded(wait, history, at);
  return freed ? { ...verdict, freed } : verdict;
}

function judgeGuarded(wait: Wait, history: History, at: Arrival): Verdict {
  let guarded: Verdict | undefined;
  for (const { guard, check } of wait.guards) {
    if (!check.fits(at, history)) continue;
    guarded = endedBy("guard", guard.name, check);
    if (guard.edge === "NOT_NEXT" && !wait.repeats) return guarded;
  }
  const verdict = wait.station ? judgeStep(wait, wait.station, history, at) : PASSES;
  if (!guarded) return verdict;
  return verdict.takes ? { ...guarded, takes: "to-complete" } : guarded;
}

function judgeStep(wait: Wait, station: Station, history: History, at: Arrival): Verdict {
  const { step, check, until } = station;
  for (const groupUntil of station.groupUntils) {
    if (!groupUntil.fits(at, history)) continue;
    const group = station.groups.find((group) => group.until === groupUntil.condition)!;
    return endedBy("until", group.name, groupUntil);
  }
  if (until?.fits(at, history)) {
    const ends =
      wait.repeats === step || wait.mode === "STRICT" || (wait.mode === "SKIP_TILL_NEXT" && check.fits(at, history));
    return ends ? endedBy("until", step.name, until) : PASSES;
  }
  return judgeFit(wait, check, history, at);
}

function judgeFit(wait: Wait, check: Check, history: History, at: Arrival): Verdict {
  if (check.fits(at, history)) return wait.mode === "SKIP_TILL_ANY" ? TAKES_AND_STAYS : TAKES;
  return wait.mode === "STRICT"
    ? { takes: false, stays: false, ending: { cause: "strict", condition: check.condition } }
    : PASSES;
}

function endedBy(cause: "guard" | "until" | "greedy", name: string, { condition }: Check): Verdict {
  return { takes: false, stays: false, ending: { cause, name, condition } };
}
