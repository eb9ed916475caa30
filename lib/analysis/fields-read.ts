import type { RuleSet } from "../engine/rule-set";
import type { FieldPath } from "../core/event";
import type { Link } from "../rule/model/rule";

/** The fields that keys and conditions name. A path that starts with `event` may mean the event itself, and is left out. */
export function fieldsRead({ rules, groups }: RuleSet): FieldPath[] {
  const ofConditions = rules.flatMap(({ rule }) => [...fieldsOf(rule.chain), ...(rule.options.having?.fields ?? [])]);
  return [...groups.flatMap(({ paths }) => paths), ...ofConditions.filter((path) => path[0] !== "event")];
}

function fieldsOf(chain: readonly Link[]): FieldPath[] {
  return chain.flatMap((link) => (link.kind === "group" ? fieldsOf(link.chain) : (link.condition?.fields ?? [])));
}
