import { timeJson } from "../../rule/json/pattern-json";
import { type Draft, type DraftNode, nodesOf } from "../../rule/model/draft";
import { isShort, type Json, jsonOf, objectIn, setField } from "./document";
import { setVendorSkip, setVendorWindow } from "./write-form";

/** What the per-node dialect puts on a node, and the standard form on the root. */
const OF_THE_RULE = ["window", "afterMatchStrategy", "afterMatchSkipStrategy"];

/**
 * Why the builder cannot edit a pattern. `broken`: its steps cannot all be read, or have no order. `dialect`: part of
 * its meaning hangs on where a step stands, so that moving or adding one would change more than it shows. `size`:
 * typing would lag.
 */
export type Obstacle = "broken" | "dialect" | "size";

export const MOST_BUILT = 100;

export function obstacleIn(draft: Draft): Obstacle | undefined {
  const { nodes: count, conditions } = draft.place.reading;
  if (Math.max(count, conditions) > MOST_BUILT) return "size";
  const nodes = nodesOf(draft.chain);
  if (draft.chain.isBroken || nodes.some(({ group }) => group?.isBroken)) return "broken";
  return !isShort(draft) && nodes.some((node) => isPerNode(node) || isExportedGroup(node)) ? "dialect" : undefined;
}

/** Moves a dialect's fields to their standard places, and keeps every other field. For a pattern without errors. */
export function standardize(draft: Draft): void {
  const { window, skip } = draft;
  const nodes = nodesOf(draft.chain).filter((node) => jsonOf(node) !== jsonOf(draft));
  // Such a group's condition was a copy of its last step's, and would count once the group has a name of its own.
  for (const group of nodes.filter(isExportedGroup)) setField(jsonOf(group), "condition", undefined);
  if (window) setVendorWindow(jsonOf(draft), window.type, timeJson(window.size));
  setVendorSkip(jsonOf(draft), skip.type, "step" in skip ? skip.step : undefined);
  nodes.forEach(standardizeNode);

  const taken = new Set(nodes.map(({ name }) => name));
  let number = 0;
  for (const group of nodes.filter(isNamedAfterLastStep)) {
    while (taken.has(`group${++number}`));
    const holder = nodes.find((node) => node.group?.nodes.includes(group)) ?? draft;
    for (const edge of (jsonOf(holder).edges ?? []) as Json[])
      for (const end of ["source", "target"]) if (edge[end] === group.name) edge[end] = `group${number}`;
    jsonOf(group).name = `group${number}`;
  }
}

function standardizeNode(node: DraftNode): void {
  const { min, max, optional, greedy, repeat, gap, until } = node.count;
  const json = jsonOf(node);
  const quantifier = objectIn(json, "quantifier");
  const isSingle = max === 1 && !gap && !until && !greedy && repeat === "SKIP_TILL_NEXT";
  const kind = isSingle ? "SINGLE" : max === Infinity ? "LOOPING" : "TIMES";
  const times = { from: min, to: max === Infinity ? min : max, ...(gap && { windowTime: timeJson(gap) }) };
  quantifier.properties = [kind, optional && "OPTIONAL", greedy && "GREEDY"].filter(Boolean);
  quantifier.consumingStrategy = repeat;
  setField(quantifier, "times", isSingle ? undefined : times);
  setField(quantifier, "untilCondition", until && (json.untilCondition ?? quantifier.untilCondition));
  if (json.graph != null) {
    const { nodes, edges } = json.graph as Json;
    Object.assign(json, { nodes, edges });
  }
  for (const name of [...OF_THE_RULE, "times", "untilCondition", "graph"]) delete json[name];
  for (const name of ["details", "innerConsumingStrategy"]) delete quantifier[name];
}

function isPerNode({ place, group }: DraftNode): boolean {
  const marks = ["times", "untilCondition", "graph", ...(group ? [] : OF_THE_RULE)];
  return marks.some((name) => place.find(name)) || place.at("quantifier").find("innerConsumingStrategy") !== undefined;
}

function isExportedGroup(node: DraftNode): boolean {
  return !node.place.find("graph") && isNamedAfterLastStep(node);
}

function isNamedAfterLastStep({ name, group }: DraftNode): boolean {
  return group?.nodes.at(-1)?.name === name;
}
