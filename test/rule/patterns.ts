import { readFileSync } from "node:fs";
import { join } from "node:path";
import { NO_HISTORY } from "../../lib/core/event";
import { checkRule } from "../../lib/rule/lint/check";
import { readRule } from "../../lib/rule/read-rule";

export const aviator = (expression) => ({ type: "AVIATOR", expression });
export const step = (name, more = {}) => ({ name, type: "ATOMIC", condition: aviator(`k == '${name}'`), ...more });
export const minutes = (size, type = "FIRST_AND_LAST") => ({ type, time: { unit: "MINUTES", size } });
export const counted = (properties, times = null, more = {}) => ({ quantifier: { properties, times, ...more } });
export const optional = counted(["SINGLE", "OPTIONAL"]);
export const loop = counted(["LOOPING"], { from: 1, to: 1 });

/** `chain(a, "STRICT", b, c)`: a string is the type of the next edge. */
export function chain(...parts) {
  const nodes = parts.filter((part) => typeof part !== "string");
  const edges = nodes.slice(1).map((node, index) => {
    const before = parts[parts.indexOf(node) - 1];
    return {
      source: nodes[index].name,
      target: node.name,
      type: typeof before === "string" ? before : "SKIP_TILL_NEXT",
    };
  });
  return { nodes, edges };
}

export const group = (name, graph, more = {}) => ({ name, type: "COMPOSITE", ...graph, ...more });
export const rowOf = (pattern, more = {}) => ({ id: "r", version: 1, pattern, ...more });
export const read = (pattern, registry = undefined) => readRule(rowOf(pattern), registry);
export const check = (pattern, options = undefined) => checkRule(rowOf(pattern), options);

export function ruleOf(pattern, registry = undefined) {
  const { rule, faults } = read(pattern, registry);
  expect(lines(faults, "error")).toEqual([]);
  return rule;
}

export const lines = (faults, severity) =>
  faults.filter((fault) => fault.severity === severity).map(({ path, message }) => `${path} ${message}`);
export const conditionOf = (condition, registry = undefined) =>
  ruleOf(chain(step("a", { condition })), registry).chain[0].condition;
export const fits = (condition, event, registry = undefined) =>
  conditionOf(condition, registry).test(event, NO_HISTORY);

/** A rule as plain data, to compare: conditions by their text, and groups without their names. */
export function meaningOf(rule) {
  return JSON.parse(
    JSON.stringify(rule, (_name, value) => {
      if (value?.test) return value.text;
      return value?.kind === "group" ? { ...value, name: undefined } : value;
    }),
  );
}

export function conformanceCases(name) {
  const text = readFileSync(join(__dirname, "../data/conformance", `${name}.jsonl`), "utf8");
  return text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}
