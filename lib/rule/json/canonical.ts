import { formatFieldPath } from "../../core/field-path";
import type { Count, DraftChain, DraftCondition, DraftNode, DraftOptions } from "../model/draft";
import { RuleError } from "../model/fault";
import {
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
 * A pattern of any dialect in the vendor's form, with the same meaning. Throws a `RuleError` if its structure is
 * faulty. Expressions and class names are copied as they are, so no registry is needed.
 */
export function canonicalPattern(pattern: string | object): PatternJson {
  const reading = new Reading();
  const draft = readPattern(pattern, reading);
  if (!draft || reading.errors > 0) throw new RuleError(reading.faults, "the pattern");

  const { place, window, skip } = draft;
  const [name, description] = [place.at("name").value, place.at("description").value];
  const options = optionsJson(draft.options);
  return {
    ...chainJson(typeof name === "string" ? name : "rule", draft.chain),
    ...(typeof description === "string" && { description }),
    window: window ? { type: window.type, time: timeJson(window.size) } : null,
    afterMatchStrategy: { type: skip.type, patternName: "step" in skip ? skip.step : null },
    ...(Object.keys(options).length > 0 && { options }),
  };
}

function chainJson(name: string, { nodes }: DraftChain): PatternJson {
  return graphJson(
    name,
    nodes.map((node) => ({ node: nodeJson(node), edge: node.edge })),
  );
}

function nodeJson({ name, count, condition, group }: DraftNode): StepJson | PatternJson {
  const quantifier = quantifierJson(count);
  if (group) return { ...chainJson(name, group), quantifier };
  return { name, type: "ATOMIC", quantifier, condition: condition ? conditionJson(condition) : null };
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

function optionsJson({ keyBy, keep, having, suppress, ...plain }: DraftOptions): OptionsJson {
  return {
    ...(keyBy && { keyBy: keyBy.map(formatFieldPath) }),
    ...(having && { having: conditionJson(having) }),
    ...(suppress && { suppress: timeJson(suppress) }),
    ...(keep && { keep: keep.map(formatFieldPath) }),
    ...plain,
  };
}
