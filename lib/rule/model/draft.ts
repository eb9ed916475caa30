import type { Place } from "../json/place";
import type { ConditionClass } from "./registry";
import type { EdgeType, Mode, Rule, RuleOptions, Skip } from "./rule";

/**
 * A pattern out of its dialect, but not yet checked as a whole or compiled. Each part knows where it was written.
 * Where a part was faulty, a harmless default stands in for it.
 */
export interface Draft {
  readonly place: Place;
  readonly chain: DraftChain;
  readonly window?: DraftWindow;
  readonly skip: Skip;
  readonly skipPlace?: Place;
  readonly options: DraftOptions;
}

export type DraftWindow = NonNullable<Rule["window"]> & { readonly place: Place };

/** Only the options that were written. */
export type DraftOptions = Partial<Omit<RuleOptions, "having">> & { readonly having?: DraftCondition };

export interface DraftChain {
  readonly nodes: readonly DraftNode[];
  /** The edges gave no order, so the nodes are as they were listed. */
  readonly isBroken: boolean;
}

export interface Count {
  readonly min: number;
  readonly max: number;
  readonly optional: boolean;
  readonly greedy: boolean;
  readonly repeat: Mode;
  readonly gap?: number;
  readonly until?: DraftCondition;
  /** Written as TIMES or LOOPING, even if for just one event. */
  readonly counted?: true;
}

export interface DraftNode {
  readonly place: Place;
  readonly name: string;
  /** Set when the chain is put in order. */
  edge: EdgeType;
  readonly count: Count;
  readonly condition?: DraftCondition;
  /** A group's own chain. */
  readonly group?: DraftChain;
}

export type DraftCondition = { readonly place: Place } & (
  | { readonly kind: "expression"; readonly type: "AVIATOR" | "GROOVY"; readonly expression: string }
  | { readonly kind: "class"; readonly className: string; readonly args: readonly string[] }
  | { readonly kind: "subtype"; readonly className: string }
  | { readonly kind: "function"; readonly definition: ConditionClass }
  | { readonly kind: "AND" | "OR" | "NOT"; readonly parts: readonly DraftCondition[] }
);

export function isGuard(node: DraftNode): boolean {
  return node.edge === "NOT_FOLLOW" || node.edge === "NOT_NEXT";
}

/** Every step, guard and group, in the rule's order, a group before what it holds. */
export function nodesOf(chain: DraftChain, found: DraftNode[] = []): DraftNode[] {
  for (const node of chain.nodes) {
    found.push(node);
    if (node.group) nodesOf(node.group, found);
  }
  return found;
}

/** The guards that no step follows, also where they close a last group. */
export function closingGuards({ nodes }: DraftChain): DraftNode[] {
  const last = nodes.findLastIndex((node) => !isGuard(node));
  const inner = nodes[last]?.group;
  return [...(inner ? closingGuards(inner) : []), ...nodes.slice(last + 1)];
}
