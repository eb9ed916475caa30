import { type Fault, isError } from "../rule/model/fault";
import { readRule } from "../rule/read-rule";
import type { Registry } from "../rule/model/registry";
import type { Rule } from "../rule/model/rule";
import type { Candidate } from "./candidate";

/** As much of a valid rule as the choice of versions needs, so that a refresher holds no compiled rules. */
export interface Terms {
  readonly shadow: boolean;
  readonly drainsEarlier: boolean;
  readonly window?: Rule["window"];
}

/** A row is valid if it has `terms`. */
export interface Verdict {
  readonly terms?: Terms;
  readonly errors: readonly Fault[];
}

export type Judge = (candidate: Candidate) => Verdict;

/** Asks about each candidate once. */
export function remembering<V extends Verdict>(judge: (candidate: Candidate) => V): (candidate: Candidate) => V {
  const verdicts = new Map<Candidate, V>();
  return (candidate) => {
    if (!verdicts.has(candidate)) verdicts.set(candidate, judge(candidate));
    return verdicts.get(candidate)!;
  };
}

/** What a deployment offers its rules. */
export interface Offer {
  readonly registry?: Registry;
  /** The names of the deployed sinks. Unset allows any. */
  readonly destinations?: readonly string[];
}

export function compileCandidate(
  { definition, pattern }: Pick<Candidate, "definition" | "pattern">,
  { registry, destinations }: Offer,
): Verdict & { rule?: Rule } {
  const { rule, faults } = readRule({ ...definition, pattern }, registry);
  if (!rule) return { errors: faults.filter(isError) };

  const { destination, shadow, onUpdate } = rule.options;
  if (destination !== undefined && destinations && !destinations.includes(destination)) {
    const deployed = destinations.length > 0 ? `deployed: ${destinations.join(", ")}` : "none has a name";
    const message = `no sink named ${JSON.stringify(destination)} is deployed (${deployed})`;
    return { errors: [{ severity: "error", path: "$.options.destination", message }] };
  }
  return { rule, errors: [], terms: { shadow, drainsEarlier: onUpdate === "drain", window: rule.window } };
}
