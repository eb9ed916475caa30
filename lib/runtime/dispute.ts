// A record that changes nothing is finished with no write, so a stale invocation that finds that it does change something
// has no write to conflict with. It would apply that record, and never the finished ones after it. Two invocations can
// disagree only if they see different state, time or rules, and each such case is covered here.
import type { KeyGroup } from "../engine/key-group";
import { traitsOf } from "./group-traits";
import type { Arrival } from "./intake";
import type { KeyTime } from "./key-time";

/** Whether this commit depends on what another invocation may see otherwise, so that its records must be claimed first. */
export function mayBeDisputed(time: KeyTime, mixesPartitions: boolean, group: KeyGroup): boolean {
  if (time.holdsEveryEvent) return false;
  return mixesPartitions || time.sawLateEvent || (!time.inEventTime && traitsOf(group).hasPeriods);
}

/**
 * Whether the key must be written even if the record changes nothing. A batch under older rules cannot know that a
 * version has since stopped starting runs, so there it is the newer batch that takes care.
 */
export function needsFence({ partition, offset }: Arrival, group: KeyGroup): boolean {
  return partition.isClaimed(offset) || (traitsOf(group).hasPeriods && partition.wasJustRaised);
}
