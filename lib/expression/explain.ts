import { type Compiler, isComparison } from "./compiler/compiler";
import { EvaluationError, excerpt } from "./errors";
import { shorten } from "../core/text";
import type { Event, EvaluationContext } from "../core/event";
import { callsHistory, readHistoryCall } from "./functions/history";
import { stringifyJson } from "../core/json";
import { childrenOf, fetches, type Node, walk } from "./syntax/tree";
import { renewBudget } from "./values/budget";
import { toPlain } from "./values/containers";
import { Decimal } from "./values/decimal";
import { ComputedValue, type Value } from "./values/value";

const MOST_PARTS = 5;
const MOST_VALUES = 6;

/** Says why a condition holds or not for one event, by running its parts again. */
export class Explainer {
  constructor(
    private readonly compiler: Compiler,
    private readonly event: Event,
    private readonly context: EvaluationContext,
  ) {}

  explain(node: Node): string {
    let outcome: boolean | undefined;
    try {
      outcome = this.outcome(node);
    } catch (error) {
      return this.failure(node, error as EvaluationError);
    }
    if (node.kind === "logical") {
      const same = node.operands.filter((operand) => this.decides(operand, outcome));
      const deciding = outcome === (node.operator === "||") ? same.slice(0, 1) : same;
      const reasons = deciding.slice(0, MOST_PARTS).map((operand) => this.explain(operand));
      const more = deciding.length > MOST_PARTS ? [`and so were ${deciding.length - MOST_PARTS} more`] : [];
      return [...reasons, ...more].join("; ");
    }
    const verdict = `\`${this.source(node)}\` was ${outcome ?? "unknown"}`;
    if (node.kind === "not" && !fetches(node.operand) && node.operand.start > node.start) {
      return `${verdict}, because ${this.explain(node.operand)}`;
    }
    if (node.kind === "choice") {
      const holds = this.outcome(node.test);
      const arm = holds ? node.then : node.otherwise;
      const result = holds === undefined || arm.kind === "literal" ? "" : `; then ${this.explain(arm)}`;
      return this.explain(node.test) + result;
    }
    const values = this.values(node, outcome === undefined);
    return values === "" ? verdict : `${verdict}: ${values}`;
  }

  /** Whether this operand came out as the whole did. One that the evaluation never reached may fail. */
  private decides(operand: Node, outcome: boolean | undefined): boolean {
    try {
      return this.outcome(operand) === outcome;
    } catch {
      return false;
    }
  }

  private failure(root: Node, { span, message }: EvaluationError): string {
    let failed = root;
    walk(root, (node) => void (node.start === span?.start && node.end === span.end && (failed = node)));
    const values = this.values(failed, false);
    return values === "" ? message : `${message} (${values})`;
  }

  private outcome(node: Node): boolean | undefined {
    renewBudget();
    return this.compiler.condition(node, this.compiler.body(node))(this.event, this.context);
  }

  /** "amount is 480", for what a comparison computed and for each field read; if it is unknown, for those to blame. */
  private values(node: Node, unknown: boolean): string {
    const parts = isComparison(node) ? childrenOf(node).filter((side) => !usesVariables(side)) : [];
    walk(node, (part) => {
      const isSource = isInput(part) && !usesVariables(part);
      if (isSource) parts.push(part);
      return !isSource || (part.kind === "index" && part.key.kind !== "literal");
    });
    const found = new Map<string, readonly [Node, Value]>();
    for (const part of parts) {
      const source = this.source(part);
      if (found.has(source) || found.size > 10 * MOST_VALUES) continue;
      try {
        renewBudget();
        const value = this.compiler.value(part)(this.event, this.context);
        const worthSaying = value !== undefined || isInput(part);
        if (worthSaying && this.compiler.constantOf(part) === undefined) found.set(source, [part, value]);
      } catch {
        // A part that fails has no value to show; the parts inside it do.
      }
    }
    const blamed = unknown ? [...found].filter(([, [, value]]) => value == null) : [];
    return (blamed.length > 0 ? blamed : [...found])
      .slice(0, MOST_VALUES)
      .map(([source, [part, value]]) => this.state(source, part, value))
      .join(", ");
  }

  private state(source: string, node: Node, value: Value): string {
    if (value !== undefined) return `${source} is ${show(value)}`;
    if (node.kind === "aggregate") return `${source} has no value yet`;
    if (node.kind !== "call" || !callsHistory(node)) return `the event has no ${source}`;
    const { step, path } = readHistoryCall(node);
    const cause =
      this.context.eventsOf(step).length === 0 ? "has taken no event" : `has no event with ${path!.join(".")}`;
    return `${source} is unknown, as step ${step} ${cause}`;
  }

  private source(node: Node): string {
    return excerpt(this.compiler.text, node);
  }
}

/** Whether the part reads a value from the event, the run or an aggregate. */
function isInput(node: Node): boolean {
  return fetches(node) || callsHistory(node) || node.kind === "aggregate";
}

/** A part that reads a local variable has no single value to show, since the variable changes as a loop goes on. */
function usesVariables(node: Node): boolean {
  const bound = new Set<number>();
  let uses = false;
  walk(node, (part) => {
    if (part.kind === "lambda") part.slots.forEach((slot) => bound.add(slot));
    if (part.kind === "local" && !bound.has(part.slot)) uses = true;
  });
  return uses;
}

function show(value: Value): string {
  if (value instanceof Decimal || typeof value === "number") return shorten(String(value), 80);
  try {
    return shorten(stringifyJson(toPlain(value)), 80);
  } catch {
    return value instanceof ComputedValue ? value.noun : "too large to show";
  }
}
