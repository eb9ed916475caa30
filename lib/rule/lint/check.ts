import type { Event } from "../../core/event";
import { lintExpression } from "../../expression/lint/lint";
import { excerptOf } from "../compile/compile-condition";
import { warnOfDepartures } from "./departures";
import { describeRule } from "../describe/describe";
import { type Fault, isError } from "../model/fault";
import { Reading } from "../json/place";
import { readRow, type RuleRow } from "../read-rule";
import type { KnownNames, Registry } from "../model/registry";
import type { Rule } from "../model/rule";
import { sitesOf } from "../json/site";
import { warnOfEmptySteps, warnOfMissingFields, warnOfShape } from "./warnings";

export interface CheckOptions extends KnownNames {
  readonly registry?: Registry;
  /** Events such as the rule will see. With them, unknown fields and wrong types are found too. */
  readonly samples?: readonly Event[];
}

export interface CheckResult {
  /** None if a fault is an error. */
  readonly rule?: Rule;
  /** The errors come first. */
  readonly faults: Fault[];
  /** The rule in plain words; empty if it could not be read. */
  readonly description: string;
}

/** Finds all that `readRule` does, and what is valid but probably wrong. Never throws. */
export function checkRule(row: RuleRow, { registry = {}, samples, ...known }: CheckOptions = {}): CheckResult {
  const reading = new Reading();
  const { rule, draft, compiled } = readRow(row, registry, reading, known);
  for (const expression of compiled?.expressions ?? []) {
    for (const finding of expression.isValue ? [] : lintExpression(expression.compiled, samples))
      expression.place.report(finding.severity, finding.message, excerptOf(expression, finding));
  }
  if (rule && draft && compiled) {
    const sites = sitesOf(rule.chain, draft.chain);
    for (const expression of compiled.expressions) warnOfEmptySteps(expression, sites);
    if (samples?.length) warnOfMissingFields(draft, samples);
    warnOfShape(rule, draft, sites);
    // Options are our own addition, so a rule that has any was written for this engine.
    if (Object.keys(draft.options).length === 0) warnOfDepartures(rule, sites);
  }
  const faults = [...reading.faults.filter(isError), ...reading.faults.filter((fault) => !isError(fault))];
  const description = rule ? describeRule(rule) : "";
  return rule && reading.errors === 0 ? { rule, faults, description } : { faults, description };
}
