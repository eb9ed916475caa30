import { isDeepStrictEqual } from "node:util";
import { type Event, type History, NO_HISTORY } from "../../core/event";
import { meanOf } from "../../expression/nearness";
import type { Equality } from "../../expression/predicate";
import type { Condition } from "../model/rule";

/** A condition that can be combined. Not to fit is not yet to be false: it may be unknown, and so is its negation. */
export interface Operand extends Condition {
  isFalse(event: Event, history: History): boolean;
  inWords(): string;
}

export function allOf(parts: readonly Operand[]): Operand {
  return {
    ...factsOf(parts),
    text: parts.map(({ text }) => `(${text})`).join(" and "),
    inWords: () => parts.map(asPart).join(" and "),
    test: (event, history) => parts.every((part) => part.test(event, history)),
    isFalse: (event, history) => parts.some((part) => part.isFalse(event, history)),
    mayFit: (event) => mayAllFit(parts, event),
    equalities: parts.flatMap(({ equalities }) => equalities),
    explain: (event, history) => explainDeciding(parts, false, event, history),
    nearness: (event, history) => meanOf(parts.map((part) => nearnessTo(part, event, history))),
  };
}

export function anyOf(parts: readonly Operand[]): Operand {
  return {
    ...factsOf(parts),
    text: parts.map(({ text }) => `(${text})`).join(" or "),
    inWords: () => parts.map(asPart).join(" or "),
    test: (event, history) => parts.some((part) => part.test(event, history)),
    isFalse: (event, history) => parts.every((part) => part.isFalse(event, history)),
    mayFit: (event) => parts.some((part) => part.mayFit(event)),
    equalities: parts.map(({ equalities }) => equalities).reduce(sharedEqualities),
    explain: (event, history) => explainDeciding(parts, true, event, history),
    nearness: (event, history) => Math.max(...parts.map((part) => nearnessTo(part, event, history))),
  };
}

export function negationOf(part: Operand): Operand {
  const test: Operand["test"] = (event, history) => part.isFalse(event, history);
  return {
    ...factsOf([part]),
    text: `not (${part.text})`,
    inWords: () => `not (${part.inWords()})`,
    test,
    isFalse: part.test,
    mayFit: (event) => part.readsHistory || fitsOrFails(test, event),
    equalities: [],
    explain: (event, history) => `${part.explain(event, history)}, and the rule asks for the opposite`,
  };
}

/** From 0 to 1. A class says only whether the event fits. */
export function nearnessTo(condition: Condition, event: Event, history: History): number {
  return condition.nearness?.(event, history) ?? Number(outcomeOf(condition.test, event, history) === true);
}

/** `mayFit`, for a test that reads no history. */
export function fitsOrFails(test: Condition["test"], event: Event): boolean {
  return outcomeOf(test, event, NO_HISTORY) !== false;
}

/** `undefined` where the test fails. */
function outcomeOf(test: Condition["test"], event: Event, history: History): boolean | undefined {
  try {
    return test(event, history);
  } catch {
    return undefined;
  }
}

function asPart(part: Operand): string {
  const words = part.inWords();
  return / (and|or) /.test(words) ? `(${words})` : words;
}

function factsOf(parts: readonly Operand[]): Pick<Condition, "readsHistory" | "isPure" | "fields"> {
  return {
    isPure: parts.every(({ isPure }) => isPure),
    readsHistory: parts.some(({ readsHistory }) => readsHistory),
    fields: parts.some(({ fields }) => fields === null) ? null : parts.flatMap(({ fields }) => fields ?? []),
  };
}

/** A part that does not fit settles it only if no earlier part can fail, since failures are counted. */
function mayAllFit(parts: readonly Operand[], event: Event): boolean {
  for (const part of parts) {
    if (part.readsHistory) return part.mayFit(event);
    const outcome = outcomeOf(part.test, event, NO_HISTORY);
    if (outcome !== true) return outcome === undefined;
  }
  return true;
}

/** What holds whichever of two alternatives fits. */
function sharedEqualities(left: readonly Equality[], right: readonly Equality[]): Equality[] {
  return left.flatMap(({ path, values }) => {
    const other = right.find(
      (candidate) => isDeepStrictEqual(candidate.path, path) && typeof candidate.values[0] === typeof values[0],
    );
    return other ? [{ path, values: [...new Set([...values, ...other.values])] as Equality["values"] }] : [];
  });
}

function explainDeciding(parts: readonly Operand[], decisive: boolean, event: Event, history: History): string {
  const deciding = parts.find((part) => outcomeOf(part.test, event, history) !== !decisive);
  return (deciding ? [deciding] : parts).map((part) => part.explain(event, history)).join("; ");
}
