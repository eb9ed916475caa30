import type { Skip } from "../../rule/model/rule";
import type { KeyContext } from "../nfa/context";
import { announceDropped, dropBeyondMaxRuns, dropHolders, MAX_HELD_MATCHES } from "../state/overflow";
import { report } from "./report";
import type { QueuedMatch, RuleState } from "../state/rule-state";
import { compareHistories, type SharedBufferNode } from "../nfa/shared-buffer";

/** Ends every change to a rule's runs: queues what completed, releases what may go, and keeps the limits. */
export function settle(state: RuleState, at: KeyContext, completed?: SharedBufferNode[]): void {
  if (completed) enqueue(state, at, completed);
  if (state.queue) release(state, at);
  state.recount();
  if (state.size > state.active.rule.options.maxRuns) {
    dropBeyondMaxRuns(state, at);
    release(state, at);
  }
  while (state.queue && state.queue.length > MAX_HELD_MATCHES) {
    dropHolders(state, at, state.queue);
    release(state, at);
  }
  if (state.tallies) announceDropped(state, at);
}

function enqueue(state: RuleState, at: KeyContext, completed: SharedBufferNode[]): void {
  const { automaton, tracer, rule } = state.active;
  const held = state.queue !== undefined;
  if (completed.length > 1) completed.sort(compareHistories);
  for (const history of completed) {
    if (history.matched) continue;
    history.matched = true;
    if (automaton.having && !automaton.having.holds(history.buffered.event, history, at.out)) {
      tracer?.settled?.(rule, at, history, "match", "having");
      continue;
    }
    tracer?.completed?.(rule, at, history);
    const match = { history, time: at.time };
    if (state.queue) state.queue.push(match);
    else state.queue = [match];
  }
  // The sort is stable, so among matches with one first event those that completed earlier stay ahead.
  if (held) state.queue!.sort((a, b) => a.history.first.seq - b.history.first.seq);
}

function release(state: RuleState, at: KeyContext): void {
  const { queue } = state;
  if (!queue) return;
  const { skip, options } = state.active.rule;
  const waitsForEarlier = skip.type !== "NO_SKIP" && options.release === "ordered";
  let earliest = skip.type === "NO_SKIP" ? Infinity : state.earliestStart();
  let next = 0;
  while (next < queue.length && !(waitsForEarlier && earliest < queue[next].history.first.seq)) {
    const { history, time } = queue[next++];
    report(state, at, "match", history, time);
    const survivor = firstSurvivor(skip, history);
    while (next < queue.length && queue[next].history.first.seq < survivor)
      traceDiscard(state, at, queue[next++], history);
    if (earliest < survivor) {
      discardRuns(state, at, survivor, history);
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
      const named = match.list().filter((history) => history.stepNode.step.name === skip.step);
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

function traceDiscard({ active }: RuleState, at: KeyContext, { history }: QueuedMatch, by: SharedBufferNode): void {
  active.tracer?.ended?.(active.rule, at, history, undefined, { cause: "discarded", by });
}
