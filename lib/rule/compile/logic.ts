import { type Event, type EvaluationContext, NO_HISTORY } from "../../core/event";
import { meanOf } from "../../expression/nearness";
import { type Equality, needsContext } from "../../expression/predicate";
import { intersected } from "../../expression/ranges";
import type { Condition } from "../model/rule";

/** A condition that can be combined. `test` is false for both false and unknown; NOT needs `isFalse` to tell them apart. */
export interface Operand extends Condition {
  isFalse(event: Event, context: EvaluationContext): boolean;
  inWords(): string;
}

export function allOf(parts: readonly Operand[]): Operand {
  return {
    ...factsOf(parts),
    text: parts.map(({ text }) => `(${text})`).join(" and "),
    inWords: () => parts.map(asPart).join(" and "),
    test: (event, context) => parts.every((part) => part.test(event, context)),
    isFalse: (event, context) => parts.some((part) => part.isFalse(event, context)),
    mayFit: (event) => mayAllFit(parts, event),
    equalities: parts.flatMap(({ equalities }) => equalities),
    ranges: () => intersected(parts.flatMap((part) => part.ranges?.() ?? [])),
    explain: (event, context) => explainDeciding(parts, false, event, context),
    nearness: (event, context) => meanOf(parts.map((part) => nearnessTo(part, event, context))),
  };
}

export function anyOf(parts: readonly Operand[]): Operand {
  return {
    ...factsOf(parts),
    text: parts.map(({ text }) => `(${text})`).join(" or "),
    inWords: () => parts.map(asPart).join(" or "),
    test: (event, context) => parts.some((part) => part.test(event, context)),
    isFalse: (event, context) => parts.every((part) => part.isFalse(event, context)),
    mayFit: (event) => parts.some((part) => part.mayFit(event)),
    equalities: sharedEqualities(parts),
    explain: (event, context) => explainDeciding(parts, true, event, context),
    nearness: (event, context) => Math.max(...parts.map((part) => nearnessTo(part, event, context))),
  };
}

export function negationOf(part: Operand): Operand {
  const test: Operand["test"] = (event, context) => part.isFalse(event, context);
  return {
    ...factsOf([part]),
    text: `not (${part.text})`,
    inWords: () => `not (${part.inWords()})`,
    test,
    isFalse: part.test,
    mayFit: (event) => needsContext(part) || fitsOrFails(test, event),
    equalities: [],
    explain: (event, context) => `${part.explain(event, context)}, and the rule asks for the opposite`,
  };
}

/** From 0 to 1. A class says only whether the event fits. */
export function nearnessTo(condition: Condition, event: Event, context: EvaluationContext): number {
  return condition.nearness?.(event, context) ?? Number(outcomeOf(condition.test, event, context) === true);
}

/** `mayFit`, for a test that needs no context. */
export function fitsOrFails(test: Condition["test"], event: Event): boolean {
  return outcomeOf(test, event, NO_HISTORY) !== false;
}

/** `undefined` where the test fails. */
function outcomeOf(test: Condition["test"], event: Event, context: EvaluationContext): boolean | undefined {
  try {
    return test(event, context);
  } catch {
    return undefined;
  }
}

function asPart(part: Operand): string {
  const words = part.inWords();
  return / (and|or) /.test(words) ? `(${words})` : words;
}

function factsOf(
  parts: readonly Operand[],
): Pick<Condition, "readsHistory" | "readsAggregates" | "readsLists" | "isPure" | "fields"> {
  return {
    isPure: parts.every(({ isPure }) => isPure),
    readsHistory: parts.some(({ readsHistory }) => readsHistory),
    readsAggregates: parts.some(({ readsAggregates }) => readsAggregates),
    readsLists: parts.some(({ readsLists }) => readsLists),
    fields: parts.some(({ fields }) => fields === null) ? null : parts.flatMap(({ fields }) => fields ?? []),
  };
}

/** Stops at the first part that could throw: failures are counted, so such an event must still reach `test`. */
function mayAllFit(parts: readonly Operand[], event: Event): boolean {
  for (const part of parts) {
    if (needsContext(part)) return part.mayFit(event);
    const outcome = outcomeOf(part.test, event, NO_HISTORY);
    if (outcome !== true) return outcome === undefined;
  }
  return true;
}

/** What holds whichever alternative fits: for each field that all of them test, the values that any of them allows. */
function sharedEqualities(parts: readonly Operand[]): Equality[] {
  const nameOf = ({ path, values }: Equality): string => JSON.stringify([typeof values[0], path]);
  const byName = parts.map(({ equalities }) => new Map(equalities.toReversed().map((each) => [nameOf(each), each])));
  return [...byName[0]].toReversed().flatMap(([name, { path }]) => {
    if (!byName.every((equalities) => equalities.has(name))) return [];
    const values = new Set(byName.flatMap((equalities) => equalities.get(name)!.values as readonly string[]));
    return [{ path, values: [...values] }];
  });
}

function explainDeciding(
  parts: readonly Operand[],
  decisive: boolean,
  event: Event,
  context: EvaluationContext,
): string {
  const deciding = parts.find((part) => outcomeOf(part.test, event, context) !== !decisive);
  return (deciding ? [deciding] : parts).map((part) => part.explain(event, context)).join("; ");
}
