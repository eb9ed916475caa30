import { digest } from "../../core/digest";
import { type DraftAggregate, type DraftCondition, scopeWithin } from "../model/draft";
import type { Aggregate, EventScope, Rule } from "../model/rule";
import { compileCondition, compileValue, type CompileScope } from "./compile-condition";
import { conditionForm, expressionForm } from "./fingerprint";

export const DEFAULT_MAX_VALUES = 1_000;
const DEFINITION_DIGITS = 16;

export function compileAggregate(
  draft: DraftAggregate,
  defaults: EventScope,
  owner: Pick<Rule, "id" | "tenant">,
  scope: CompileScope,
): Aggregate {
  const { name, window, excludeCurrent = false, maxValues = DEFAULT_MAX_VALUES } = draft;
  const events = scopeWithin(defaults, draft);
  // State is stored under this hash, so its parts and their order must never change.
  const definition = [
    owner.tenant,
    draft.function,
    draft.value && expressionForm(draft.value),
    draft.where && conditionForm(draft.where),
    events.from,
    events.keyBy,
    window,
    excludeCurrent,
    maxValues,
    // Two functions with the same text can close over different values, so such an aggregate is never shared.
    draft.where && holdsFunction(draft.where) ? [owner.id, name] : null,
  ];
  return {
    name,
    definition: digest(JSON.stringify(definition), DEFINITION_DIGITS),
    function: draft.function,
    value: draft.value && compileValue(draft.value, scope),
    where: draft.where && compileCondition(draft.where, scope),
    window,
    excludeCurrent,
    maxValues,
    ...events,
  };
}

function holdsFunction(condition: DraftCondition): boolean {
  return condition.kind === "function" || ("parts" in condition && condition.parts.some(holdsFunction));
}
