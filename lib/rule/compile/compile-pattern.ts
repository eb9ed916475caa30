// Turns a `Draft` into the parts of a `Rule`. The draft's shape stays as it is. Each condition, aggregate and part of the
// alert is compiled from its text or class name into a function, with the facts that the engine's index needs.
import { didYouMean } from "../../core/nearest";
import type { Place } from "../json/place";
import { unknownStep } from "../json/validity";
import { type Draft, type DraftNode, nodesOf, ruleScopeOf, scopedPartsOf, scopeWithin } from "../model/draft";
import type { KnownNames, Registry } from "../model/registry";
import { ALERTS_SOURCE, type EventScope, type Link, type Rule, type RuleOptions } from "../model/rule";
import { compileAggregate } from "./compile-aggregate";
import { compileAlert } from "./compile-alert";
import { compileCondition, excerptOf, type PlacedExpression, type CompileScope } from "./compile-condition";

export interface CompiledPattern {
  readonly parts: Omit<Rule, "id" | "version" | "tenant" | "process">;
  readonly expressions: readonly PlacedExpression[];
}

export const DEFAULT_OPTIONS: RuleOptions = { release: "ordered", shadow: false, onUpdate: "restart", maxRuns: 1_000 };

/** Also compiles a faulty draft, to find the faults in its conditions. The result then must not be run. */
export function compilePattern(draft: Draft, registry: Registry, owner: Pick<Rule, "id" | "tenant">): CompiledPattern {
  const expressions: PlacedExpression[] = [];
  const names = draft.aggregates.map(({ name }) => name);
  const scopeOf = (part: CompileScope["part"]): CompileScope => ({
    registry,
    expressions,
    part,
    aggregates: part === "aggregate" ? [] : names,
  });
  const defaults = ruleScopeOf(draft);

  const chain = draft.chain.nodes.map((node) => compileNode(node, defaults, scopeOf("step")));
  const { having, ...written } = draft.options;
  const options = {
    ...DEFAULT_OPTIONS,
    ...written,
    ...(having && { having: compileCondition(having, scopeOf("having")) }),
  };
  const aggregates = draft.aggregates.map((each) => compileAggregate(each, defaults, owner, scopeOf("aggregate")));
  const alert = draft.alert && compileAlert(draft.alert, scopeOf("alert"));
  checkNamedSteps(expressions, draft);

  const window = draft.window && { type: draft.window.type, size: draft.window.size };
  const lists = [...new Set(expressions.flatMap(({ compiled }) => compiled.lists.map(({ name }) => name)))];
  const sources = [...new Set(scopedPartsOf(draft).flatMap(({ from }) => from ?? []))];
  return { parts: { chain, window, skip: draft.skip, options, aggregates, alert, lists, sources }, expressions };
}

function compileNode(node: DraftNode, defaults: EventScope, scope: CompileScope): Link {
  const { name, edge, group, anyOrder } = node;
  const { min, max, optional, repeat, gap, greedy } = node.count;
  const events = scopeWithin(defaults, node);
  const condition = node.condition && compileCondition(node.condition, scope);
  const until = node.count.until && compileCondition(node.count.until, scope);
  const chain = group?.nodes.map((inner) => compileNode(inner, events, scope));
  if (edge === "NOT_FOLLOW" || edge === "NOT_NEXT") return { kind: "guard", name, edge, condition, ...events };
  if (!chain) return { kind: "step", name, edge, min, max, optional, repeat, gap, until, condition, greedy, ...events };
  return {
    kind: "group",
    name,
    edge,
    min,
    max,
    optional,
    repeat,
    gap,
    until,
    chain,
    ...(anyOrder && { order: "ANY", ...anyOrder }),
  };
}

function checkNamedSteps(expressions: readonly PlacedExpression[], { chain }: Draft): void {
  const steps = nodesOf(chain).flatMap((node) => (node.group ? [] : [node.name]));
  for (const expression of expressions) {
    for (const step of expression.compiled.steps) {
      const excerpt = excerptOf(expression, step);
      if (expression.part === "aggregate")
        expression.place.error("an aggregate reads only the event, not the steps of a run", excerpt);
      else if (!steps.includes(step.name)) expression.place.error(unknownStep(step.name, steps), excerpt);
    }
  }
}

/** Refuses each list and source that the rule names and that does not exist. */
export function checkKnownNames(draft: Draft, { expressions }: CompiledPattern, { lists, sources }: KnownNames): void {
  for (const expression of lists ? expressions : []) {
    for (const list of expression.compiled.lists) {
      if (lists!.includes(list.name)) continue;
      const hint = didYouMean(list.name, lists!) || "; load the list first, or give it to a tool with --list NAME=FILE";
      expression.place.error(`no list is named ${list.name}${hint}`, excerptOf(expression, list));
    }
  }
  if (!sources) return;
  const known = [...sources, ALERTS_SOURCE];
  const hint = sources.length > 0 ? `; the sources are ${sources.join(", ")}` : "; no sources are defined";
  const parts: readonly { place: Place; from?: string }[] = [draft, ...nodesOf(draft.chain), ...draft.aggregates];
  for (const { place, from } of parts) {
    if (from !== undefined && !known.includes(from))
      place.at("from").error(`no source is named ${from}${didYouMean(from, known) || hint}`);
  }
}
