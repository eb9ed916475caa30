import { compileCondition, type PlacedExpression, type Scope } from "./compile-condition";
import { type Draft, type DraftChain, type DraftNode, nodesOf } from "../model/draft";
import { namedSteps } from "./expression-condition";
import type { Registry } from "../model/registry";
import type { Link, Rule, RuleOptions } from "../model/rule";
import { unknownStep } from "../json/validity";

export interface CompiledPattern extends Pick<Rule, "chain" | "window" | "skip" | "options"> {
  readonly expressions: readonly PlacedExpression[];
}

export const DEFAULT_OPTIONS: RuleOptions = { release: "ordered", shadow: false, onUpdate: "restart", maxRuns: 1_000 };

/** Also compiles a faulty draft, to find the faults in its conditions. The result then must not be run. */
export function compilePattern(draft: Draft, registry: Registry): CompiledPattern {
  const scope: Scope = { registry, expressions: [] };
  const chain = draft.chain.nodes.map((node) => compileNode(node, scope));
  const { having, ...written } = draft.options;
  const options = { ...DEFAULT_OPTIONS, ...written, ...(having && { having: compileCondition(having, scope) }) };
  for (const expression of scope.expressions) checkNamedSteps(expression, draft.chain);
  const window = draft.window && { type: draft.window.type, size: draft.window.size };
  return { chain, window, skip: draft.skip, options, expressions: scope.expressions };
}

function compileNode(node: DraftNode, scope: Scope): Link {
  const { name, edge, group } = node;
  const { min, max, optional, repeat, gap, greedy } = node.count;
  const condition = node.condition && compileCondition(node.condition, scope);
  const until = node.count.until && compileCondition(node.count.until, scope);
  const chain = group?.nodes.map((inner) => compileNode(inner, scope));
  if (edge === "NOT_FOLLOW" || edge === "NOT_NEXT") return { kind: "guard", name, edge, condition };
  if (chain) return { kind: "group", name, edge, min, max, optional, repeat, gap, until, chain };
  return { kind: "step", name, edge, min, max, optional, repeat, gap, until, condition, greedy };
}

function checkNamedSteps({ place, text, compiled }: PlacedExpression, chain: DraftChain): void {
  if (compiled.steps.length === 0) return;
  const steps = nodesOf(chain).flatMap((node) => (node.group ? [] : [node.name]));
  for (const { name, start, end } of namedSteps(compiled)) {
    if (!steps.includes(name)) place.error(unknownStep(name, steps), { text, start, end });
  }
}
