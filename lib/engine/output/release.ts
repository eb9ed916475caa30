import type { Skip } from "../../rule/model/rule";
import type { Moment } from "../nfa/moment";
import { announceDropped, dropBeyondMaxRuns, dropHolders, MAX_HELD_MATCHES } from "../state/overflow";
import { report } from "./report";
import type { Match, RuleState } from "../state/rule-state";
import { compareTaken, type Taken } from "../nfa/shared-buffer";

/** Ends every change to a rule's runs: queues what completed, releases what may go, and keeps the limits. */
export function settle(state: RuleState, at: Moment, completed?: Taken[]): void {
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

function enqueue(state: RuleState, at: Moment, completed: Taken[]): void {
  const { automaton, tracer, rule } = state.active;
  const held = state.queue !== undefined;
  if (completed.length > 1) completed.sort(compareTaken);
  for (const taken of completed) {
    if (taken.matched) continue;
    taken.matched = true;
    if (automaton.having && !automaton.having.holds(taken.entry.event, taken, at.out)) {
      tracer?.settled?.(rule, at, taken, "match", "having");
      continue;
    }
    tracer?.completed?.(rule, at, taken);
    const match = { taken, time: at.time };
    if (state.queue) state.queue.push(match);
    else state.queue = [match];
  }
  // The sort is stable, so among matches with one first event those that completed earlier stay ahead.
  if (held) state.queue!.sort((a, b) => a.taken.first.seq - b.taken.first.seq);
}

function release(state: RuleState, at: Moment): void {
  const { queue } = state;
  if (!queue) return;
  const { skip, options } = state.active.rule;
  const waitsForEarlier = skip.type !== "NO_SKIP" && options.release === "ordered";
  let earliest = skip.type === "NO_SKIP" ? Infinity : state.earliestStart();
  let next = 0;
  while (next < queue.length && !(waitsForEarlier && earliest < queue[next].taken.first.seq)) {
    const { taken, time } = queue[next++];
    report(state, at, "match", taken, time);
    const survivor = firstSurvivor(skip, taken);
    while (next < queue.length && queue[next].taken.first.seq < survivor) traceDiscard(state, at, queue[next++], taken);
    if (earliest < survivor) {
      discardRuns(state, at, survivor, taken);
      earliest = state.earliestStart();
    }
  }
  if (next > 0) state.queue = next < queue.length ? queue.slice(next) : undefined;
}

/** A released match discards whatever started before this place in the key's order. */
function firstSurvivor(skip: Skip, match: Taken): number {
  switch (skip.type) {
    case "NO_SKIP":
      return -Infinity;
    case "SKIP_TO_NEXT":
      return match.first.seq + 1;
    case "SKIP_PAST_LAST_EVENT":
      return match.entry.seq + 1;
    default: {
      const named = match.list().filter((taken) => taken.station.step.name === skip.step);
      return named.at(skip.type === "SKIP_TO_FIRST" ? 0 : -1)?.entry.seq ?? -Infinity;
    }
  }
}

function discardRuns(state: RuleState, at: Moment, survivor: number, by: Taken): void {
  const { tracer, rule } = state.active;
  state.remove(({ taken, wait }) => {
    if (taken.first.seq >= survivor) return false;
    tracer?.ended?.(rule, at, taken, wait, { cause: "discarded", by });
    return true;
  });
}

function traceDiscard({ active }: RuleState, at: Moment, { taken }: Match, by: Taken): void {
  active.tracer?.ended?.(active.rule, at, taken, undefined, { cause: "discarded", by });
}
