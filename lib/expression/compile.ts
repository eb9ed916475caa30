import { AVIATOR } from "./aviator/language";
import { Compiler, type Run, type StepMention } from "./compiler/compiler";
import { ExpressionError, placeFailure } from "./errors";
import { overLimit } from "../core/text";
import { type Event, type FieldPath, type History, NO_HISTORY } from "../core/event";
import { Explainer } from "./explain";
import { equalitiesOf, fieldsOf, isFieldEqualToLiteral, readsHistory } from "./facts";
import type { ExpressionFunctions } from "./functions/registered";
import { GROOVY } from "./groovy/language";
import { Finder, truth } from "./groovy/objects";
import type { Language } from "./language";
import { nearnessOf } from "./nearness";
import type { Equality, Predicate } from "./predicate";
import { conjunctsOf, type Node } from "./syntax/tree";
import { renewBudget } from "./values/budget";
import { toPlain } from "./values/containers";
import type { Value } from "./values/value";

export { EvaluationError, ExpressionError } from "./errors";
export type { ExpressionFunction, ExpressionFunctions } from "./functions/registered";

const MAX_LENGTH = 65_536;

export interface ExpressionSource {
  /** AVIATOR or GROOVY, in any letter case. */
  readonly type: string;
  readonly expression: string;
}

export interface CompileOptions {
  /** Functions to add to the language, by the names that expressions call them. */
  readonly functions?: ExpressionFunctions;
}

/** A condition in Aviator or Groovy, ready to run. */
export class CompiledExpression implements Predicate {
  readonly tree: Node;
  /** The steps whose events it reads. */
  readonly steps: readonly StepMention[];
  readonly readsHistory: boolean;
  readonly isPure: boolean;
  readonly test: Predicate["test"];
  readonly mayFit: Predicate["mayFit"];
  readonly equalities: readonly Equality[];
  readonly isEquality: boolean;
  readonly #compiler: Compiler;
  readonly #run: Run;
  #fields: readonly FieldPath[] | null | undefined;

  constructor(
    readonly source: ExpressionSource,
    readonly options: CompileOptions,
  ) {
    const { expression } = source;
    const language = languageOf(source);
    if (expression.length > MAX_LENGTH) {
      const excess = { start: MAX_LENGTH, end: expression.length };
      throw new ExpressionError(overLimit("characters", expression.length, MAX_LENGTH), excess);
    }
    renewBudget();
    const tree = (this.tree = language.parse(expression));
    const compiler = (this.#compiler = new Compiler(expression, language, options.functions));
    this.#run = compiler.body(tree);
    this.readsHistory = compiler.steps.length > 0;
    this.isPure = !compiler.callsRegistered;
    this.steps = compiler.steps;
    const whole = compiler.condition(tree, this.#run);
    renewBudget();
    this.equalities = equalitiesOf(tree, compiler);
    this.isEquality = this.equalities.length === 1 && isFieldEqualToLiteral(tree);
    renewBudget();
    const gate = this.readsHistory ? compiler.condition(gateTree(tree)) : whole;
    const mayFit = (this.mayFit = (event): boolean => {
      renewBudget();
      try {
        return gate(event, NO_HISTORY) === true;
      } catch {
        return true;
      }
    });
    const holds = (event: Event, history: History): boolean => {
      renewBudget();
      return whole(event, history) === true;
    };
    // Asking the gate first means that a part over earlier events cannot fail on an event that `mayFit` turns away.
    this.test = this.readsHistory ? (event, history): boolean => mayFit(event) && holds(event, history) : holds;
  }

  get fields(): readonly FieldPath[] | null {
    return this.#fields === undefined ? (this.#fields = fieldsOf(this.tree)) : this.#fields;
  }

  /** The value of a part of `tree` that is the same for every event; otherwise undefined. */
  constantOf(node: Node): Value {
    return this.#compiler.constantOf(node);
  }

  /** The result as a JSON value; undefined if it is unknown. */
  value(event: Event, history: History = NO_HISTORY): unknown {
    renewBudget();
    try {
      const value = this.#run(event, history);
      return value instanceof Finder ? truth(value) : toPlain(value);
    } catch (error) {
      throw placeFailure(error, this.source.expression, this.tree);
    }
  }

  nearness(event: Event, history: History): number {
    const { text, language, functions } = this.#compiler;
    return nearnessOf(this.tree, new Compiler(text, language, functions), event, history);
  }

  readonly explain = (event: Event, history: History): string => {
    const { text, language, functions } = this.#compiler;
    const explainer = new Explainer(new Compiler(text, language, functions), event, history);
    if (!this.readsHistory || this.mayFit(event)) return explainer.explain(this.tree);
    return explainer.explain(gateTree(this.tree));
  };
}

export function languageOf({ type = "AVIATOR" }: ExpressionSource): Language {
  const name = String(type).toUpperCase();
  if (name === "AVIATOR") return AVIATOR;
  if (name === "GROOVY") return GROOVY;
  throw new ExpressionError(`unknown language ${JSON.stringify(type)}; write AVIATOR or GROOVY`, { start: 0, end: 0 });
}

/** The parts that must hold and that read only the event. */
function gateTree(tree: Node): Node {
  const operands = conjunctsOf(tree).filter((conjunct) => !readsHistory(conjunct));
  return { kind: "logical", operator: "&&", operands, start: tree.start, end: tree.end };
}

/** Throws an ExpressionError that says where the expression is wrong, and what to write instead. */
export function compileExpression(source: ExpressionSource, options: CompileOptions = {}): CompiledExpression {
  return new CompiledExpression(source, options);
}

/** The value of an expression for one event; undefined if it is unknown. Throws if it is refused, or fails. */
export function evaluate(source: ExpressionSource, event: Event, options?: CompileOptions): unknown {
  return compileExpression(source, options).value(event);
}
