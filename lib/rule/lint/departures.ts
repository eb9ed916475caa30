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
  link?.kind === "step" && link.repeat === "SKIP_TILL_ANY" && link.min < link.max;

/** The shapes of rule for which Flink 2.2.0 contradicts the format's documentation, which we follow. */
const DEPARTURES: readonly Departure[] = [
  {
    tag: "absence-after-loop",
    difference: "this absence after a loop also matches when the key goes silent; Flink then gives nothing",
    showsAt: ({ link, before, after }) => link.edge === "NOT_FOLLOW" && after.every(isGuard) && endsInLoop(before),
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
      "the PREVIOUS_AND_CURRENT window holds before this step too; Flink does not enforce it before a loop, a group or an optional step, or after a loop under SKIP_TILL_ANY",
    showsAt: ({ link, counted, before, groups }, { window }) =>
      window?.type === "PREVIOUS_AND_CURRENT" &&
      before.length > 0 &&
      (link.kind === "group" || groups.length > 0 || counted || isOptional(link) || combines(before.at(-1))),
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
      return previous?.kind === "group" && repeats(previous) && link.kind !== "guard" && link.edge !== previous.repeat;
    },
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
    tag: "untraced",
    difference: "in rare cases, Flink gives other results for a NOT step in this position",
    showsAt: isUntracedGuard,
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

/** The shapes of the cases that differ from Flink's answer for no known cause. */
function isUntracedGuard({ link, before, after }: PlacedLink): boolean {
  if (link.kind !== "guard") return false;
  if (endsUnevenly(before.at(-1))) return true;
  if (link.edge !== "NOT_FOLLOW" || after.every(isGuard)) return false;
  return after[0].edge === "NOT_NEXT" || (after[0].edge === "STRICT" && repeats(after[0])) || after.every(isOptional);
}

function endsUnevenly(link: Link | undefined): boolean {
  const last = link?.kind === "group" ? link.chain.at(-1) : undefined;
  return last !== undefined && (varies(last) || endsUnevenly(last));
}

/** Whether two runs from one start can complete on the same event. Runs that split at the last step cannot. */
function canTie(site: PlacedLink): boolean {
  return splitsRuns(site) && (site.after.length > 0 || site.link.kind === "group" || site.groups.length > 0);
}
