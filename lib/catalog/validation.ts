import { didYouMean } from "../core/nearest";
import { checkRule } from "../rule/lint/check";
import { type Fault, isError } from "../rule/model/fault";
import type { Registry } from "../rule/model/registry";
import type { Rule } from "../rule/model/rule";
import { readRule } from "../rule/read-rule";
import type { Candidate } from "./candidate";
import type { ListName } from "./lists/list-source";

/** As much of a valid rule as the choice of versions needs, so that a refresher holds no compiled rules. */
export interface RuleTraits {
  readonly shadow: boolean;
  readonly drainsEarlier: boolean;
  readonly window?: Rule["window"];
  /** The names of the lists that it reads. */
  readonly lists: readonly string[];
  /** The definitions of its aggregates. */
  readonly aggregates: readonly string[];
}

/** A row is valid if it has no errors, and able to run if it has traits. */
export interface Validation {
  readonly traits?: RuleTraits;
  readonly errors: readonly Fault[];
  readonly warnings?: readonly Fault[];
}

export type Validator = (candidate: Candidate) => Validation;

/** Validates each candidate once. */
export function memoized<V extends Validation>(validate: (candidate: Candidate) => V): (candidate: Candidate) => V {
  const validations = new Map<Candidate, V>();
  return (candidate) => {
    if (!validations.has(candidate)) validations.set(candidate, validate(candidate));
    return validations.get(candidate)!;
  };
}

/** What a rule may name. Where the destinations, sources or lists are unset, any name is accepted. */
export interface RuleEnvironment {
  readonly registry?: Registry;
  /** The names of the deployed sinks. */
  readonly destinations?: readonly string[];
  readonly sources?: readonly string[];
  /** The names of a tenant's lists. */
  readonly listsOf?: (tenant: string | undefined) => readonly string[];
}

type Compiled = Validation & { readonly rule?: Rule };
type Row = Pick<Candidate, "definition" | "pattern">;

export function compileCandidate({ definition, pattern }: Row, environment: RuleEnvironment): Compiled {
  const { registry, sources, listsOf } = environment;
  const known = { sources, lists: listsOf?.(definition.tenant) };
  return validationOf(readRule({ ...definition, pattern }, registry, known), environment);
}

/** Slower than `compileCandidate`, and without the compiled rule. */
export function validateWithWarnings(row: Row, environment: RuleEnvironment): Validation {
  const { registry, sources, listsOf } = environment;
  const lists = listsOf?.(row.definition.tenant);
  const checked = checkRule({ ...row.definition, pattern: row.pattern }, { registry, sources, lists });
  // The checker is stricter than the reader, and what the reader takes must keep running.
  const { traits, errors } = checked.rule ? validationOf(checked, environment) : compileCandidate(row, environment);
  return { traits, errors, warnings: traits && checked.faults };
}

function validationOf({ rule, faults }: { rule?: Rule; faults: Fault[] }, { destinations }: RuleEnvironment): Compiled {
  if (!rule) return { errors: faults.filter(isError) };
  const { destination, shadow, onUpdate } = rule.options;
  if (destination !== undefined && destinations && !destinations.includes(destination)) {
    const deployed = destinations.length > 0 ? `deployed: ${destinations.join(", ")}` : "none has a name";
    const message = `no sink named ${JSON.stringify(destination)} is deployed (${deployed})`;
    return { errors: [{ severity: "error", path: "$.options.destination", message }] };
  }
  const aggregates = rule.aggregates.map(({ definition }) => definition);
  const traits = { shadow, drainsEarlier: onUpdate === "drain", window: rule.window, lists: rule.lists, aggregates };
  return { rule, errors: [], traits };
}

export function namesOfLists(lists: readonly ListName[], tenant: string | undefined): string[] {
  return lists.filter((list) => (list.tenant ?? "") === (tenant ?? "")).map(({ name }) => name);
}

/** A fault for each name that is none of the tenant's lists. */
export function listFaults(names: readonly string[], tenant: string | undefined, lists: readonly ListName[]): Fault[] {
  const known = namesOfLists(lists, tenant);
  return names
    .filter((name) => !known.includes(name))
    .map((name) => ({ severity: "error", path: "$", message: `there is no list ${name}${didYouMean(name, known)}` }));
}
