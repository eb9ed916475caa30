import { formatDuration } from "../../core/duration";
import type { Moment } from "./moment";
import { countDropped } from "../state/overflow";
import { settle } from "../output/release";
import { report } from "../output/report";
import type { RuleState } from "../state/rule-state";
import { compareTaken, type Taken } from "./shared-buffer";

/** The next time at which something happens to this state with no event. */
export function dueOf({ due, active }: RuleState): number {
  return due === Infinity ? due : Math.min(due, active.endsAt);
}

/** Handles all that is due at `at.time`, which is `dueOf(state)`. */
export function handleDeadline(state: RuleState, at: Moment): void {
  const { active } = state;
  const { tracer, rule } = active;
  let completed: Taken[] | undefined;
  let expired: Taken[] | undefined;
  for (let bucket = state.firstBucket; bucket; bucket = bucket.next) {
    for (let run = bucket.takeDue(at.time); run; run = bucket.takeDue(at.time)) {
      const { taken, wait } = run;
      if (!active.hasWindow(wait)) {
        countDropped(
          state,
          at,
          "age",
          1,
          `runs with no window were dropped at the age limit of ${formatDuration(active.maxRunAge)}`,
        );
        tracer?.ended?.(rule, at, taken, wait, { cause: "overflow" });
      } else if (wait.completesWhenTimeIsUp) {
        (completed ??= []).push(taken);
      } else {
        if (active.timeouts) (expired ??= []).push(taken);
        tracer?.ended?.(rule, at, taken, wait, { cause: "timeout" });
      }
    }
  }
  if (expired) reportTimeouts(state, at, expired.sort(compareTaken));
  if (at.time >= active.endsAt) {
    state.remove(({ taken, wait }) => {
      tracer?.ended?.(rule, at, taken, wait, { cause: "replaced" });
      return true;
    });
  }
  settle(state, at, completed);
}

function reportTimeouts(state: RuleState, at: Moment, expired: readonly Taken[]): void {
  const { timeouts, tracer, rule } = state.active;
  // Runs that time out together count as waiting, so that equal timestamps report no more than unequal ones.
  const rivals = timeouts === "furthest" ? [...state.runs().map((run) => run.taken), ...expired] : [];
  for (const taken of expired) {
    if (taken.timedOut) continue;
    if (rivals.some((rival) => rival.first.seq > taken.first.seq && rival.length >= taken.length)) {
      tracer?.settled?.(rule, at, taken, "timeout", "furthest");
      continue;
    }
    taken.timedOut = true;
    report(state, at, "timeout", taken, at.time);
  }
}
