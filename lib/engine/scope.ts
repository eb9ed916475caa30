/** Decides which events a step or an aggregate sees, by their source (`from`) and by the fields of their key (`by`). */
import { type Event, type FieldPath, ownField } from "../core/event";
import { ALERTS_SOURCE, type Condition, type EventScope, type Link } from "../rule/model/rule";

/** The field that holds the name of an event's source. */
export const SOURCE_FIELD = "_source";

/** How an event came to a key. An ordinary event in a group with one list of key fields needs none. */
export interface EventOrigin {
  /** Whether the event is the match of another rule. */
  readonly isAlert: boolean;
  /** Of the rule that raised the match. */
  readonly tenant?: string;
  /** The `keyFieldsName` of each list of fields that gives this key for the event. */
  readonly keyedBy?: ReadonlySet<string>;
}

/** Names a step's key fields. A step that follows the default key has none. */
export function keyFieldsName(keyBy: readonly FieldPath[] | undefined): string {
  return keyBy ? JSON.stringify(keyBy) : "";
}

/** The `from` and `by` of a step or an aggregate, ready to be tested. */
export class Scope {
  readonly from: string | undefined;
  readonly readsAlerts: boolean;
  private readonly keyFields: string;

  constructor(
    { from, keyBy }: EventScope,
    private readonly tenant: string | undefined,
  ) {
    this.from = from;
    this.readsAlerts = from === ALERTS_SOURCE;
    this.keyFields = keyFieldsName(keyBy);
  }

  /** Equal for equal scopes of one tenant. */
  get name(): string {
    return JSON.stringify([this.from, this.keyFields]);
  }

  /** An ordinary event that only claims to be from `alerts` is in no such scope. */
  includes(event: Event, origin: EventOrigin | undefined): boolean {
    if (origin?.isAlert) return this.readsAlerts && origin.tenant === this.tenant;
    if (this.readsAlerts || (this.from !== undefined && ownField(event, SOURCE_FIELD) !== this.from)) return false;
    return origin?.keyedBy?.has(this.keyFields) ?? true;
  }
}

/** The steps and guards of a chain, and of the groups in it. */
export function scopesIn(chain: readonly Link[]): EventScope[] {
  return chain.flatMap((link) => (link.kind === "group" ? scopesIn(link.chain) : [link]));
}

/** Adds the test of the source to a condition, as an equality, so that the index can rule other sources out. */
export function restrictedToSource(condition: Condition, from: string | undefined): Condition {
  if (from === undefined) return condition;
  const isFromSource = (event: Event): boolean => ownField(event, SOURCE_FIELD) === from;
  return {
    text: condition.text,
    readsHistory: condition.readsHistory,
    readsAggregates: condition.readsAggregates,
    readsLists: condition.readsLists,
    isPure: condition.isPure,
    equalities: [...condition.equalities, { path: [SOURCE_FIELD], values: [from] }],
    ranges: () => condition.ranges?.() ?? [],
    fields: condition.fields && [...condition.fields, [SOURCE_FIELD]],
    mayFit: (event) => isFromSource(event) && condition.mayFit(event),
    test: (event, context) => isFromSource(event) && condition.test(event, context),
    nearness: (event, context) => (isFromSource(event) ? (condition.nearness?.(event, context) ?? 0) : 0),
    explain(event, context) {
      if (isFromSource(event)) return condition.explain(event, context);
      const source = ownField(event, SOURCE_FIELD);
      return `the step reads ${from}, and the event ${source == null ? "has no source" : `is from ${String(source)}`}`;
    },
  };
}
