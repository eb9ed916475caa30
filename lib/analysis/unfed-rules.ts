import type { FieldPath } from "../core/event";
import { keyFieldsOf } from "../engine/rule-set";
import { ALERTS_SOURCE, type Rule } from "../rule/model/rule";

export const UNFED_WARNING = "none of the other rules has the same by and tenant, so from: alerts reads nothing";

/**
 * The rules with `from: alerts` that none of the others can give an alert to. If the default key is not known, a rule
 * that follows it may have any key.
 */
export function unfedRules(rules: readonly Rule[], defaultKey: readonly FieldPath[] | undefined): Rule[] {
  const keyOf = (rule: Rule): string => JSON.stringify(keyFieldsOf(rule, defaultKey ?? []));
  const mayBeAny = (key: string): boolean => defaultKey === undefined && key === "[[]]";
  const readers = rules.filter(({ sources }) => sources.includes(ALERTS_SOURCE));
  if (readers.length === 0) return [];
  const feeders = rules
    .filter(({ sources, options }) => !sources.includes(ALERTS_SOURCE) && !options.shadow)
    .map((rule) => ({ tenant: rule.tenant, key: keyOf(rule) }));
  return readers.filter((reader) => {
    const own = keyOf(reader);
    return !feeders.some(
      ({ tenant, key }) => tenant === reader.tenant && (key === own || mayBeAny(key) || mayBeAny(own)),
    );
  });
}
