/**
 * Decides which complete matches become alerts, and when.
 *
 * A complete match that meets `having` joins a queue, in the order of first events. Under NO_SKIP the queue is released
 * at once. Under the other strategies a match waits while a run that started earlier may still complete, and each
 * released match discards the runs and queued matches that overlap it. `report.ts` then makes the alert.
 */
import type { Skip } from "../../rule/model/rule";
import type { KeyContext } from "../nfa/context";
import { compareHistories, type SharedBufferNode } from "../nfa/shared-buffer";
import {
  announceDropped,
  chargeWork,
  closeAlertAccount,
  countDropped,
  dropBeyondMaxRuns,
  dropHolders,
  dropQuarter,
  HAVING_WORK,
  MAX_HELD_MATCHES,
} from "../state/limits";
import type { RuleState } from "../state/rule-state";
import { detailsOf, report } from "./report";

/** Ends every change to a rule's runs: queues what completed, releases what may go, and keeps the limits. */
export function settle(state: RuleState, at: KeyContext, completed?: SharedBufferNode[]): void {
  if (completed) enqueue(state, at, completed);
  if (state.queue) release(state, at);
  state.recount();
  applyLimits(state, at);
  closeAlertAccount(state, at);
  if (state.dropCounts) announceDropped(state, at);
  if (completed && state.queue && state.active.hasDetails) {
    for (const match of state.queue) match.details ??= detailsOf(state, at, match.history);
  }
}

/** A dropped run may have been holding matches back, so each drop is followed by a release. */
function applyLimits(state: RuleState, at: KeyContext): void {
  const { limits, rule } = state.active;
  if (state.size > rule.options.maxRuns) {
    dropBeyondMaxRuns(state, at);
    release(state, at);
  }
  if (chargeWork(state, at)) {
    dropQuarter(state, at, "work", limits.reasons.work);
    release(state, at);
  }
  while (state.weight > limits.heldEvents) {
    dropQuarter(state, at, "events", limits.reasons.heldEvents);
    release(state, at);
  }
  while (state.queue && state.queue.length > MAX_HELD_MATCHES) {
    dropHolders(state, at, state.queue);
    release(state, at);
  }
}

function enqueue(state: RuleState, at: KeyContext, completed: SharedBufferNode[]): void {
  const { tracer, rule } = state.active;
  const wasHolding = state.queue !== undefined;
  if (completed.length > 1) completed.sort(compareHistories);
  for (const history of completed) {
    if (history.matched) continue;
    history.matched = true;
    if (!meetsHaving(state, at, history)) continue;
    tracer?.completed?.(rule, at, history);
    const match = { history, time: at.time, details: undefined };
    if (state.queue) state.queue.push(match);
    else state.queue = [match];
  }
  // The sort is stable, so among matches with one first event those that completed earlier stay ahead.
  if (wasHolding) state.queue!.sort((a, b) => a.history.first.seq - b.history.first.seq);
}

function meetsHaving(state: RuleState, at: KeyContext, history: SharedBufferNode): boolean {
  const { automaton, tracer, rule, limits } = state.active;
  if (!automaton.having) return true;
  if (at.work > limits.mostWork) {
    countDropped(state, at, "work", 1, limits.reasons.work);
    tracer?.ended?.(rule, at, history, undefined, { cause: "overflow" });
    return false;
  }
  if (automaton.having.condition.readsHistory) at.work += HAVING_WORK;
  if (automaton.having.holdsForRun(history.buffered.event, at, history)) return true;
  tracer?.settled?.(rule, at, history, "match", "having");
  return false;
}

function release(state: RuleState, at: KeyContext): void {
  const { queue } = state;
  if (!queue) return;
  const { rule, tracer } = state.active;
  const { skip, options } = rule;
  const waitsForEarlier = skip.type !== "NO_SKIP" && options.release === "ordered";
  let earliest = skip.type === "NO_SKIP" ? Infinity : state.earliestStart();
  let next = 0;
  while (next < queue.length && !(waitsForEarlier && earliest < queue[next].history.first.seq)) {
    const match = queue[next++];
    report(state, at, "match", match);
    const survivor = firstSurvivor(skip, match.history);
    for (; next < queue.length && queue[next].history.first.seq < survivor; next++) {
      tracer?.ended?.(rule, at, queue[next].history, undefined, { cause: "discarded", by: match.history });
    }
    if (earliest < survivor) {
      discardRuns(state, at, survivor, match.history);
      earliest = state.earliestStart();
    }
  }
  if (next > 0) state.queue = next < queue.length ? queue.slice(next) : undefined;
}

/** A released match discards whatever started before this place in the key's order. */
function firstSurvivor(skip: Skip, match: SharedBufferNode): number {
  switch (skip.type) {
    case "NO_SKIP":
      return -Infinity;
    case "SKIP_TO_NEXT":
      return match.first.seq + 1;
    case "SKIP_PAST_LAST_EVENT":
      return match.buffered.seq + 1;
    default: {
      const named = match.list().filter(({ stepNode }) => stepNode.step.name === skip.step);
      return named.at(skip.type === "SKIP_TO_FIRST" ? 0 : -1)?.buffered.seq ?? -Infinity;
    }
  }
}

function discardRuns(state: RuleState, at: KeyContext, survivor: number, by: SharedBufferNode): void {
  const { tracer, rule } = state.active;
  state.remove(({ history, nfaState }) => {
    if (history.first.seq >= survivor) return false;
    tracer?.ended?.(rule, at, history, nfaState, { cause: "discarded", by });
    return true;
  });
}
