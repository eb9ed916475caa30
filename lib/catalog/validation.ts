import { type Fault, isError } from "../rule/model/fault";
import { readRule } from "../rule/read-rule";
import type { Registry } from "../rule/model/registry";
import type { Rule } from "../rule/model/rule";
import type { Candidate } from "./candidate";

/** As much of a valid rule as the choice of versions needs, so that a refresher holds no compiled rules. */
export interface RuleTraits {
  readonly shadow: boolean;
  readonly drainsEarlier: boolean;
  readonly window?: Rule["window"];
}

/** A row is valid if it has `traits`. */
export interface Validation {
  readonly traits?: RuleTraits;
  readonly errors: readonly Fault[];
}

export type Validator = (candidate: Candidate) => Validation;

/** Asks about each candidate once. */
export function memoized<V extends Validation>(validate: (candidate: Candidate) => V): (candidate: Candidate) => V {
  const validations = new Map<Candidate, V>();
  return (candidate) => {
    if (!validations.has(candidate)) validations.set(candidate, validate(candidate));
    return validations.get(candidate)!;
  };
}

/** What a deployment offers its rules. */
export interface RuleEnvironment {
  readonly registry?: Registry;
  /** The names of the deployed sinks. Unset allows any. */
  readonly destinations?: readonly string[];
}

export function compileCandidate(
  { definition, pattern }: Pick<Candidate, "definition" | "pattern">,
  { registry, destinations }: RuleEnvironment,
): Validation & { rule?: Rule } {
  const { rule, faults } = readRule({ ...definition, pattern }, registry);
  if (!rule) return { errors: faults.filter(isError) };

  const { destination, shadow, onUpdate } = rule.options;
  if (destination !== undefined && destinations && !destinations.includes(destination)) {
    const deployed = destinations.length > 0 ? `deployed: ${destinations.join(", ")}` : "none has a name";
    const message = `no sink named ${JSON.stringify(destination)} is deployed (${deployed})`;
    return { errors: [{ severity: "error", path: "$.options.destination", message }] };
  }
  return { rule, errors: [], traits: { shadow, drainsEarlier: onUpdate === "drain", window: rule.window } };
}
