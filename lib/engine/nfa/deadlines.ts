/** What the passing of time does to one rule's runs at one key: timeouts, absences, and the end of a version. */
import { settle } from "../output/release";
import { report } from "../output/report";
import { countDropped } from "../state/limits";
import type { RuleState } from "../state/rule-state";
import type { KeyContext } from "./context";
import { compareHistories, type SharedBufferNode } from "./shared-buffer";

/** The next time at which something happens to this state with no event. */
export function dueOf({ due, active, keepUntil }: RuleState): number {
  if (due < Infinity) return Math.min(due, active.endsAt);
  // With no runs, only a suppression that passes to the next version needs a visit.
  return active.heir && keepUntil > active.endsAt ? active.endsAt : Infinity;
}

/** Handles all that is due at `at.time`, which is `dueOf(state)`. */
export function handleDeadline(state: RuleState, at: KeyContext): void {
  const { active } = state;
  const { tracer, rule } = active;
  let completed: SharedBufferNode[] | undefined;
  let expired: SharedBufferNode[] | undefined;
  at.work = 0;
  for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
    for (let run = bucket.takeDue(at.time); run; run = bucket.takeDue(at.time)) {
      const { history, nfaState } = run;
      if (!active.hasWindow(nfaState)) {
        countDropped(state, at, "age", 1, active.limits.reasons.age);
        tracer?.ended?.(rule, at, history, nfaState, { cause: "overflow" });
      } else if (nfaState.completesWhenTimeIsUp) {
        (completed ??= []).push(history);
      } else {
        if (active.timeouts) (expired ??= []).push(history);
        tracer?.ended?.(rule, at, history, nfaState, { cause: "timeout" });
      }
    }
  }
  if (expired) reportTimeouts(state, at, expired.sort(compareHistories));
  if (at.time >= active.endsAt && !active.heir) {
    state.remove(({ history, nfaState }) => {
      tracer?.ended?.(rule, at, history, nfaState, { cause: "replaced" });
      return true;
    });
  }
  settle(state, at, completed);
}

function reportTimeouts(state: RuleState, at: KeyContext, expired: readonly SharedBufferNode[]): void {
  const { timeouts, tracer, rule } = state.active;
  // Runs that time out together count as waiting, so that equal timestamps report no more than unequal ones.
  const rivals = timeouts === "furthest" ? [...state.runs().map((run) => run.history), ...expired] : [];
  for (const history of expired) {
    if (history.timedOut) continue;
    if (rivals.some((rival) => rival.first.seq > history.first.seq && rival.length >= history.length)) {
      tracer?.settled?.(rule, at, history, "timeout", "furthest");
      continue;
    }
    history.timedOut = true;
    report(state, at, "timeout", { history, time: at.time, details: undefined });
  }
}
