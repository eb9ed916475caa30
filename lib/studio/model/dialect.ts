import { type Draft, type DraftNode, nodesOf } from "../../rule/model/draft";
import { freeName, rename } from "./chain";
import { setCount, setOnce } from "./count";
import { graphsOf, type Json, jsonOf, objectIn, setField } from "./document";
import { setSkip, setWindow } from "./settings";

/** What the per-node dialect puts on a node, and the standard form on the root. */
const OF_THE_RULE = ["window", "afterMatchStrategy", "afterMatchSkipStrategy"];

/**
 * Why the builder cannot edit a pattern. `broken`: its steps have no order. `dialect`: part of its meaning hangs on
 * where a step stands, so that moving or adding one would change more than it shows. `size`: typing would lag.
 */
export type Obstacle = "broken" | "dialect" | "size";

export const MOST_BUILT = 100;

export function obstacleIn(draft: Draft): Obstacle | undefined {
  const { nodes, conditions } = draft.place.reading;
  if (Math.max(nodes, conditions) > MOST_BUILT) return "size";
  if (graphsOf(draft).some(({ chain }) => chain.isBroken)) return "broken";
  return nodesOf(draft.chain).some((node) => isPerNode(node) || isExportedGroup(node)) ? "dialect" : undefined;
}

/** Moves a dialect's fields to their standard places, and keeps every other field. For a pattern without errors. */
export function standardize(draft: Draft): void {
  const nodes = nodesOf(draft.chain);
  const exported = nodes.filter(isExportedGroup);
  if (draft.window) setWindow(draft, draft.window);
  setSkip(draft, draft.skip);
  nodes.forEach(standardizeNode);
  for (const group of exported) {
    // Its count and condition were copies of its last step's, and count once it has a name of its own.
    setField(jsonOf(group), "condition", undefined);
    setOnce(group, false);
  }
  const namesakes = nodes.filter(({ name, group }) => group?.nodes.at(-1)?.name === name);
  for (const group of namesakes) rename(draft, group, freeName(draft, "group", 1));
}

function standardizeNode(node: DraftNode): void {
  const json = jsonOf(node);
  const quantifier = objectIn(json, "quantifier");
  if (json.untilCondition != null) quantifier.untilCondition = json.untilCondition;
  if (json.times != null) quantifier.times = json.times;
  if (json.graph != null) {
    const { nodes, edges } = json.graph as Json;
    Object.assign(json, { nodes, edges });
  }
  for (const name of [...OF_THE_RULE, "times", "untilCondition", "graph"]) delete json[name];
  delete quantifier.innerConsumingStrategy;
  setCount(node, {});
}

function isPerNode({ place, group }: DraftNode): boolean {
  const marks = ["times", "untilCondition", "graph", ...(group ? [] : OF_THE_RULE)];
  return marks.some((name) => place.find(name)) || place.at("quantifier").find("innerConsumingStrategy") !== undefined;
}

function isExportedGroup({ place, name, group }: DraftNode): boolean {
  return !place.find("graph") && group?.nodes.at(-1)?.name === name;
}
