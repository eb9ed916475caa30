import type { DraftChain, DraftNode } from "../model/draft";
import { didYouMean } from "../../core/nearest";
import { inWords, type Place } from "./place";
import { MODES } from "./read-count";

const EDGE_TYPES = [...MODES, "NOT_FOLLOW", "NOT_NEXT"] as const;
const EDGE_FIELDS = ["source", "target", "type", "attributes"];

/** Puts a graph's nodes in the order of its edges, which must make one chain of them all. */
export function orderByEdges(nodes: readonly DraftNode[], graph: Place, isAnyOrder: boolean): DraftChain {
  const byName = new Map<string, DraftNode>();
  for (const node of nodes) {
    if (byName.has(node.name))
      node.place.at("name").error(`two nodes are named ${node.name}, so an edge cannot tell them apart`);
    byName.set(node.name, node);
  }
  if (byName.size < nodes.length) return { nodes, isBroken: true };

  const errorsBefore = graph.reading.errors;
  const next = readEdges(graph, byName);
  if (graph.reading.errors > errorsBefore) return { nodes, isBroken: true };
  if (isAnyOrder) return { nodes, isBroken: false };

  const targets = new Set(next.values());
  const firsts = nodes.filter((node) => !targets.has(node));
  const ordered: DraftNode[] = [];
  for (let node: DraftNode | undefined = firsts[0]; node; node = next.get(node)) ordered.push(node);
  if (ordered.length === nodes.length) return { nodes: ordered, isBroken: false };

  graph
    .at("edges")
    .error(
      firsts.length > 1
        ? `there are ${firsts.length === 2 ? "two" : firsts.length} first steps, ${namesOf(firsts)}; the edges must join all nodes into one chain`
        : `the edges go round in a circle through ${namesOf(nodes.filter((node) => !ordered.includes(node)))}; to repeat steps, put them in a group`,
    );
  return { nodes, isBroken: true };
}

/** Gives each node's successor, and sets the type of the edge into each. */
function readEdges(graph: Place, byName: ReadonlyMap<string, DraftNode>): Map<DraftNode, DraftNode> {
  const next = new Map<DraftNode, DraftNode>();
  const previous = new Map<DraftNode, DraftNode>();
  for (const edge of graph.find("edges")?.list() ?? []) {
    if (!edge.isObject(EDGE_FIELDS)) continue;
    const source = readEnd(edge.at("source"), byName);
    const target = readEnd(edge.at("target"), byName);
    const type = edge.find("type")?.oneOf(EDGE_TYPES) ?? "SKIP_TILL_NEXT";
    if (!source || !target) continue;

    if (next.get(source) === target && target.edge === type) edge.warn("this edge is written twice");
    else if (next.has(source)) edge.error(`two edges leave ${source.name}; a rule is one chain, without branches`);
    else if (previous.has(target))
      edge.error(`two edges lead to ${target.name}; a rule is one chain, without branches`);
    next.set(source, target);
    previous.set(target, source);
    target.edge = type;
  }
  return next;
}

function readEnd(place: Place, byName: ReadonlyMap<string, DraftNode>): DraftNode | undefined {
  const name = place.text();
  if (name === undefined) return undefined;
  return (
    byName.get(name) ?? place.error(`no node of this graph is named ${name}${didYouMean(name, [...byName.keys()])}`)
  );
}

function namesOf(nodes: readonly DraftNode[]): string {
  return inWords(
    nodes.map(({ name }) => name),
    "and",
  );
}
