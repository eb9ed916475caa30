import type { Count, DraftChain, DraftNode } from "../model/draft";
import { LIMITS, overLimit } from "../model/limits";
import type { Place } from "./place";
import { readCondition } from "./read-condition";
import { ONCE, readCount } from "./read-count";
import { orderByEdges } from "./read-edges";
import { readEventScope } from "./read-options";

export const NODE_FIELDS = [
  ...[
    "name",
    "type",
    "quantifier",
    "condition",
    "nodes",
    "edges",
    "window",
    "afterMatchStrategy",
    "version",
    "options",
  ],
  ...["afterMatchSkipStrategy", "times", "untilCondition", "graph", "attributes", "engine"],
  ...["from", "keyBy", "by", "order", "atLeast"],
];
const INNER_GRAPH_FIELDS = ["nodes", "edges", "window", "name", "type", "version"];
const NODE_TYPES = ["ATOMIC", "COMPOSITE"] as const;
export const UNREADABLE: DraftChain = { nodes: [], isBroken: true };

/** A root whose steps come in any order is read as a rule of one such group. */
export function readRootGraph(root: Place): DraftChain {
  const isAnyOrder = readOrder(root);
  const chain = readGraph(root, 0, false, isAnyOrder);
  if (!isAnyOrder) return chain;
  const anyOrder = readAnyOrder(root, chain);
  const group: DraftNode = {
    place: root.aside(),
    name: "anyOrder",
    edge: "SKIP_TILL_NEXT",
    count: ONCE,
    group: chain,
    anyOrder,
  };
  return { nodes: [group], isBroken: false };
}

/** Whether the node's steps come in any order. */
function readOrder(node: Place): boolean {
  const isAny = node.find("order")?.oneOf(["ANY", "SEQUENCE"]) === "ANY";
  if (!isAny) node.find("atLeast")?.error("atLeast belongs to a group whose steps come in any order");
  return isAny;
}

export function readAnyOrder(node: Place, { nodes }: DraftChain): DraftNode["anyOrder"] {
  if (nodes.length > LIMITS.anyOrderMembers)
    node.error(overLimit("steps in any order", nodes.length, LIMITS.anyOrderMembers));
  return { atLeast: node.find("atLeast")?.integer(1, Math.max(1, nodes.length)) ?? nodes.length };
}

/** Reads `nodes` and `edges`, of the root or of a group. Steps in any order need no edges. */
function readGraph(graph: Place, depth: number, inPerNode: boolean, isAnyOrder: boolean): DraftChain {
  const items = admitNodes(graph.at("nodes"), graph, depth);
  if (!items) return UNREADABLE;

  const isPerNode = inPerNode || items.some(showsPerNodeDialect);
  const nodes = items.filter((item) => item.isObject(NODE_FIELDS)).map((item) => readNode(item, depth, isPerNode));
  const isNamed = nodes.length === items.length && nodes.every(({ name }) => name !== "");
  return isNamed ? orderByEdges(nodes, graph, isAnyOrder) : { nodes, isBroken: true };
}

/** The items of a list of nodes, unless there are none or the rule is past its limits. */
export function admitNodes(list: Place, graph: Place, depth: number): Place[] | undefined {
  const items = list.list();
  if (!items) return undefined;
  if (items.length === 0) return list.error("there must be at least one step");
  if (depth > LIMITS.groupDepth) return graph.error(overLimit("levels of groups", depth, LIMITS.groupDepth));
  if (graph.reading.nodes > LIMITS.nodes) return undefined;
  const total = (graph.reading.nodes += items.length);
  return total > LIMITS.nodes ? list.error(overLimit("steps and groups", total, LIMITS.nodes)) : items;
}

function showsPerNodeDialect(node: Place): boolean {
  return (
    (node.find("quantifier")?.find("innerConsumingStrategy") ?? node.find("graph") ?? node.find("times")) !== undefined
  );
}

function readNode(place: Place, depth: number, isPerNode: boolean): DraftNode {
  const name = (place.nodeName = place.at("name").text()) ?? "";
  const content = place.find("graph") ?? place.find("nodes");
  const type = place.find("type")?.oneOf(NODE_TYPES) ?? (content ? "COMPOSITE" : "ATOMIC");
  place.find("options")?.error("options belong on the root of the rule");
  for (const field of ["aggregates", "alert"]) place.find(field)?.error(`${field} must be on the root of the rule`);
  const isAnyOrder = readOrder(place);

  if (type === "COMPOSITE") {
    const group = readGroup(place, depth + 1, isPerNode, isAnyOrder);
    return {
      place,
      name,
      edge: "SKIP_TILL_NEXT",
      count: readGroupCount(place, group, isPerNode),
      condition: undefined,
      group,
      ...(isAnyOrder && { anyOrder: readAnyOrder(place, group) }),
      ...readEventScope(place),
    };
  }
  if (isAnyOrder) place.at("order").error("only a group has an order");
  if (content && (content.value as unknown[]).length !== 0)
    content.error("an ATOMIC node holds no steps; a group has type COMPOSITE");
  const count = readCount(place, isPerNode);
  const condition = place.find("condition");
  return {
    place,
    name,
    edge: "SKIP_TILL_NEXT",
    count,
    condition: condition && readCondition(condition),
    group: undefined,
    ...readEventScope(place),
  };
}

function readGroup(place: Place, depth: number, isPerNode: boolean, isAnyOrder: boolean): DraftChain {
  const graph = place.find("graph");
  if (!graph) return readGraph(place, depth, isPerNode, isAnyOrder);
  place.find("nodes")?.error("a group has its steps under nodes or under graph, but not both");
  return graph.isObject(INNER_GRAPH_FIELDS) ? readGraph(graph, depth, isPerNode, isAnyOrder) : UNREADABLE;
}

function readGroupCount(place: Place, group: DraftChain, isPerNode: boolean): Count {
  // The vendor's export names a group after its last step, and copies that step's quantifier and condition to it.
  if (!place.find("graph") && group.nodes.at(-1)?.name === place.nodeName) {
    const copied = readCount(place.aside(), isPerNode);
    if (copied.max > 1 || copied.optional) {
      place
        .at("quantifier")
        .warn(
          "a group named after its last step is the vendor's export, and happens once; rename the group for its quantifier to count",
        );
    }
    return ONCE;
  }
  place.find("condition")?.error("a group has no condition of its own; put it on the group's steps");
  const count = readCount(place, isPerNode);
  if (count.greedy) place.at("quantifier").error("GREEDY on a group is not supported");
  return count;
}
