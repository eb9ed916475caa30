import { formatFieldPath } from "../../core/field-path";
import type {
  Count,
  Draft,
  DraftAggregate,
  DraftAlert,
  DraftChain,
  DraftCondition,
  DraftExpression,
  DraftNode,
  DraftOptions,
} from "../model/draft";
import { RuleError } from "../model/fault";
import type { EventScope } from "../model/rule";
import {
  type AggregateJson,
  type AlertJson,
  type EventScopeJson,
  type ExpressionJson,
  type ConditionJson,
  graphJson,
  logicJson,
  type OptionsJson,
  type PatternJson,
  type QuantifierJson,
  type StepJson,
  subtypeJson,
  timeJson,
} from "./pattern-json";
import { Reading } from "./place";
import { readPattern } from "./read-pattern";

/**
 * A pattern of either form and any dialect in the vendor's form, with the same meaning. Throws a `RuleError` if its structure is
 * faulty. Expressions and class names are copied as they are, so no registry is needed.
 */
export function canonicalPattern(pattern: string | object): PatternJson {
  const draft = readValidDraft(pattern);
  const { place, window, skip, from, aggregates, alert } = draft;
  const [name, description] = [place.at("name").value, place.at("description").value];
  const options = optionsJson(draft.options);
  return {
    ...chainJson(typeof name === "string" ? name : "rule", draft.chain),
    ...(typeof description === "string" && { description }),
    window: window ? { type: window.type, time: timeJson(window.size) } : null,
    afterMatchStrategy: { type: skip.type, patternName: "step" in skip ? skip.step : null },
    ...(Object.keys(options).length > 0 && { options }),
    ...scopeJson({ from }),
    ...(aggregates.length > 0 && {
      aggregates: Object.fromEntries(aggregates.map((each) => [each.name, aggregateJson(each)])),
    }),
    ...(alert && { alert: alertJson(alert) }),
  };
}

/** Throws a `RuleError` if the pattern's structure is faulty. */
export function readValidDraft(pattern: string | object): Draft {
  const reading = new Reading();
  const draft = readPattern(pattern, reading);
  if (!draft || reading.errors > 0) throw new RuleError(reading.faults, "the pattern");
  return draft;
}

/** Whether the expression is only a field's name, which means the same in both languages. */
export function isBareField({ expression }: DraftExpression): boolean {
  return /^[a-z_]\w*$/i.test(expression) && !["nil", "null", "it"].includes(expression);
}

function chainJson(name: string, { nodes }: DraftChain): PatternJson {
  return graphJson(
    name,
    nodes.map((node) => ({ node: nodeJson(node), edge: node.edge })),
  );
}

function nodeJson(node: DraftNode): StepJson | PatternJson {
  const { name, count, condition, group, anyOrder } = node;
  const quantifier = quantifierJson(count);
  if (group)
    return {
      ...chainJson(name, group),
      quantifier,
      ...scopeJson(node),
      ...(anyOrder && { edges: [], order: "ANY", ...anyOrder }),
    };
  return {
    name,
    type: "ATOMIC",
    quantifier,
    condition: condition ? conditionJson(condition) : null,
    ...scopeJson(node),
  };
}

function scopeJson({ from, keyBy }: EventScope): EventScopeJson {
  return { ...(from !== undefined && { from }), ...(keyBy && { keyBy: keyBy.map(formatFieldPath) }) };
}

function aggregateJson(aggregate: DraftAggregate): AggregateJson {
  const { value, where, window, excludeCurrent, maxValues } = aggregate;
  return {
    [aggregate.function]: value ? expressionJson(value, "AVIATOR") : "*",
    window: timeJson(window),
    ...(where && { where: conditionJson(where) }),
    ...scopeJson(aggregate),
    ...(excludeCurrent && { excludeCurrent }),
    ...(maxValues && { maxValues }),
  };
}

function alertJson({ severity, owner, tags, message, values, language }: DraftAlert): AlertJson {
  const written = values.map(
    ({ name, value }) => [name, typeof value === "object" ? expressionJson(value, language) : value] as const,
  );
  return {
    ...(severity && { severity }),
    ...(owner && { owner }),
    ...(tags && { tags: [...tags] }),
    ...(message && { message }),
    ...(values.length > 0 && { values: Object.fromEntries(written) }),
    ...(language !== "AVIATOR" && { language }),
  };
}

function expressionJson(value: DraftExpression, languageOfBareText: string): ExpressionJson {
  const { type, expression } = value;
  return type === languageOfBareText || isBareField(value) ? expression : { type, expression };
}

function quantifierJson({ min, max, optional, greedy, repeat, gap, until }: Count): QuantifierJson {
  const isSingle = max === 1 && !until && !gap && repeat === "SKIP_TILL_NEXT";
  const properties: QuantifierJson["properties"] = [isSingle ? "SINGLE" : max === Infinity ? "LOOPING" : "TIMES"];
  if (optional) properties.push("OPTIONAL");
  if (greedy) properties.push("GREEDY");
  return {
    consumingStrategy: repeat,
    properties,
    times: isSingle ? null : { from: min, to: max === Infinity ? min : max, windowTime: gap ? timeJson(gap) : null },
    untilCondition: until ? conditionJson(until) : null,
  };
}

function conditionJson(condition: DraftCondition): ConditionJson {
  switch (condition.kind) {
    case "expression":
      return { type: condition.type, expression: condition.expression };
    case "class":
      return {
        type: "CLASS",
        className: condition.className,
        ...(condition.args.length > 0 && { args: [...condition.args] }),
      };
    case "subtype":
      return subtypeJson(condition.className);
    case "function":
      throw functionInJson(condition.place.path);
    default:
      return logicJson(condition.kind, condition.parts.map(conditionJson));
  }
}

export function functionInJson(path: string): RuleError {
  const message =
    "a function cannot be written as JSON: use an expression, or register it under conditions and give its className";
  return new RuleError([{ severity: "error", path, message }], "as JSON, the pattern");
}

function optionsJson({ keyBy, keep, having, suppress, warmUp, ...plain }: DraftOptions): OptionsJson {
  return {
    ...(keyBy && { keyBy: keyBy.map(formatFieldPath) }),
    ...(having && { having: conditionJson(having) }),
    ...(suppress && { suppress: timeJson(suppress) }),
    ...(keep && { keep: keep.map(formatFieldPath) }),
    ...(warmUp && { warmUp: timeJson(warmUp) }),
    ...plain,
  };
}
