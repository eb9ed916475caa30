/**
 * Turns the text of an Aviator or Groovy expression into a function, in three stages:
 *
 * 1. The language's parser makes a syntax tree, whose shape both languages share (`syntax/tree.ts`).
 * 2. The compiler turns each node into a closure (`compiler/`), and asks the language what each operator means.
 * 3. `facts.ts` reads from the tree what lets the engine skip work: the fields read, and the values that they must equal.
 *
 * Logic has three values, as in SQL: a missing field is unknown (`undefined`), and an unknown condition does not fit.
 */
import { AVIATOR } from "./aviator/language";
import { Compiler, type Evaluator, type Mention } from "./compiler/compiler";
import { ExpressionError, placeFailure } from "./errors";
import { overLimit } from "../core/text";
import { type Event, type FieldPath, type EvaluationContext, NO_HISTORY } from "../core/event";
import { Explainer } from "./explain";
import { equalitiesOf, fieldsOf, isFieldEqualToLiteral, readsContext } from "./facts";
import type { ExpressionFunctions } from "./functions/registered";
import { GROOVY } from "./groovy/language";
import { RegexMatches, truth } from "./groovy/objects";
import type { LanguageDefinition } from "./language";
import { nearnessOf } from "./nearness";
import { type Equality, needsContext, type Predicate, type FieldRange } from "./predicate";
import { rangesOf } from "./ranges";
import { conjunctsOf, type Node, walk } from "./syntax/tree";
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
  /** The names of the rule's aggregates. Each is a variable, which hides an event's field of that name. */
  readonly aggregates?: readonly string[];
}

/** A condition in Aviator or Groovy, ready to run. */
export class CompiledExpression implements Predicate {
  readonly tree: Node;
  /** The steps whose events it reads. */
  readonly steps: readonly Mention[];
  readonly lists: readonly Mention[];
  readonly aggregates: readonly Mention[];
  readonly readsHistory: boolean;
  readonly readsAggregates: boolean;
  readonly readsLists: boolean;
  readonly isPure: boolean;
  readonly test: Predicate["test"];
  readonly mayFit: Predicate["mayFit"];
  readonly equalities: readonly Equality[];
  readonly isEquality: boolean;
  readonly #compiler: Compiler;
  readonly #run: Evaluator;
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
    if (options.aggregates?.length) markAggregates(tree, options.aggregates);
    const compiler = (this.#compiler = new Compiler(expression, language, options.functions));
    this.#run = compiler.body(tree);
    this.readsHistory = compiler.steps.length > 0;
    this.readsAggregates = compiler.aggregates.length > 0;
    this.readsLists = compiler.lists.length > 0;
    this.isPure = !compiler.callsRegistered && !this.readsLists;
    this.steps = compiler.steps;
    this.lists = compiler.lists;
    this.aggregates = compiler.aggregates;
    const whole = compiler.condition(tree, this.#run);
    renewBudget();
    this.equalities = equalitiesOf(tree, compiler);
    this.isEquality = this.equalities.length === 1 && isFieldEqualToLiteral(tree);
    renewBudget();
    const precheck = needsContext(this) ? compiler.condition(eventOnlyPart(tree)) : whole;
    const mayFit = (this.mayFit = (event): boolean => {
      renewBudget();
      try {
        return precheck(event, NO_HISTORY) === true;
      } catch {
        return true;
      }
    });
    const holds = (event: Event, context: EvaluationContext): boolean => {
      renewBudget();
      return whole(event, context) === true;
    };
    // `mayFit` goes first, so that a part that reads the context cannot fail on an event that `mayFit` turns away.
    this.test = needsContext(this) ? (event, context): boolean => mayFit(event) && holds(event, context) : holds;
  }

  get fields(): readonly FieldPath[] | null {
    return this.#fields === undefined ? (this.#fields = fieldsOf(this.tree)) : this.#fields;
  }

  ranges(): FieldRange[] {
    return rangesOf(this.tree, this.#compiler);
  }

  /** The value of a part of `tree` that is the same for every event; otherwise undefined. */
  constantOf(node: Node): Value {
    return this.#compiler.constantOf(node);
  }

  /** The result as a JSON value; undefined if it is unknown. */
  value(event: Event, context: EvaluationContext = NO_HISTORY): unknown {
    try {
      return toPlain(this.compute(event, context));
    } catch (error) {
      throw placeFailure(error, this.source.expression, this.tree);
    }
  }

  /** The result as the languages compute with it, so that `5.0` stays a decimal; undefined if it is unknown. */
  compute(event: Event, context: EvaluationContext = NO_HISTORY): Value {
    renewBudget();
    const value = this.#run(event, context);
    return value instanceof RegexMatches ? truth(value) : value;
  }

  nearness(event: Event, context: EvaluationContext): number {
    const { text, language, functions } = this.#compiler;
    return nearnessOf(this.tree, new Compiler(text, language, functions), event, context);
  }

  readonly explain = (event: Event, context: EvaluationContext): string => {
    const { text, language, functions } = this.#compiler;
    const explainer = new Explainer(new Compiler(text, language, functions), event, context);
    if (!needsContext(this) || this.mayFit(event)) return explainer.explain(this.tree);
    return explainer.explain(eventOnlyPart(this.tree));
  };
}

export function languageOf({ type = "AVIATOR" }: ExpressionSource): LanguageDefinition {
  const name = String(type).toUpperCase();
  if (name === "AVIATOR") return AVIATOR;
  if (name === "GROOVY") return GROOVY;
  throw new ExpressionError(`unknown language ${JSON.stringify(type)}; write AVIATOR or GROOVY`, { start: 0, end: 0 });
}

/** The parsers take every free name for a field. Once it is marked, nothing mistakes an aggregate for one. */
function markAggregates(tree: Node, names: readonly string[]): void {
  walk(tree, (node) => {
    if (node.kind === "field" && names.includes(node.name)) Object.assign(node, { kind: "aggregate" });
  });
}

/** The parts that must hold and that read only the event. */
function eventOnlyPart(tree: Node): Node {
  const operands = conjunctsOf(tree).filter((conjunct) => !readsContext(conjunct));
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
