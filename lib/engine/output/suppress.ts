import type { Outcome } from "../../rule/model/rule";
import type { RuleState } from "../state/rule-state";

/** The time after an alert in which the `suppress` option leaves out others of its kind. */
export interface Suppression {
  readonly kind: Outcome["kind"];
  until: number;
  leftOut: number;
}

/** For an alert that may go out, how many were left out before it; `undefined` for one that is left out itself. */
export function passSuppression(
  state: RuleState,
  kind: Outcome["kind"],
  now: number,
  period: number,
): number | undefined {
  const all = (state.quiet ??= []);
  let quiet = all.find((quiet) => quiet.kind === kind);
  if (!quiet) all.push((quiet = { kind, until: -Infinity, leftOut: 0 }));

  let leftOut: number | undefined;
  if (now < quiet.until) {
    quiet.leftOut++;
  } else {
    leftOut = now < neededUntil(state, quiet) ? quiet.leftOut : 0;
    quiet.until = now + period;
    quiet.leftOut = 0;
  }
  state.keepUntil = Math.max(...all.map((quiet) => neededUntil(state, quiet)));
  return leftOut;
}

/** A count waits for the next alert as long as a run may, so that a key that falls silent is freed in the end. */
function neededUntil({ active }: RuleState, { until, leftOut }: Suppression): number {
  return leftOut > 0 ? until + active.maxRunAge : until;
}
