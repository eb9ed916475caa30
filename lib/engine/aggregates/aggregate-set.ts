/** The aggregates of all the rules that share a key definition, each once however many rules define it. */
import { causeOf } from "../../core/text";
import { digest } from "../../core/digest";
import type { Event } from "../../core/event";
import type { Value } from "../../expression/values/value";
import type { Aggregate, Condition, Rule } from "../../rule/model/rule";
import type { EngineSettings } from "../active-rule";
import { ANY_EVENT, ConditionCheck, type KeyContext, RunContext } from "../nfa/context";
import { countsDistinct, inputOf } from "./window";

/** An aggregate's definition, joined with the epoch that its state belongs to. */
export class ActiveAggregate {
  readonly isAggregate = true;
  /** Names its state in a key's text. It changes with the epoch, so that older state is not found again. */
  readonly tag: string;
  /** Its `from`, `by` and `where`. */
  readonly check: ConditionCheck;
  /** Whether its value at an event is the one from before it took that event. */
  readonly readsBefore: boolean;

  constructor(
    readonly definition: Aggregate,
    /** The first rule that defines it. Its failures and notices are reported under that rule. */
    readonly rule: Rule,
    /** Negative, so that aggregates come before the rules among an event's candidates. */
    readonly order: number,
    readonly epoch: number,
    groupId: string,
  ) {
    this.tag = digest(`${groupId} ${definition.definition} ${epoch}`, 10);
    this.check = new ConditionCheck(rule, definition.where ?? ANY_EVENT, definition);
    this.readsBefore = definition.excludeCurrent || definition.function === "seenBefore";
  }

  get conditions(): readonly Condition[] {
    return [this.check.condition];
  }

  /** What its window keeps of the event; `undefined` if the value is unknown or null, or the expression fails. */
  inputOf(event: Event, at: KeyContext): Value {
    const { definition, rule } = this;
    if (!definition.value) return true;
    try {
      const value = definition.value.compute(event, new RunContext(rule, at, undefined));
      return value == null ? undefined : inputOf(definition, value);
    } catch (error) {
      at.out.conditionFailed(rule, new Error(`aggregate ${definition.name}: ${causeOf(error)}`, { cause: error }));
      return undefined;
    }
  }

  get overflowReason(): string {
    const { name, maxValues } = this.definition;
    return countsDistinct(this.definition)
      ? `the aggregate ${name} has more than its maxValues of ${maxValues}; those seen least recently were forgotten`
      : `the values of the aggregate ${name} are too long to keep them all; some leave its window early`;
  }
}

export class AggregateSet {
  readonly all: ActiveAggregate[] = [];
  readonly byTag = new Map<string, ActiveAggregate>();
  private readonly byRule = new Map<Rule, Map<string, ActiveAggregate>>();

  /** `starts` holds the time of each aggregate's first event over all keys, by its tag. */
  constructor(
    rules: readonly Rule[],
    groupId: string,
    epochs: EngineSettings["aggregateEpochs"],
    private readonly starts: Map<string, number>,
  ) {
    const byDefinition = new Map<string, ActiveAggregate>();
    const firstOrder = -rules.reduce((count, { aggregates }) => count + aggregates.length, 0);
    for (const rule of rules.filter(({ aggregates }) => aggregates.length > 0)) {
      const byName = new Map<string, ActiveAggregate>();
      for (const aggregate of rule.aggregates) {
        const id = aggregate.definition;
        let active = byDefinition.get(id);
        if (!active) {
          active = new ActiveAggregate(aggregate, rule, firstOrder + this.all.length, epochs?.[id] ?? 0, groupId);
          byDefinition.set(id, active);
          this.byTag.set(active.tag, active);
          this.all.push(active);
        }
        byName.set(aggregate.name, active);
      }
      this.byRule.set(rule, byName);
    }
  }

  /** A rule's aggregates by the names that it gives them. */
  of(rule: Rule): ReadonlyMap<string, ActiveAggregate> | undefined {
    return this.byRule.get(rule);
  }

  noteEvent({ tag }: ActiveAggregate, time: number): void {
    if (time < (this.starts.get(tag) ?? Infinity)) this.starts.set(tag, time);
  }

  /** When the rule's `warmUp` ends; `Infinity` while one of its aggregates has had no event at all. */
  warmAt(rule: Rule): number {
    let latest = -Infinity;
    for (const { tag } of this.of(rule)?.values() ?? []) latest = Math.max(latest, this.starts.get(tag) ?? Infinity);
    return latest + (rule.options.warmUp ?? 0);
  }
}
