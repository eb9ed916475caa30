import type { Link, Rule } from "../model/rule";
import { isOptional, repeats, type PlacedLink, splitsRuns, varies } from "./site";

interface Departure {
  /** Its row in docs/migrating.md. */
  readonly tag: string;
  readonly difference: string;
  readonly showsAt: (site: PlacedLink, rule: Rule, sites: readonly PlacedLink[]) => boolean;
}

const isGuard = (link: Link | undefined): boolean => link?.kind === "guard";
const isGreedy = (link: Link | undefined): boolean => link?.kind === "step" && link.greedy;
const combines = (link: Link | undefined): boolean =>
  link?.kind === "step" && link.repeat === "SKIP_TILL_ANY" && link.max > 1;
const lastStepOf = (link: Link | undefined): Link | undefined =>
  link?.kind === "group" ? lastStepOf(link.chain.at(-1)) : link;

/** The shapes of rule for which Flink 2.2.0 contradicts the format's documentation, which we follow. */
const DEPARTURES: readonly Departure[] = [
  {
    tag: "absence-after-loop",
    difference: "this absence after a loop also matches when the key goes silent; Flink then gives nothing",
    showsAt: ({ link, before, after }) =>
      link.edge === "NOT_FOLLOW" && after.every(isGuard) && (endsInLoop(before) || mayRepeatUnguarded(before.at(-1))),
  },
  {
    tag: "loop-gap",
    difference:
      "windowTime holds between all repeats, and only there; Flink skips some repeats and applies it on the way in",
    showsAt: ({ link }) => link.kind !== "guard" && link.gap !== undefined,
  },
  {
    tag: "step-window",
    difference:
      "the PREVIOUS_AND_CURRENT window holds before this step too; Flink does not enforce it before a loop, a group or an optional step, or straight after a loop",
    showsAt: ({ link, counted, before, groups }, { window }) =>
      window?.type === "PREVIOUS_AND_CURRENT" &&
      before.length > 0 &&
      (link.kind === "group" || groups.length > 0 || counted || isOptional(link) || endsInLoop(before)),
  },
  {
    tag: "group-head",
    difference: "the first step of a group keeps its own contiguity, and the edge into the group; Flink loses them",
    showsAt: ({ link, before, groups }) =>
      groups.length > 0 && before.every(isOptional) && (link.kind === "group" || repeats(link)),
  },
  {
    tag: "not-in-group",
    difference: "a NOT step that closes a group guards what follows; Flink drops it",
    showsAt: ({ link, after, groups }) => isGuard(link) && groups.length > 0 && after.every(isGuard),
  },
  {
    tag: "not-chain",
    difference: "all the NOT steps that close a rule hold; Flink drops the first",
    showsAt: ({ link, after, groups }) =>
      isGuard(link) && groups.length === 0 && after.length > 0 && after.every(isGuard),
  },
  {
    tag: "not-sees-earlier",
    difference: "this NOT condition sees all earlier events; in Flink it may see the previous step as empty",
    showsAt: ({ link }) => link.kind === "guard" && link.condition?.readsHistory === true,
  },
  {
    tag: "after-group",
    difference: "the edge into this step holds; Flink ignores its contiguity after a repeated group",
    showsAt: ({ link, before }) => {
      const previous = before.at(-1);
      return (
        previous?.kind === "group" &&
        repeats(previous) &&
        link.kind !== "guard" &&
        (link.edge !== previous.repeat || varies(previous))
      );
    },
  },
  {
    tag: "after-group",
    difference: "this NOT_NEXT is tested on the very next event; after such a group, Flink can test another",
    showsAt: ({ link, before }) => {
      const previous = before.at(-1);
      return (
        link.edge === "NOT_NEXT" && previous?.kind === "group" && (varies(previous) || mayRepeatUnguarded(previous))
      );
    },
  },
  {
    tag: "greedy-then-optional",
    difference: "this group may end after the greedy loop that closes it; Flink then gives no match",
    showsAt: ({ link }) => link.kind === "group" && link.min < link.max && isGreedy(lastStepOf(link)),
  },
  {
    tag: "not-next-optional",
    difference: "NOT_NEXT before only optional steps is tested on the next event; Flink tests the event just taken",
    showsAt: ({ link, after }) =>
      link.edge === "NOT_NEXT" && after.some(isOptional) && after.every((next) => isOptional(next) || isGuard(next)),
  },
  {
    tag: "greedy-not-next",
    difference: "NOT_NEXT also stops the greedy loop before it from repeating; in Flink it does not",
    showsAt: ({ link, before }) =>
      link.edge === "NOT_NEXT" && isGreedy(before.findLast((earlier) => !isGuard(earlier))),
  },
  {
    tag: "not-before-not-next",
    difference: "this NOT_FOLLOW holds; Flink drops one that has a NOT_NEXT after it",
    showsAt: ({ link, after }) => link.edge === "NOT_FOLLOW" && after[0]?.edge === "NOT_NEXT" && !after.every(isGuard),
  },
  {
    tag: "not-after-loop",
    difference: "this NOT step also ends a run that waits to repeat the loop before it; Flink can let that run go on",
    showsAt: ({ link, before, after }) => isGuard(link) && !after.every(isGuard) && mayRepeatUnguarded(before.at(-1)),
  },
  {
    tag: "not-into-loop",
    difference: "this NOT_FOLLOW ends once the loop after it has its first event; Flink can apply it inside the loop",
    showsAt: ({ link, after: [next], groups }) =>
      link.edge === "NOT_FOLLOW" && repeats(next) && (combines(next) || groups.length > 0 || next.edge === "STRICT"),
  },
  {
    tag: "greedy-until",
    difference:
      "an event that fits the untilCondition does not end a run that has left this greedy loop; in Flink it can",
    showsAt: ({ link, after }) => link.kind === "step" && link.greedy && link.until !== undefined && after.length > 0,
  },
  {
    tag: "greedy-then-optional",
    difference: "this optional step may be skipped after the greedy loop; Flink then gives no match",
    showsAt: ({ link, before }) =>
      isOptional(link) &&
      !isGreedy(before.at(-1)) &&
      isGreedy(lastStepOf(before.findLast((earlier) => !isGuard(earlier)))),
  },
  {
    tag: "tie",
    difference:
      "of the matches that start and end with the same events, the longest wins; in Flink any one of them may",
    showsAt: (site, { skip }, sites) => skip.type !== "NO_SKIP" && site === sites.find(canTie),
  },
  {
    tag: "accepted",
    difference: "a NOT step after an optional one is accepted; Flink refuses it",
    showsAt: ({ link, before }) => isGuard(link) && isOptional(before.at(-1)),
  },
  {
    tag: "accepted",
    difference: "an optional step after a greedy one is accepted; Flink refuses it",
    showsAt: ({ link, before }) => isOptional(link) && isGreedy(before.at(-1)),
  },
  {
    tag: "accepted",
    difference: "an untilCondition on TIMES is accepted; Flink takes one only on LOOPING",
    showsAt: ({ link }) => link.kind !== "guard" && link.until !== undefined && link.max !== Infinity,
  },
  {
    tag: "accepted",
    difference: "a patternName inside a group is accepted; Flink refuses it",
    showsAt: ({ link, groups }, { skip }) =>
      "step" in skip && link.kind !== "group" && link.name === skip.step && groups.length > 0,
  },
];

