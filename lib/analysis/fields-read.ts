import type { FieldPath } from "../core/event";
import type { RuleSet } from "../engine/rule-set";
import { SOURCE_FIELD } from "../engine/scope";
import { ALERTS_SOURCE, type EventScope, type Link } from "../rule/model/rule";

/**
 * The fields of incoming events that keys, conditions and aggregates name. A path that starts with `event` may mean the
 * event itself, and is left out.
 */
export function fieldsRead({ rules, groups }: RuleSet): FieldPath[] {
  const named = rules.flatMap(({ rule: { chain, aggregates, options, sources } }) => [
    ...fieldsOf(chain),
    ...aggregates
      .filter(readsEvents)
      .flatMap(({ value, where }) => [...(value?.fields ?? []), ...(where?.fields ?? [])]),
    ...(sources.includes(ALERTS_SOURCE) ? [] : (options.having?.fields ?? [])),
  ]);
  const keys = groups.flatMap(({ keyFields }) => keyFields.flat());
  return [...keys, ...named.filter(([name]) => name !== "event" && name !== SOURCE_FIELD)];
}

function fieldsOf(chain: readonly Link[]): FieldPath[] {
  return chain.flatMap((link) => {
    if (link.kind === "group") return fieldsOf(link.chain);
    return readsEvents(link) ? (link.condition?.fields ?? []) : [];
  });
}

function readsEvents({ from }: EventScope): boolean {
  return from !== ALERTS_SOURCE;
}
