import { HISTORY_FUNCTIONS } from "../../expression/functions/history";
import { type Draft, type DraftNode, isGuard, nodesOf } from "../../rule/model/draft";
import { graphJson, singleJson } from "../../rule/json/pattern-json";
import { isRecord } from "../../rule/json/place";
import type { EdgeType } from "../../rule/model/rule";
import { quote } from "./clauses";
import { isRepeated, setOnce } from "./count";
import { type Graph, graphsOf, type Json, jsonOf } from "./document";
import { layOut } from "./layout";
import { setSkip } from "./settings";

export type NodeKind = "step" | "guard" | "group";

const TEXT = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/.source;
/** Text is matched too, so that what only looks like a call inside it is passed over. */
const CALL_OR_TEXT = new RegExp(`(\\b(?:${HISTORY_FUNCTIONS.join("|")})\\s*\\(\\s*)(${TEXT})|${TEXT}`, "g");

/** A node, with the type of the edge into it. */
interface Link {
  readonly json: Json;
  readonly edge: EdgeType;
}

/** One step, and one alert for one incident. */
export function newPattern(): string {
  const pattern = graphJson("rule", []);
  const afterMatchStrategy = { type: "SKIP_PAST_LAST_EVENT", patternName: null };
  return layOut(JSON.stringify({ ...pattern, nodes: [stepJson("step1")], afterMatchStrategy }));
}

/** Adds a node at the end of a chain, and gives its name. */
export function addNode(draft: Draft, graph: Graph, kind: NodeKind): string {
  const name = freeName(draft, kind === "guard" ? "absent" : kind, kind === "step" ? stepsIn(draft) + 1 : 1);
  const inner = (): Json[] => [stepJson(freeName(draft, "step", stepsIn(draft) + 1))];
  const json =
    kind === "group"
      ? { name, type: "COMPOSITE", version: 1, quantifier: singleJson(), nodes: inner(), edges: [] }
      : stepJson(name);
  relink(graph, [...linksOf(graph), { json, edge: kind === "guard" ? "NOT_FOLLOW" : "SKIP_TILL_NEXT" }]);
  return name;
}

/** The first node has no edge, so a guard there would turn into a step that must happen. */
export function mayBeOrder(nodes: readonly DraftNode[]): boolean {
  return nodes.length > 0 && !isGuard(nodes[0]);
}

/** Makes the chain these of its nodes, in this order. */
export function reorder(graph: Graph, nodes: readonly DraftNode[]): void {
  relink(graph, nodes.map(linkOf));
}

export function setEdge(graph: Graph, node: DraftNode, edge: EdgeType): void {
  relink(
    graph,
    graph.chain.nodes.map((other) => (other === node ? { json: jsonOf(node), edge } : linkOf(other))),
  );
  if (isGuard({ ...node, edge }) && (isRepeated(node) || node.count.optional)) setOnce(node, false);
}

/** Why a node cannot have this name, if it cannot. */
export function nameFault(draft: Draft, node: DraftNode, name: string): string | undefined {
  if (name.trim() === "") return "A step needs a name.";
  const isTaken = nodesOf(draft.chain).some((other) => other !== node && other.name === name);
  return isTaken ? "Another step has this name." : undefined;
}

/** Also where edges, the skip strategy and functions such as `countOf('step')` name it. */
export function rename(draft: Draft, node: DraftNode, name: string): void {
  const graph = graphsOf(draft).find(({ chain }) => chain.nodes.includes(node))!;
  for (const edge of edgesOf(graph)) {
    for (const end of ["source", "target"]) if (edge[end] === node.name) edge[end] = name;
  }
  jsonOf(node).name = name;
  if (node.group) return;
  if ("step" in draft.skip && draft.skip.step === node.name) setSkip(draft, { ...draft.skip, step: name });
  renameInExpressions(draft.place.value, node.name, name);
}

function renameInExpressions(json: unknown, from: string, to: string): void {
  if (isRecord(json) && typeof json.expression === "string") {
    json.expression = json.expression.replace(CALL_OR_TEXT, (found, head?: string, step?: string) =>
      head && (step === quote(from) || step === `"${from}"`) ? head + quote(to) : found,
    );
  } else if (typeof json === "object" && json !== null) {
    for (const part of Object.values(json)) renameInExpressions(part, from, to);
  }
}

/** An edge that still leads to the same node is kept, with whatever else it holds. */
function relink(graph: Graph, links: readonly Link[]): void {
  const edges = edgesOf(graph);
  jsonOf(graph).nodes = links.map(({ json }) => json);
  jsonOf(graph).edges = links.slice(1).map(({ json, edge }, index) => ({
    ...edges.find(({ target }) => target === json.name),
    source: links[index].json.name,
    target: json.name,
    type: edge,
  }));
}

function edgesOf(graph: Graph): Json[] {
  return (jsonOf(graph).edges ?? []) as Json[];
}

function linksOf({ chain }: Graph): Link[] {
  return chain.nodes.map(linkOf);
}

function linkOf(node: DraftNode): Link {
  return { json: jsonOf(node), edge: node.edge };
}

function stepJson(name: string): Json {
  return { name, type: "ATOMIC", quantifier: singleJson(), condition: null };
}

function stepsIn({ chain }: Draft): number {
  return nodesOf(chain).filter(({ group }) => !group).length;
}

export function freeName({ chain }: Draft, stem: string, first: number): string {
  const taken = new Set(nodesOf(chain).map((node) => jsonOf(node).name));
  let number = first;
  while (taken.has(stem + number)) number++;
  return stem + number;
}
