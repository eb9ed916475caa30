import type { EvaluationContext, Event } from "../../core/event";
import { valueText } from "../../core/lists";
import { shorten } from "../../core/text";
import { toPlain } from "../../expression/values/containers";
import { LIMITS } from "./limits";
import type { Rule, Severity, ValueExpression } from "./rule";

/** The fields that a rule's `alert` and `aggregates` add to an alert. Each is set only if the rule has it. */
export interface AlertDetails {
  readonly severity?: Severity;
  readonly owner?: string;
  readonly tags?: readonly string[];
  readonly message?: string;
  /** A value that is unknown is null. */
  readonly values?: Readonly<Record<string, unknown>>;
}

/**
 * Works out an alert's details from its last event and the context at its completion; `undefined` for a rule with
 * neither `alert` nor `aggregates`. An expression that fails is passed to `onFailure` and counts as unknown, since a
 * faulty message must not lose the alert.
 */
export function alertDetails(
  { alert, aggregates }: Pick<Rule, "alert" | "aggregates">,
  event: Event,
  context: EvaluationContext,
  onFailure: (error: unknown) => void,
): AlertDetails | undefined {
  if (!alert && aggregates.length === 0) return undefined;
  function valueOf(expression: ValueExpression): unknown {
    try {
      return expression.value(event, context);
    } catch (error) {
      onFailure(error);
      return undefined;
    }
  }
  const { severity, owner, tags, message } = alert ?? {};
  const text = message
    ?.map((part) => (typeof part === "string" ? part : valueText(valueOf(part) ?? "unknown")))
    .join("");
  const values = [
    ...aggregates.map(({ name }) => [name, asJson(toPlain(context.aggregate?.(name)))] as const),
    ...(alert?.values ?? []).map(({ name, expression }) => [name, asJson(valueOf(expression))] as const),
  ];
  return {
    ...(severity && { severity }),
    ...(owner && { owner }),
    ...(tags && { tags }),
    ...(text !== undefined && { message: shorten(text, LIMITS.messageCharacters) }),
    ...(values.length > 0 && { values: Object.fromEntries(values) }),
  };
}

/** JSON has no infinity, and an alert must read the same after it was stored. */
function asJson(value: unknown): unknown {
  return value === undefined || (typeof value === "number" && !Number.isFinite(value)) ? null : value;
}
