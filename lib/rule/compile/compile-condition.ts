import { causeOf } from "../../core/text";
import { type CompiledExpression, compileExpression, ExpressionError } from "../../expression/compile";
import { classCondition } from "./class-condition";
import type { DraftCondition, DraftExpression } from "../model/draft";
import { ExpressionCondition } from "./expression-condition";
import { allOf, anyOf, negationOf, type Operand } from "./logic";
import { didYouMeanClass } from "../../core/nearest";
import type { Place } from "../json/place";
import { argumentPlaces } from "../json/read-condition";
import { type ConditionClass, lookUp, type Registry } from "../model/registry";
import type { Span } from "../../expression/errors";
import type { Excerpt } from "../model/fault";
import type { ValueExpression } from "../model/rule";
import { FROM_ARGUMENT, VENDOR_CONDITIONS } from "./vendor-classes";

/** An expression of a rule, and where it was written. */
export interface PlacedExpression {
  readonly place: Place;
  readonly text: string;
  readonly compiled: CompiledExpression;
  /** Whether it gives a value, where a condition gives true or false. */
  readonly isValue: boolean;
  /** The part of the rule that it belongs to. */
  readonly part: CompileScope["part"];
  /** Where it starts in `text`, which for a message is the whole message. */
  readonly offset: number;
}

export interface CompileScope {
  readonly registry: Registry;
  readonly part: "step" | "having" | "aggregate" | "alert";
  /** The names that are variables here. */
  readonly aggregates: readonly string[];
  /** Gathers the expressions that compiled, for the checks that need their insides. */
  readonly expressions: PlacedExpression[];
}

/** Reports its faults at their places, and then gives `undefined`. */
export function compileCondition(draft: DraftCondition, scope: CompileScope): Operand | undefined {
  switch (draft.kind) {
    case "expression":
      return compileText(draft.type, draft.expression, draft.place, scope);
    case "class":
      return compileClass(draft.className, draft.args, draft.place, scope);
    case "subtype":
      return compileSubtype(draft.className, draft.place, scope.registry);
    case "function":
      return bind(
        String(typeof draft.definition === "function" ? draft.definition : draft.definition.test),
        draft.definition,
        [],
        draft.place,
      );
    default: {
      const parts = draft.parts.map((part) => compileCondition(part, scope));
      if (!parts.every((part) => part !== undefined)) return undefined;
      if (draft.kind === "NOT") return negationOf(parts[0]);
      return parts.length === 1 ? parts[0] : draft.kind === "AND" ? allOf(parts) : anyOf(parts);
    }
  }
}

function compileText(type: "AVIATOR" | "GROOVY", text: string, place: Place, scope: CompileScope): Operand | undefined {
  const compiled = compilePlaced({ type, expression: text, place }, scope, false);
  return compiled && new ExpressionCondition(compiled);
}

/** `within` is the longer text, a message, that holds the expression. */
export function compileValue(
  draft: DraftExpression,
  scope: CompileScope,
  within?: Within,
): ValueExpression | undefined {
  const compiled = compilePlaced(draft, scope, true, within);
  return (
    compiled && {
      text: draft.expression,
      fields: compiled.fields,
      compute: (event, context) => compiled.compute(event, context),
      value: (event, context) => compiled.value(event, context),
    }
  );
}

type Within = Pick<PlacedExpression, "text" | "offset">;

function compilePlaced(
  { type, expression, place }: DraftExpression,
  { registry, aggregates, part, expressions }: CompileScope,
  isValue: boolean,
  { text, offset }: Within = { text: expression, offset: 0 },
): CompiledExpression | undefined {
  try {
    const compiled = compileExpression({ type, expression }, { functions: registry.expressionFunctions, aggregates });
    expressions.push({ place, text, offset, compiled, isValue, part });
    return compiled;
  } catch (error) {
    return place.error(
      causeOf(error),
      error instanceof ExpressionError ? excerptOf({ text, offset }, error) : undefined,
    );
  }
}

/** Points at a part of an expression, in the text as it was written. */
export function excerptOf({ text, offset }: Within, { start, end }: Span): Excerpt {
  return { text, start: start + offset, end: end + offset };
}

function compileClass(name: string, args: readonly string[], place: Place, scope: CompileScope): Operand | undefined {
  const { conditions } = scope.registry;
  const registered = lookUp(conditions, name);
  if (registered) return bind(name, registered, args, place);

  const builtIn = lookUp(VENDOR_CONDITIONS, name);
  if (builtIn === undefined) {
    const known = Object.keys({ ...conditions, ...VENDOR_CONDITIONS });
    return place
      .at(place.find("class") ? "class" : "className")
      .error(`unknown class ${name}: register it under conditions${didYouMeanClass(name, known)}`);
  }
  if (typeof builtIn === "string") return compileText("AVIATOR", builtIn, place, scope);
  if (builtIn !== FROM_ARGUMENT) return bind(name, builtIn, args, place);
  if (args.length !== 1)
    return place.at("args").error(`${name} takes one argument, an Aviator expression, but has ${args.length}`);
  return compileText("AVIATOR", args[0], argumentPlaces(place)[0], scope);
}

function compileSubtype(name: string, place: Place, { subtypes = {} }: Registry): Operand | undefined {
  const isOfType = lookUp(subtypes, name);
  if (isOfType) return bind(`subtype ${name}`, { test: (event) => isOfType(event), readsHistory: false }, [], place);
  return place.error(
    `unknown subtype ${name}: JSON events have no class, so register a test for it under subtypes${didYouMeanClass(name, Object.keys(subtypes))}`,
  );
}

function bind(name: string, definition: ConditionClass, args: readonly string[], place: Place): Operand | undefined {
  try {
    return classCondition(name, definition, args);
  } catch (error) {
    return (place.find("args") ?? place).error(`${name}: ${causeOf(error)}`);
  }
}
