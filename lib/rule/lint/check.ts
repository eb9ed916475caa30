// `check` reads a rule as a deployment does, which finds the errors (read-rule.ts). It then searches the rule for what
// is valid but probably not meant. The other files here each give one family of those warnings, some of them only with
// sample events. Last, it puts the rule in plain words (describe/).
import type { Event } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { lintExpression } from "../../expression/lint/lint";
import { excerptOf } from "../compile/compile-condition";
import type { CompiledPattern } from "../compile/compile-pattern";
import { describeRule } from "../describe/describe";
import { patternText } from "../json/pattern-text";
import { Reading } from "../json/place";
import { type Draft, scopedPartsOf } from "../model/draft";
import { type Fault, isError } from "../model/fault";
import { LIMITS, overLimit } from "../model/limits";
import type { KnownNames, Registry } from "../model/registry";
import type { Rule } from "../model/rule";
import { readRow, type RuleRow } from "../read-rule";
import { warnOfAggregates } from "./aggregate-traps";
import { warnOfDepartures } from "./departures";
import { type ListFields, warnOfListFields } from "./list-fields";
import { warnOfMisreadNames, warnOfSourceNames } from "./misread-names";
import { samplesFor, warnOfSamples } from "./sample-events";
import { sitesOf } from "./site";
import { warnOfTraps } from "./traps";
import { warnOfEmptySteps, warnOfShape } from "./warnings";

export interface CheckOptions extends KnownNames {
  readonly registry?: Registry;
  /** Events such as the rule will see. With them, unknown fields and wrong types are found too. */
  readonly samples?: readonly Event[];
  /** The key's fields for a rule that names none, to look for in the samples. */
  readonly key?: readonly string[];
  /** With these, a field that no entry of a list has is found too. */
  readonly listFields?: ListFields;
}

export interface CheckResult {
  /** None if a fault is an error. */
  readonly rule?: Rule;
  /** The errors come first. */
  readonly faults: Fault[];
  /** The rule in plain words; empty if it could not be read. */
  readonly description: string;
}

/** Finds all that `readRule` does, and what is valid but probably wrong. A faulty rule never makes it throw. */
export function checkRule(
  row: RuleRow,
  { registry = {}, samples = [], key, listFields, ...known }: CheckOptions = {},
): CheckResult {
  const reading = new Reading();
  const { rule, draft, compiled } = readRow(row, registry, reading, known);
  if (draft && compiled) lintExpressions(draft, compiled, samples);
  if (rule && draft && compiled) {
    const sites = sitesOf(rule.chain, draft.chain);
    for (const expression of compiled.expressions) warnOfEmptySteps(expression, sites);
    if (samples.length > 0)
      warnOfSamples(
        rule,
        draft,
        samples,
        key?.map((field) => parseFieldPath(field)),
      );
    warnOfTraps(rule, draft, sites, compiled.expressions);
    warnOfAggregates(rule, draft, compiled.expressions);
    warnOfMisreadNames(draft, compiled.expressions, samples);
    if (listFields) warnOfListFields(compiled, listFields);
    if (!known.sources) warnOfSourceNames(draft);
    warnOfShape(rule, draft, sites);
    if (isPlainVendorRule(rule, draft)) warnOfDepartures(rule, sites);
    refuseIfTooLong(row, draft);
  }
  const faults = [...reading.faults.filter(isError), ...reading.faults.filter((fault) => !isError(fault))];
  const description = rule ? describeRule(rule) : "";
  return rule && reading.errors === 0 ? { rule, faults, description } : { faults, description };
}

/** The faults that only the samples and lists show, such as an unknown field or numbers that are compared as text. */
export function faultsInSamples(row: RuleRow, options: CheckOptions): Fault[] {
  const identify = ({ path, message }: Fault): string => `${path} ${message}`;
  const without = new Set(checkRule(row, { ...options, samples: [], listFields: undefined }).faults.map(identify));
  return checkRule(row, options).faults.filter((fault) => !without.has(identify(fault)));
}

function lintExpressions(draft: Draft, { expressions }: CompiledPattern, samples: readonly Event[]): void {
  const parts = scopedPartsOf(draft);
  const fractional = draft.aggregates.flatMap(({ name, function: kind }) =>
    kind === "avg" || kind === "stddev" ? name : [],
  );
  for (const expression of expressions) {
    const { place, compiled, isValue } = expression;
    for (const finding of lintExpression(compiled, samplesFor(expression, parts, samples), { isValue, fractional }))
      place.report(finding.severity, finding.message, excerptOf(expression, finding));
  }
}

/** A rule that uses any of this project's additions was not written for Flink, so how it differs is of no interest. */
function isPlainVendorRule({ aggregates, alert, sources, lists }: Rule, draft: Draft): boolean {
  const usesAdditions =
    alert !== undefined || [aggregates, sources, lists, Object.keys(draft.options)].some(({ length }) => length > 0);
  return draft.place.reading.form === "vendor" && !usesAdditions;
}

/** The rule table holds a pattern as text, so a pattern that was given as an object must fit as text too. */
function refuseIfTooLong({ pattern }: RuleRow, { place }: Draft): void {
  try {
    const { length } = patternText(pattern);
    if (length > LIMITS.characters) place.error(overLimit("characters in the pattern", length, LIMITS.characters));
  } catch {
    place.error("the pattern cannot be written as JSON, since a part of it holds itself or is nested too deeply");
  }
}
