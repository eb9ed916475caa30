export { canonicalPattern } from "./json/canonical";
export { type CheckOptions, type CheckResult, checkRule } from "./lint/check";
export { type Fault, formatFault, RuleError } from "./model/fault";
export { Pattern } from "./builder/pattern";
export type { AggregateInput, AlertInput, ConditionInput, Duration, OptionsInput } from "./builder/pattern-input";
export type { ConditionJson, PatternJson } from "./json/pattern-json";
export type { RuleRow } from "./read-rule";
export type {
  ConditionClass,
  ConditionContext,
  ConditionTest,
  DeclaredCondition,
  Registry,
  Subtype,
} from "./model/registry";
export { type Outcome, type ProcessFunction, WITHHOLD } from "./model/rule";
export { type Conversion, convertRulesFile } from "./convert";
export { type ShortPattern, shortPattern } from "./yaml/write-short-form";
export { parseRulesFile } from "./rules-file";
export { AfterMatchSkipStrategy } from "./builder/pattern-input";
