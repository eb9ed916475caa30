import type { VNode } from "preact";
import { type DraftNode, isGuard } from "../../../rule/model/draft";
import type { EdgeType } from "../../../rule/model/rule";
import { addNode, mayBeOrder, nameFault, type NodeKind, rename, reorder, setEdge } from "../../model/chain";
import { type Graph, graphOf, jsonOf, setField } from "../../model/document";
import { Select, TextField } from "../controls/fields";
import { Icon, IconButton } from "../controls/icon";
import { cardOf, focusSoon, useBuilder } from "./builder-context";
import { Condition } from "./condition";
import { FaultList } from "./faults";
import { hueOf } from "./marks";
import { Repeats } from "./repeats";

interface CardProps {
  readonly graph: Graph;
  readonly node: DraftNode;
  readonly number: string;
}

const STEP_EDGES: Partial<Record<EdgeType, string>> = {
  SKIP_TILL_NEXT: "comes later",
  STRICT: "comes straight after",
  SKIP_TILL_ANY: "comes later, trying each",
};
const EDGES = { ...STEP_EDGES, NOT_FOLLOW: "must not happen", NOT_NEXT: "must not come next" };
const ADDITIONS: Record<NodeKind, string> = { step: "Step", guard: "Must not happen", group: "Group of steps" };

/** The cards of the rule's steps, or of a group's. */
export function Chain({ graph, prefix = "" }: { graph: Graph; prefix?: string }): VNode {
  const { draft, edit } = useBuilder();
  const add = (kind: NodeKind): void =>
    edit(() => {
      const name = addNode(draft, graph, kind);
      focusSoon(() => cardOf(name)?.querySelector("input"));
    });
  return (
    <div class="stack">
      {graph.chain.nodes.map((node, index) => (
        <Card key={index} {...{ graph, node }} number={`${prefix}${index + 1}`} />
      ))}
      <div class="row">
        {(Object.keys(ADDITIONS) as NodeKind[]).map((kind) => (
          <button key={kind} type="button" aria-label={`Add: ${ADDITIONS[kind]}`} onClick={() => add(kind)}>
            <Icon name="add" /> {ADDITIONS[kind]}
          </button>
        ))}
      </div>
    </div>
  );
}

function Card({ graph, node, number }: CardProps): VNode {
  const { draft, faultsAt, edit } = useBuilder();
  const group = graphOf(node);
  const setName = (typed: string): void => {
    const fault = nameFault(draft, node, typed.trim());
    if (fault) throw new Error(fault);
    edit(() => rename(draft, node, typed.trim()));
  };
  return (
    <section
      class="panel card"
      aria-label={`Step ${number}`}
      data-step={node.name}
      data-hue={group ? "none" : hueOf(draft, node.name)}
    >
      <header>
        <span class="ordinal">{number}</span>
        <TextField label="Name" bare kind="name" value={node.name} onChange={setName} />
        {node !== graph.chain.nodes[0] && (
          <Select
            label="Order"
            bare
            options={group && !isGuard(node) ? STEP_EDGES : EDGES}
            value={node.edge}
            onChange={(edge) => edit(() => setEdge(graph, node, edge))}
          />
        )}
        <Moves {...{ graph, node }} />
      </header>
      <div class="stack">
        {group ? (
          <Chain graph={group} prefix={`${number}.`} />
        ) : (
          <Condition
            label="Which events"
            absence="Any event"
            json={jsonOf(node).condition}
            set={(json) => setField(jsonOf(node), "condition", json)}
          />
        )}
        {!isGuard(node) && <Repeats node={node} />}
        <FaultList step={node.name} faults={faultsAt(node)} />
      </div>
    </section>
  );
}

function Moves({ graph, node }: Omit<CardProps, "number">): VNode {
  const { edit } = useBuilder();
  const { nodes } = graph.chain;
  const index = nodes.indexOf(node);
  const others = nodes.toSpliced(index, 1);
  const movedTo = (to: number): DraftNode[] => (to in nodes ? others.toSpliced(to, 0, node) : []);
  const moves = [
    { icon: "up", label: "Move up", order: movedTo(index - 1) },
    { icon: "down", label: "Move down", order: movedTo(index + 1) },
    { icon: "remove", label: "Remove step", order: others },
  ] as const;
  const move = ({ order, label }: (typeof moves)[number]): void => {
    edit(() => reorder(graph, order));
    const { name } = order.includes(node) ? node : order[Math.max(0, index - 1)];
    focusSoon(() => cardOf(name)?.querySelector(order.includes(node) ? `[aria-label="${label}"]` : "input"));
  };
  return (
    <span class="push">
      {moves.map((each) => (
        <IconButton key={each.icon} {...each} disabled={!mayBeOrder(each.order)} onClick={() => move(each)} />
      ))}
    </span>
  );
}
