import type { Count, DraftNode } from "../../rule/model/draft";
import { type QuantifierJson, timeJson } from "../../rule/json/pattern-json";
import { type Json, jsonOf, objectIn, setField } from "./document";

export type Repeats = Omit<Count, "until">;

/** Also where the count is 1, but there are settings that only a repeat can have. */
export function isRepeated({ count: { max, gap, until, repeat } }: Pick<DraftNode, "count">): boolean {
  return max > 1 || gap !== undefined || until !== undefined || repeat !== "SKIP_TILL_NEXT";
}

/** Changes how often a step or group happens, and keeps the rest of its quantifier. */
export function setCount(node: DraftNode, change: Partial<Repeats>): void {
  const count = { ...node.count, ...change };
  const { min, max, optional, greedy, repeat, gap } = count;
  if (!isRepeated({ count }) && !greedy) return setOnce(node, optional);
  const quantifier = withProperties(node, max === Infinity ? "LOOPING" : "TIMES", optional, greedy);
  quantifier.consumingStrategy = repeat;
  const times = objectIn(quantifier, "times");
  Object.assign(times, { from: min, to: max === Infinity ? min : max });
  if ("gap" in change) setField(times, "windowTime", gap === undefined ? undefined : timeJson(gap));
}

/** What only a repeat can have goes. */
export function setOnce(node: DraftNode, optional = node.count.optional): void {
  const quantifier = withProperties(node, "SINGLE", optional, false);
  setField(quantifier, "times", undefined);
  setField(quantifier, "untilCondition", undefined);
}

function withProperties(
  node: DraftNode,
  kind: QuantifierJson["properties"][0],
  optional: boolean,
  greedy: boolean,
): Json {
  const quantifier = objectIn(jsonOf(node), "quantifier");
  quantifier.properties = [kind, optional && "OPTIONAL", greedy && "GREEDY"].filter(Boolean);
  setField(quantifier, "details", undefined);
  return quantifier;
}
