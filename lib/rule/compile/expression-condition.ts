import { type CompiledExpression, languageOf } from "../../expression/compile";
import type { Event, FieldPath, EvaluationContext } from "../../core/event";
import type { FieldRange } from "../../expression/predicate";
import { fetches } from "../../expression/syntax/tree";
import { expressionInWords } from "../describe/expression-words";
import type { Operand } from "./logic";

/** A class, so that the thousands made at a cold start need no closures, and find their fields only if asked. */
export class ExpressionCondition implements Operand {
  readonly text: string;
  readonly test: Operand["test"];
  readonly mayFit: Operand["mayFit"];
  readonly explain: Operand["explain"];
  readonly readsHistory: boolean;
  readonly readsAggregates: boolean;
  readonly readsLists: boolean;
  readonly isPure: boolean;
  readonly equalities: Operand["equalities"];
  readonly isEquality: boolean;
  readonly compiled: CompiledExpression;

  constructor(compiled: CompiledExpression) {
    this.text = compiled.source.expression;
    this.test = compiled.test;
    this.mayFit = compiled.mayFit;
    this.explain = compiled.explain;
    this.readsHistory = compiled.readsHistory;
    this.readsAggregates = compiled.readsAggregates;
    this.readsLists = compiled.readsLists;
    this.isPure = compiled.isPure;
    this.equalities = compiled.equalities;
    this.isEquality = compiled.isEquality;
    this.compiled = compiled;
  }

  get fields(): readonly FieldPath[] | null {
    return this.compiled.fields;
  }

  ranges(): FieldRange[] {
    return this.compiled.ranges();
  }

  isFalse(event: Event, context: EvaluationContext): boolean {
    if (this.test(event, context)) return false;
    const { tree, source } = this.compiled;
    // Groovy truth sees a lacking field as null, so NOT of `vip` is `!vip`.
    return (fetches(tree) && languageOf(source).lackingIsFalse) || this.compiled.value(event, context) !== undefined;
  }

  nearness(event: Event, context: EvaluationContext): number {
    return this.compiled.nearness(event, context);
  }

  inWords(): string {
    return expressionInWords(this.compiled.tree, this.text);
  }
}