/** Warns at each step where the rule's results can differ from Flink's. */
export function warnOfDepartures(rule: Rule, sites: readonly PlacedLink[]): void {
  for (const site of sites) {
    for (const { tag, difference, showsAt } of DEPARTURES) {
      if (showsAt(site, rule, sites)) site.place.warn(`differs from Flink (${tag}): ${difference}`);
    }
  }
}

function endsInLoop(chain: readonly Link[]): boolean {
  const last = chain.findLast((link) => !isGuard(link));
  return last !== undefined && ((repeats(last) && varies(last)) || (last.kind === "group" && endsInLoop(last.chain)));
}

/** A loop with a range of counts, or a group that ends in a loop or an optional step. */
function mayRepeatUnguarded(link: Link | undefined): boolean {
  if (link?.kind === "step") return link.min < link.max && link.max < Infinity;
  const last = link?.kind === "group" ? link.chain.at(-1) : undefined;
  return last !== undefined && (varies(last) || mayRepeatUnguarded(last));
}

/**
 * Whether two matches from one start can wait for release together. Runs that split at the last step complete one after
 * the other, so they can only by combinations, or where a condition over earlier events lets an earlier run hold them.
 */
function canTie(site: PlacedLink, _index: number, sites: readonly PlacedLink[]): boolean {
  const { link, after, groups } = site;
  const mayBeHeld = sites.some((other) => other.link.kind === "step" && other.link.condition?.readsHistory);
  return (
    splitsRuns(site) && (after.length > 0 || link.kind === "group" || groups.length > 0 || combines(link) || mayBeHeld)
  );
}
