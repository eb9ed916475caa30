import { deployRows } from "../../catalog/versions";
import type { FieldPath } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { type MatcherOptions, setUp } from "../matcher/options";
import { didYouMean } from "../../core/nearest";
import type { Rule } from "../../rule/model/rule";

export interface ChosenRule {
  /** Its live version. */
  readonly rule: Rule;
  /** Its key fields. */
  readonly paths: readonly FieldPath[];
  /** The options that run all its versions, and no other rule. */
  readonly matching: MatcherOptions;
}

const LISTED_IDS = 20;

/** `wanted` is a rule's id, and is needed if there are several. */
export function chooseRule(options: MatcherOptions, wanted: string | undefined): ChosenRule {
  const all = setUp(options).rules.rules.map(({ rule }) => rule);
  const ids = [...new Set(all.map(({ id }) => id))];
  const id = wanted ?? (ids.length === 1 ? ids[0] : undefined);
  const listed = ids.slice(0, LISTED_IDS).join(", ") + (ids.length > LISTED_IDS ? ", …" : "");
  if (ids.length === 0) throw new Error("there is no rule in effect to explain");
  if (id === undefined) throw new Error(`name the rule to explain: one of ${listed}`);
  if (!ids.includes(id)) throw new Error(`there is no rule ${id} among ${listed}${didYouMean(id, ids)}`);

  const rules = options.rules.filter((row) => String(row.id) === id);
  const versions = deployRows(rules, { registry: options, tenant: options.tenant, timeZone: options.timeZone }).map(
    ({ rule }) => rule,
  );
  if (new Set(versions.map(({ tenant }) => tenant)).size > 1)
    throw new Error(`several tenants have a rule ${id}: name the tenant`);
  const rule = versions.findLast(({ options }) => !options.shadow) ?? versions[0];
  return {
    rule,
    paths: rule.options.keyBy ?? (options.key ?? []).map(parseFieldPath),
    matching: { ...options, rules },
  };
}
