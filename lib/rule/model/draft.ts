import type { Place } from "../json/place";
import type { ConditionClass } from "./registry";
import type { Aggregate, AlertSpec, EdgeType, EventScope, Mode, Rule, RuleOptions, Skip } from "./rule";

/**
 * A pattern that has been read from either form, but is not yet checked as a whole or compiled. Each part knows where it was written.
 * Where a part was faulty, a harmless default stands in for it.
 */
export interface Draft {
  readonly place: Place;
  readonly chain: DraftChain;
  readonly window?: DraftWindow;
  readonly skip: Skip;
  readonly skipPlace?: Place;
  readonly options: DraftOptions;
  /** The default source of every step and aggregate. */
  readonly from?: string;
  readonly aggregates: readonly DraftAggregate[];
  readonly alert?: DraftAlert;
}

export type LanguageName = "AVIATOR" | "GROOVY";

export interface DraftExpression {
  readonly place: Place;
  readonly type: LanguageName;
  readonly expression: string;
}

/** As it was written: the defaults are not filled in. */
export interface DraftAggregate extends Pick<Aggregate, "name" | "function" | "window" | "from" | "keyBy"> {
  readonly place: Place;
  readonly value?: DraftExpression;
  readonly where?: DraftCondition;
  readonly excludeCurrent?: boolean;
  readonly maxValues?: number;
}

export interface DraftAlert extends Pick<AlertSpec, "severity" | "owner" | "tags"> {
  readonly place: Place;
  /** The language of the message, and of values that are bare text. */
  readonly language: LanguageName;
  readonly message?: string;
  readonly values: readonly { readonly name: string; readonly value: DraftExpression | number | boolean }[];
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

/** Its `from` and `keyBy` are as they were written: the defaults are not filled in. */
export interface DraftNode extends EventScope {
  readonly place: Place;
  readonly name: string;
  /** Set when the chain is put in order. */
  edge: EdgeType;
  readonly count: Count;
  readonly condition?: DraftCondition;
  /** A group's own chain. */
  readonly group?: DraftChain;
  /** Set on a group whose steps come in any order. */
  readonly anyOrder?: { readonly atLeast: number };
}

export type DraftCondition = { readonly place: Place } & (
  | ({ readonly kind: "expression" } & DraftExpression)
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

/** A part's own `from` and `keyBy`, or else those of what holds it. Only those that have a value are set. */
export function scopeWithin(outer: EventScope, { from = outer.from, keyBy = outer.keyBy }: EventScope): EventScope {
  return { ...(from !== undefined && { from }), ...(keyBy && { keyBy }) };
}

export function ruleScopeOf({ from, options }: Draft): EventScope {
  return { from, keyBy: options.keyBy };
}

export interface ScopedPart extends EventScope {
  readonly kind: "step" | "aggregate";
  readonly name: string;
  readonly place: Place;
}

/** Every step, guard and aggregate, with the defaults of its `from` and `keyBy` filled in. */
export function scopedPartsOf(draft: Draft): ScopedPart[] {
  const stepsOf = (chain: DraftChain, outer: EventScope): ScopedPart[] =>
    chain.nodes.flatMap((node) => {
      const scope = scopeWithin(outer, node);
      return node.group ? stepsOf(node.group, scope) : [{ kind: "step", name: node.name, place: node.place, ...scope }];
    });
  const rule = ruleScopeOf(draft);
  const aggregates = draft.aggregates.map((each): ScopedPart => ({
    kind: "aggregate",
    name: each.name,
    place: each.place,
    ...scopeWithin(rule, each),
  }));
  return [...stepsOf(draft.chain, rule), ...aggregates];
}

/** Where an option is written, or would be. */
export function optionPlace({ place }: Draft, name: keyof DraftOptions): Place {
  const ownKey = name === "keyBy" ? (place.find("by") ?? place.find("keyBy")) : undefined;
  return ownKey ?? place.inVendorForm("options").at(name);
}
