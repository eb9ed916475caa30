import { causeOf } from "../../core/text";
import type { Event, EvaluationContext } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { fitsOrFails, type Operand } from "./logic";
import type { ConditionClass, ConditionContext, DeclaredCondition } from "../model/registry";

/** A condition written in TypeScript. Unless it says otherwise, it may read any field and the history. Throws on a faulty one. */
export function classCondition(name: string, definition: ConditionClass, args: readonly string[] = []): Operand {
  const declared: DeclaredCondition = typeof definition === "function" ? { test: definition } : definition;
  if (typeof declared.test !== "function")
    throw new Error("it is registered as neither a function nor an object with test");
  const objection = declared.checkArgs?.(args);
  if (objection) throw new Error(objection);

  const text = args.length > 0 ? `${name}(${args.map((arg) => JSON.stringify(arg)).join(", ")})` : name;
  const readsHistory = declared.readsHistory ?? true;
  const withoutHistory: ConditionContext = {
    args,
    eventsOf: () => {
      throw new Error(`${name} declares readsHistory: false, but calls eventsOf`);
    },
  };

  function test(event: Event, context: EvaluationContext): boolean {
    const answer: unknown = declared.test(
      event,
      readsHistory ? { args, eventsOf: (step) => context.eventsOf(step) } : withoutHistory,
    );
    if (typeof (answer as Promise<unknown> | undefined)?.then !== "function") return Boolean(answer);
    // A promise is truthy, so it would fit every event; and its rejection would end the process.
    Promise.resolve(answer).catch(() => {});
    throw new Error(`${name} returned a promise, but a condition must answer at once`);
  }

  return {
    text,
    inWords: () => `${text} holds`,
    test,
    isFalse: (event, context) => !test(event, context),
    readsHistory,
    isPure: false,
    mayFit: (event) => readsHistory || fitsOrFails(test, event),
    equalities: [],
    fields: declared.fields?.map((field) => parseFieldPath(field)) ?? null,
    explain(event, context) {
      try {
        return `${text} was ${test(event, context)}`;
      } catch (error) {
        return `${text} failed: ${causeOf(error)}`;
      }
    },
  };
}
