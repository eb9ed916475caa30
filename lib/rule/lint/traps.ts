import { callsHistory, readHistoryCall } from "../../expression/functions/history";
import { implies } from "../../expression/lint/fixed-results";
import { walk } from "../../expression/syntax/tree";
import { excerptOf, type PlacedExpression } from "../compile/compile-condition";
import { ExpressionCondition } from "../compile/expression-condition";
import type { Draft } from "../model/draft";
import { formatCount } from "../model/limits";
import type { Condition, Rule, Step } from "../model/rule";
import { isInstant, isOptional, type PlacedLink } from "./site";

/** For each function over a run's events, an aggregate that gives its figure over a window. */
const AGGREGATE_FOR = new Map([
  ["countOf", "count"],
  ["sumOf", "sum"],
  ["avgOf", "avg"],
  ["minOf", "min"],
  ["maxOf", "max"],
  ["distinctOf", "countDistinct"],
  ["valuesOf", "count"],
]);

/** Warns of rules that are valid and read well, but give wrong alerts or none. */
export function warnOfTraps(
  rule: Rule,
  draft: Draft,
  sites: readonly PlacedLink[],
  expressions: readonly PlacedExpression[],
): void {
  const opening = openingSteps(sites);
  for (const expression of expressions) warnOfSuffixFigure(expression, opening);
  for (const { link, place } of opening) {
    if (link.min <= rule.options.maxRuns) continue;
    place.warn(
      `each event that fits starts a run, so a count of ${formatCount(link.min)} needs that many runs at once, but maxRuns is ${formatCount(rule.options.maxRuns)} and the rest are dropped; use a count aggregate, which needs no runs, or raise maxRuns`,
    );
  }
  sites.forEach(warnOfGreedyLoop);
  if (draft.place.reading.form === "short" && isInstant(sites))
    draft.window?.place.warn(
      "this has no effect on a rule of one event; to look back over time, use an aggregate with a window",
    );
}

type PlacedStep = PlacedLink & { readonly link: Step };

/** The steps at which a run can start. */
function openingSteps(sites: readonly PlacedLink[]): PlacedStep[] {
  const opens = ({ before, groups }: PlacedLink): boolean =>
    before.every(isOptional) && (groups.length === 0 || opens(sites.find(({ link }) => link === groups.at(-1))!));
  return sites.filter((site): site is PlacedStep => site.link.kind === "step" && opens(site));
}

function warnOfSuffixFigure(expression: PlacedExpression, opening: readonly PlacedStep[]): void {
  let isReported = expression.part === "alert" || !expression.compiled.readsHistory;
  walk(expression.compiled.tree, (node) => {
    if (isReported || node.kind !== "call" || !callsHistory(node) || !AGGREGATE_FOR.has(node.name)) return;
    const { step, path } = readHistoryCall(node);
    if (!opening.some(({ link }) => link.name === step && link.max === Infinity)) return;
    const kind = AGGREGATE_FOR.get(node.name);
    const example = `{ ${kind}: ${kind === "count" ? '"*"' : path!.join(".")}, window: 1h }`;
    expression.place.warn(
      `${node.name} does not see the whole window: each event of ${step} starts a run of its own, so this is also tested on just the latest few; for a figure over a window, use aggregates, such as ${example}`,
      excerptOf(expression, node),
    );
    isReported = true;
  });
}

function warnOfGreedyLoop({ link, place, after: [next] }: PlacedLink): void {
  if (link.kind !== "step" || !link.greedy || link.max !== Infinity || link.until) return;
  if (next?.kind !== "step" || next.optional || JSON.stringify(link.keyBy) !== JSON.stringify(next.keyBy)) return;
  if ((link.from !== undefined && link.from !== next.from) || !alwaysFitsToo(next.condition, link.condition)) return;
  place.warn(
    `this greedy loop also takes every event that fits ${next.name}, so the rule can never match; leave those events out of the loop's condition, or remove greedy`,
  );
}

/** Whether each event that fits `narrow` is sure to fit `wide`. False where that cannot be told. */
function alwaysFitsToo(narrow: Condition | undefined, wide: Condition | undefined): boolean {
  if (!wide || wide.text.trim() === "true" || wide.text === narrow?.text) return true;
  return (
    narrow instanceof ExpressionCondition &&
    wide instanceof ExpressionCondition &&
    implies(narrow.compiled, wide.compiled)
  );
}
