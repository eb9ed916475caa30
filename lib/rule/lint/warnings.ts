import { excerptOf, type PlacedExpression } from "../compile/compile-condition";
import { type Draft, optionPlace } from "../model/draft";
import { formatCount } from "../model/limits";
import type { Condition, Link, Rule } from "../model/rule";
import { isInstant, isOptional, repeats, type PlacedLink, splitsRuns, varies } from "./site";

/** Warns of what is valid in a rule's shape, but probably not what its author wants. */
export function warnOfShape(rule: Rule, draft: Draft, sites: readonly PlacedLink[]): void {
  warnOfEndlessRuns(rule, draft, sites);
  warnOfFlood(rule, sites);
  for (const site of sites) warnOfMultiplying(rule, site);
  warnOfOptions(rule, draft, sites);
  if (canBeHeld(rule, sites)) {
    const wait = rule.window ? "for up to a whole window" : "for as long as that run lives";
    const cure = draft.place.worded('options.release to "immediate"', "release: immediate");
    (draft.skipPlace ?? draft.place).warn(
      `a match can be held back while a run that started earlier still waits, ${wait}; set ${cure} to send it at once`,
    );
  }
  const { skip } = rule;
  if ("step" in skip && sites.some(({ link }) => link.kind === "guard" && link.name === skip.step)) {
    draft.skipPlace
      ?.inVendorForm("patternName")
      .warn(`${skip.step} is a NOT step and takes no events, so nothing is skipped`);
  }
}

function warnOfEndlessRuns({ window }: Rule, draft: Draft, sites: readonly PlacedLink[]): void {
  if (window?.type === "FIRST_AND_LAST" || isInstant(sites)) return;
  const unlimited = sites.filter(({ link }) => link.kind !== "guard" && link.max > 1 && link.gap === undefined);
  if (window) {
    for (const { place } of unlimited) {
      place.warn(
        `runs that wait to repeat this never expire, as ${place.worded("a PREVIOUS_AND_CURRENT window", "betweenSteps")} does not limit repeats; add ${place.worded("times.windowTime", "gap")}`,
      );
    }
  } else if (unlimited.length > 0 || sites.some(({ before }) => before.length > 0)) {
    draft.place
      .inVendorForm("window")
      .warn(
        `no window, so runs never expire: each is stored until it completes or reaches maxRunAge; add ${draft.place.worded("a window", "within")}`,
      );
  }
}

function warnOfFlood({ skip, options }: Rule, sites: readonly PlacedLink[]): void {
  if (options.suppress !== undefined) return;
  const [{ link, place }] = sites;
  if (sites.length === 1 && link.kind === "step" && link.min === 1 && !link.condition && !options.having) {
    place.warn("floods alerts: there is no condition, so every event is a match");
  } else if (skip.type === "NO_SKIP") {
    const loop = sites.find((site, index) => repeats(site.link) && (varies(site.link) || index === 0));
    loop?.place.warn(
      `can flood alerts: under ${place.worded("NO_SKIP", "noSkip")}, one burst of these events gives many overlapping matches; ${place.worded("use SKIP_PAST_LAST_EVENT or options.suppress", "remove afterMatch, or set suppress")}`,
    );
  }
}

function warnOfMultiplying({ options }: Rule, { link, place, before }: PlacedLink): void {
  if (link.kind === "guard") return;
  const limit = `past ${formatCount(options.maxRuns)} runs for a key, the oldest are dropped`;
  if (link.max > 1 && link.repeat === "SKIP_TILL_ANY") {
    place.warn(
      `multiplies runs: ${place.worded("repeating under SKIP_TILL_ANY", "repeats: any")} tries every combination, so each event that fits can double them; ${limit}`,
    );
  } else if (before.length > 0 && link.edge === "SKIP_TILL_ANY") {
    place.warn(
      `multiplies runs: under ${place.worded("SKIP_TILL_ANY", "follows: any")} each event that fits is combined with every waiting run; ${limit}`,
    );
  }
}

function warnOfOptions({ options }: Rule, draft: Draft, sites: readonly PlacedLink[]): void {
  // In the short form nearly every rule names its key, which is usually the deployment's own.
  if (options.keyBy && draft.place.reading.form === "vendor") {
    optionPlace(draft, "keyBy").warn(
      "these keys span partitions, which are read in no fixed order; deploy with event time, so that their events are put in order",
    );
  }
  const opaque = conditionsOf(sites, options.having).find(
    ({ fields, readsHistory }) => readsHistory && fields === null,
  );
  if (options.keep && opaque)
    optionPlace(draft, "keep").warn(
      `whole events are stored, because it is not known which fields ${opaque.text} reads`,
    );
}

/**
 * A match is held back when it completes while a run that started earlier still waits. If no condition reads a run's
 * own events, all runs treat an event alike, so an earlier run is never behind a later one. The exception is a run that
 * has split: its leading branch can end, and leave a slower branch waiting.
 */
function canBeHeld({ skip, options, window }: Rule, sites: readonly PlacedLink[]): boolean {
  if (skip.type === "NO_SKIP" || options.release === "immediate" || isInstant(sites)) return false;
  if (conditionsOf(sites, options.having).some(({ readsHistory }) => readsHistory)) return true;
  if (!sites.some(splitsRuns)) return false;
  // A run that skips the first step starts ahead of one that took it.
  if (isOptional(sites[0].link)) return true;
  const canEndBranch = ({ link, before }: PlacedLink): boolean =>
    link.kind !== "step" ||
    link.greedy ||
    link.until !== undefined ||
    link.gap !== undefined ||
    (before.length > 0 && link.edge === "STRICT");
  return (
    "step" in skip ||
    options.having !== undefined ||
    window?.type === "PREVIOUS_AND_CURRENT" ||
    sites.some(canEndBranch)
  );
}

function conditionsOf(sites: readonly PlacedLink[], having?: Condition): Condition[] {
  const own = (link: Link): (Condition | undefined)[] => [
    link.kind === "group" ? undefined : link.condition,
    link.kind === "guard" ? undefined : link.until,
  ];
  return [...sites.flatMap(({ link }) => own(link)), having].filter((condition) => condition !== undefined);
}

/** Warns where a function over earlier events names a step that cannot have any yet. */
export function warnOfEmptySteps(expression: PlacedExpression, sites: readonly PlacedLink[]): void {
  const { place, compiled } = expression;
  if (!compiled.readsHistory) return;
  const steps = sites.filter(({ link }) => link.kind !== "group");
  const own = steps.find((site) => site.place.holds(place));
  for (const { name, ...span } of compiled.steps) {
    const named = steps.find(({ link }) => link.name === name);
    if (named?.link.kind === "guard") {
      place.warn(`${name} is a NOT step, which never has events`, excerptOf(expression, span));
    } else if (own && named && !canHaveEvents(named, own, steps)) {
      place.warn(
        `${name} has no events yet when this is tested${named === own ? ": the event being tested does not count" : ""}`,
        excerptOf(expression, span),
      );
    }
  }
}

function canHaveEvents(named: PlacedLink, own: PlacedLink, steps: readonly PlacedLink[]): boolean {
  if (named.groups.some((group) => repeats(group) && own.groups.includes(group))) return true;
  return named === own ? repeats(own.link) : steps.indexOf(named) < steps.indexOf(own);
}
