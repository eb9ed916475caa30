// Walks an expression's syntax tree once, and makes a closure for each node from the closures of its children. On the
// way it notes the fields, steps, lists and aggregates that the expression reads. What Aviator and Groovy do differently
// comes from their `LanguageDefinition`.
import { ExpressionError, placeFailure, type Span } from "../errors";
import { overLimit } from "../../core/text";
import type { Event, EvaluationContext } from "../../core/event";
import type { ExpressionFunctions } from "../functions/registered";
import type { LanguageDefinition } from "../language";
import { fetches, MAX_DEPTH, type Node, type NodeOf, pathOf } from "../syntax/tree";
import { readOwn } from "../values/containers";
import type { Value } from "../values/value";
import { compileCall, compileMethod } from "./calls";
import { orDottedField } from "./dotted-field";
import { compileBinary } from "./operations";
import { compileBody, compileStatement } from "./statements";

export type Evaluator = (event: Event, context: EvaluationContext) => Value;

/** Gives true, false, or `undefined` for unknown. */
export type TruthEvaluator = (event: Event, context: EvaluationContext) => boolean | undefined;

/** The name of a step, a list or an aggregate, and where the expression gives it. */
export interface Mention extends Span {
  readonly name: string;
}

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">="]);

export function isComparison(node: Node): boolean {
  return node.kind === "binary" && COMPARISONS.has(node.operator);
}

/** Turns one expression's tree into closures. No text of a rule ever becomes JavaScript. */
export class Compiler {
  /** The variables' values. Nothing is recursive, so each variable needs only one place. */
  readonly slots: Value[] = [];
  readonly steps: Mention[] = [];
  readonly lists: Mention[] = [];
  readonly aggregates: Mention[] = [];
  /** How many nodes are compiled so far. A loop or a closure is charged this many steps for each pass through its body. */
  size = 0;
  callsRegistered = false;
  private depth = 0;
  private constants: Map<Node, Value> | undefined;

  constructor(
    readonly text: string,
    readonly language: LanguageDefinition,
    readonly functions: ExpressionFunctions | undefined,
  ) {}

  value(node: Node): Evaluator {
    if (++this.depth > MAX_DEPTH) {
      throw new ExpressionError(overLimit("levels of nesting", this.depth, MAX_DEPTH), node);
    }
    this.size++;
    const run = this.translate(node);
    this.depth--;
    return run;
  }

  /** The node's value as a condition. */
  condition(node: Node, run: Evaluator = this.value(node)): TruthEvaluator {
    if (node.kind === "logical" || node.kind === "not" || isComparison(node)) return run as TruthEvaluator;
    const { truth, lackingIsFalse } = this.language;
    const lacking = lackingIsFalse && fetches(node) ? false : undefined;
    return (event, context) => {
      const value = run(event, context);
      if (typeof value === "boolean") return value;
      try {
        return value === undefined ? lacking : truth(value);
      } catch (error) {
        throw placeFailure(error, this.text, node);
      }
    };
  }

  /** A whole script, in which `return` ends the run. */
  body(node: Node): Evaluator {
    return compileBody(this, node);
  }

  /** The value of a compiled node that is the same for every event; otherwise undefined. */
  constantOf(node: Node): Value {
    return node.kind === "literal" ? node.value : this.constants?.get(node);
  }

  constant(node: Node, value: Value): Evaluator {
    (this.constants ??= new Map()).set(node, value);
    return () => value;
  }

  private translate(node: Node): Evaluator {
    switch (node.kind) {
      case "literal":
        return compileLiteral(node.value);
      case "field":
        return compileField(node.name);
      case "aggregate":
        this.aggregates.push(node);
        return compileAggregate(node.name);
      case "local":
        return compileLocal(this.slots, node.slot);
      case "member":
      case "index":
        return orDottedField(this.access(node), pathOf(node));
      case "not":
        return negation(this.condition(node.operand));
      case "logical":
        return this.logical(node);
      case "binary":
        return compileBinary(this, node);
      case "choice":
        return choice(this.condition(node.test), this.value(node.then), this.value(node.otherwise));
      case "fallback":
        return fallback(this.value(node.value), this.value(node.otherwise), this.language.truth);
      case "call":
        return compileCall(this, node);
      case "method":
        return compileMethod(this, node);
      case "lambda":
        throw new ExpressionError("a lambda or closure can only be passed to a function that takes one", node);
      default:
        return compileStatement(this, node);
    }
  }

  private access(node: NodeOf<"member" | "index">): Evaluator {
    const { safe } = node;
    const target = this.value(node.target);
    const key = node.kind === "member" ? compileLiteral(node.name) : this.value(node.key);
    const read = (node.kind === "member" ? this.language.member : this.language.index) as LanguageDefinition["index"];
    return (event, context) => {
      const container = target(event, context);
      if (safe && container == null) return null;
      const name = key(event, context);
      if (container === undefined || name === undefined) return undefined;
      try {
        return read(container, name);
      } catch (error) {
        throw placeFailure(error, this.text, node);
      }
    };
  }

  /** SQL's three-valued logic: a decisive operand outweighs an unknown one, before it or after. */
  private logical(node: NodeOf<"logical">): TruthEvaluator {
    const decisive = node.operator === "||";
    const operands = node.operands.map((operand) => this.condition(operand));
    return (event, context) => {
      let result: boolean | undefined = !decisive;
      for (let at = 0; at < operands.length; at++) {
        const operand = operands[at](event, context);
        if (operand === decisive) return decisive;
        if (operand === undefined) result = undefined;
      }
      return result;
    };
  }
}

function compileLiteral(value: Value): Evaluator {
  return () => value;
}

function compileField(name: string): Evaluator {
  if (name === "event") return (event) => (Object.hasOwn(event, name) ? readOwn(event, name) : event);
  return (event) => readOwn(event, name);
}

function compileAggregate(name: string): Evaluator {
  return (_event, context) => context.aggregate?.(name);
}

function compileLocal(slots: readonly Value[], slot: number): Evaluator {
  return () => slots[slot];
}

function negation(operand: TruthEvaluator): TruthEvaluator {
  return (event, context) => {
    const value = operand(event, context);
    return value === undefined ? undefined : !value;
  };
}

function choice(test: TruthEvaluator, then: Evaluator, otherwise: Evaluator): Evaluator {
  return (event, context) => {
    const holds = test(event, context);
    return holds === undefined ? undefined : (holds ? then : otherwise)(event, context);
  };
}

function fallback(preferred: Evaluator, otherwise: Evaluator, truth: LanguageDefinition["truth"]): Evaluator {
  return (event, context) => {
    const value = preferred(event, context);
    return value !== undefined && truth(value) ? value : otherwise(event, context);
  };
}
