import type { DraftChain } from "../model/draft";
import type { Place } from "../json/place";
import type { Group, Link } from "../model/rule";

/** A step, guard or group of a valid rule, with its neighbours and the place where it was written. */
export interface PlacedLink {
  readonly link: Link;
  readonly place: Place;
  /** Written as TIMES or LOOPING, which Flink treats as a loop even for one event. */
  readonly counted: boolean;
  /** The links of its own chain that come before it, and after it. */
  readonly before: readonly Link[];
  readonly after: readonly Link[];
  /** The groups that hold it, outermost first. */
  readonly groups: readonly Group[];
}

/** In the rule's order, a group before what it holds. */
export function sitesOf(chain: readonly Link[], draft: DraftChain, groups: readonly Group[] = []): PlacedLink[] {
  return chain.flatMap((link, index) => {
    const { place, group, count } = draft.nodes[index];
    const site = {
      link,
      place,
      counted: count.counted === true,
      before: chain.slice(0, index),
      after: chain.slice(index + 1),
      groups,
    };
    return link.kind === "group" && group ? [site, ...sitesOf(link.chain, group, [...groups, link])] : [site];
  });
}

export function repeats(link: Link | undefined): boolean {
  return link !== undefined && link.kind !== "guard" && link.max > 1;
}

export function isOptional(link: Link | undefined): boolean {
  return link !== undefined && link.kind !== "guard" && link.optional;
}

/** Whether runs split at it, because it can happen more or less often. */
export function varies(link: Link): boolean {
  return link.kind !== "guard" && (link.optional || link.min < link.max);
}

/** Whether one event can lead to more than one run or match. */
export function splitsRuns({ link, before }: PlacedLink): boolean {
  if (link.kind === "guard") return false;
  return (
    varies(link) ||
    (before.length > 0 && link.edge === "SKIP_TILL_ANY") ||
    (link.max > 1 && link.repeat === "SKIP_TILL_ANY")
  );
}

/** Whether every run ends with its first event. */
export function isInstant(sites: readonly PlacedLink[]): boolean {
  const steps = sites.filter(({ link }) => link.kind !== "group");
  const either = steps[0].groups.at(-1);
  const takesOne = steps.length === 1 || (either?.atLeast === 1 && steps.length === either.chain.length);
  return takesOne && !sites.some(({ link }) => repeats(link));
}
