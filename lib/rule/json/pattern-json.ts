import { TIME_UNITS, type DurationUnit } from "../../core/duration";
import { FLINK_CONDITIONS, LOGIC_CLASSES, SUBTYPE_CLASS } from "./read-condition";
import type { AggregateFunction, EdgeType, Mode, Severity, Skip } from "../model/rule";

/** A pattern in the vendor's form, as this project writes it: the nodes in the order of the edges. */
export interface PatternJson extends EventScopeJson {
  name: string;
  type: "COMPOSITE";
  version: 1;
  description?: string;
  quantifier: QuantifierJson;
  nodes: (StepJson | PatternJson)[];
  edges: EdgeJson[];
  window: WindowJson | null;
  afterMatchStrategy: SkipJson;
  options?: OptionsJson;
  /** Only on a group. */
  order?: "ANY";
  atLeast?: number;
  /** Only on the root. */
  aggregates?: Record<string, AggregateJson>;
  alert?: AlertJson;
}

/** The root's key is written as `options.keyBy`. */
export interface EventScopeJson {
  from?: string;
  keyBy?: string[];
}

/** Bare text is Aviator. */
export type ExpressionJson = string | { type: "AVIATOR" | "GROOVY"; expression: string };

/** It has exactly one of the functions. */
export interface AggregateJson extends EventScopeJson, Partial<Record<AggregateFunction, ExpressionJson>> {
  window: TimeJson;
  where?: ConditionJson;
  excludeCurrent?: boolean;
  maxValues?: number;
}

export interface AlertJson {
  severity?: Severity;
  owner?: string;
  tags?: string[];
  message?: string;
  values?: Record<string, ExpressionJson | number | boolean>;
  /** Of the message, and of values that are bare text. The default is Aviator. */
  language?: "AVIATOR" | "GROOVY";
}

export interface StepJson extends EventScopeJson {
  name: string;
  type: "ATOMIC";
  quantifier: QuantifierJson;
  condition: ConditionJson | null;
}

export interface EdgeJson {
  source: string;
  target: string;
  type: EdgeType;
}

export interface QuantifierJson {
  consumingStrategy: Mode;
  properties: ("SINGLE" | "LOOPING" | "TIMES" | "GREEDY" | "OPTIONAL")[];
  times: { from: number; to: number; windowTime: TimeJson | null } | null;
  untilCondition: ConditionJson | null;
}

export interface TimeJson {
  unit: DurationUnit;
  size: number;
}

export interface WindowJson {
  type: "FIRST_AND_LAST" | "PREVIOUS_AND_CURRENT";
  time: TimeJson;
}

export interface SkipJson {
  type: Skip["type"];
  patternName: string | null;
}

export type ConditionJson =
  | { type: "AVIATOR" | "GROOVY"; expression: string }
  | { type: "CLASS"; className: string; args?: string[]; nestedConditions?: ConditionJson[]; subClassName?: string };

export interface OptionsJson {
  keyBy?: string[];
  timeouts?: boolean | "furthest";
  having?: ConditionJson;
  release?: "ordered" | "immediate";
  destination?: string;
  suppress?: TimeJson;
  shadow?: boolean;
  onUpdate?: "restart" | "drain";
  keep?: string[];
  maxRuns?: number;
  warmUp?: TimeJson;
}

/** In the largest unit that says it exactly. */
export function timeJson(milliseconds: number): TimeJson {
  const unit = TIME_UNITS.find(({ size }) => milliseconds % size === 0);
  return unit ? { unit: unit.name, size: milliseconds / unit.size } : { unit: "MILLISECONDS", size: milliseconds };
}

export function logicJson(kind: keyof typeof LOGIC_CLASSES, nestedConditions: ConditionJson[]): ConditionJson {
  return { type: "CLASS", className: `org.apache.${FLINK_CONDITIONS}${LOGIC_CLASSES[kind]}`, nestedConditions };
}

export function subtypeJson(subClassName: string): ConditionJson {
  return { type: "CLASS", className: `org.apache.${FLINK_CONDITIONS}${SUBTYPE_CLASS}`, subClassName };
}

export function singleJson(): QuantifierJson {
  return { consumingStrategy: "SKIP_TILL_NEXT", properties: ["SINGLE"], times: null, untilCondition: null };
}

/** A graph without a window, a count or a skip strategy. Each node comes with the type of the edge into it. */
export function graphJson(
  name: string,
  links: readonly { node: StepJson | PatternJson; edge: EdgeType }[],
): PatternJson {
  const nodes = links.map(({ node }) => node);
  const names = new Set(nodes.flatMap((node) => (node.type === "ATOMIC" ? [node.name] : [])));
  for (const group of nodes.filter((node) => node.type === "COMPOSITE")) {
    // A group that is named after its last step would be read as the vendor's export, and lose its count.
    const wanted = group.name;
    for (let n = 2; names.has(group.name) || group.name === group.nodes.at(-1)?.name; n++) group.name = `${wanted}${n}`;
    names.add(group.name);
  }
  const edges = links
    .slice(1)
    .map(({ node, edge }, index) => ({ source: nodes[index].name, target: node.name, type: edge }));
  const afterMatchStrategy: SkipJson = { type: "NO_SKIP", patternName: null };
  return {
    name,
    type: "COMPOSITE",
    version: 1,
    quantifier: singleJson(),
    nodes,
    edges,
    window: null,
    afterMatchStrategy,
  };
}
