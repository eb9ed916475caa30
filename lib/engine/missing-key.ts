import { type Event, readField } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import type { KeyGroup } from "./key-group";
import { scopesIn } from "./scope";

/** Names the field that keeps an event from a group, and the first rule that reads its source: `user of rule takeover`. */
export function describeMissingKey(group: KeyGroup, event: Event): string {
  const { rule } = group.rules.find(({ rule }) =>
    [...scopesIn(rule.chain), ...rule.aggregates].some(({ from }) => from === undefined || from === event._source),
  )!;
  const missing = group.keyFields.map((paths) => paths.find((path) => readField(event, path) == null) ?? paths[0]);
  const source = typeof event._source === "string" ? ` (in ${event._source})` : "";
  return `${[...new Set(missing.map(formatFieldPath))].join(" or ")}${source} of rule ${rule.id}`;
}
