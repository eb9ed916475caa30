import { type CompiledExpression, languageOf } from "../../expression/compile";
import type { Span } from "../../expression/errors";
import type { Event, FieldPath, History } from "../../core/event";
import { callsHistory } from "../../expression/functions/history";
import { fetches, textIn, walk } from "../../expression/syntax/tree";
import { expressionInWords } from "../describe/expression-words";
import type { Operand } from "./logic";

/** A class, so that the thousands made at a cold start need no closures, and find their fields only if asked. */
export class ExpressionCondition implements Operand {
  readonly text: string;
  readonly test: Operand["test"];
  readonly mayFit: Operand["mayFit"];
  readonly explain: Operand["explain"];
  readonly readsHistory: boolean;
  readonly isPure: boolean;
  readonly equalities: Operand["equalities"];
  readonly isEquality: boolean;
  readonly #compiled: CompiledExpression;

  constructor(compiled: CompiledExpression) {
    this.text = compiled.source.expression;
    this.test = compiled.test;
    this.mayFit = compiled.mayFit;
    this.explain = compiled.explain;
    this.readsHistory = compiled.readsHistory;
    this.isPure = compiled.isPure;
    this.equalities = compiled.equalities;
    this.isEquality = compiled.isEquality;
    this.#compiled = compiled;
  }

  get fields(): readonly FieldPath[] | null {
    return this.#compiled.fields;
  }

  isFalse(event: Event, history: History): boolean {
    if (this.test(event, history)) return false;
    const { tree, source } = this.#compiled;
    // Groovy truth sees a lacking field as null, so NOT of `vip` is `!vip`.
    return (fetches(tree) && languageOf(source).lackingIsFalse) || this.#compiled.value(event, history) !== undefined;
  }

  nearness(event: Event, history: History): number {
    return this.#compiled.nearness(event, history);
  }

  inWords(): string {
    return expressionInWords(this.#compiled.tree, this.text);
  }
}

/** Each place where a function over earlier events names a step. */
export function namedSteps({ tree }: CompiledExpression): (Span & { name: string })[] {
  const named: (Span & { name: string })[] = [];
  walk(tree, (node) => {
    if (node.kind !== "call" || !callsHistory(node)) return;
    const [step] = node.args;
    named.push({ name: textIn(step) ?? "", start: step.start, end: step.end });
  });
  return named;
}
