/**
 * The engine: from a key's state and an event or a time, to the new state and its alerts. It does no I/O and reads no
 * clock, and leaves the order and lateness of events to the runtime's operator.
 *
 * A `RuleSet` is the rules in force. Those that share a key definition form a `KeyGroup`, and each key of a group has
 * one `KeyState`. An event goes this way:
 *
 * 1. `index/equality-index.ts` finds the few rules and aggregates that it may concern.
 * 2. `key-state.ts` handles the deadlines before it, and gives it to the key's aggregates (`aggregates/`).
 * 3. `nfa/take-event.ts` shows it to each rule's runs, which are partial matches in that rule's automaton.
 * 4. `output/release.ts` picks the matches that go out, and `output/report.ts` makes their alerts.
 *
 * Between two events the state may be written as text and read again (`state/encoding.ts`), which changes no result.
 */
import { digest } from "../core/digest";
import type { FieldPath } from "../core/event";
import type { Rule } from "../rule/model/rule";
import { ActiveRule, type DeployedRule, type EngineSettings } from "./active-rule";
import { KeyGroup, type KeyGroupSettings } from "./key-group";
import { scopesIn } from "./scope";
import { NOTICE_INTERVAL } from "./state/limits";

export interface RuleSetSettings extends EngineSettings {
  /** The key of the rules that have no `keyBy`. */
  readonly key: readonly FieldPath[];
}

/** The rules in force, compiled, and grouped by their key definition. */
export class RuleSet {
  readonly groups: readonly KeyGroup[];
  /** The map of the settings, or the set's own if they have none. */
  readonly aggregateStarts: Map<string, number>;
  private readonly settings: KeyGroupSettings;

  constructor(
    readonly rules: readonly DeployedRule[],
    settings: RuleSetSettings,
  ) {
    this.aggregateStarts = settings.aggregateStarts ?? new Map();
    this.settings = { ...settings, aggregateStarts: this.aggregateStarts };
    const byDefinition = new Map<string, { keyFields: KeyGroup["keyFields"]; members: ActiveRule[] }>();
    rules.forEach((deployed, order) => {
      const keyFields = keyFieldsOf(deployed.rule, settings.key);
      // Stored keys name their group by a hash of this text, so it must not change.
      const definition = JSON.stringify(keyFields.length === 1 ? keyFields[0] : keyFields);
      const group = byDefinition.get(definition) ?? { keyFields, members: [] };
      group.members.push(new ActiveRule(deployed, order, settings));
      byDefinition.set(definition, group);
    });
    this.groups = [...byDefinition].map(
      ([definition, { keyFields, members }]) => new KeyGroup(digest(definition, 10), keyFields, members, this.settings),
    );
  }

  /** A stored key may outlive the last rule of its group; it then belongs to an empty one. */
  group(id: string): KeyGroup {
    return this.groups.find((group) => group.id === id) ?? new KeyGroup(id, [[]], [], this.settings);
  }

  /** This long after the last event, every window has ended and every dropped run has been announced. */
  get longestWait(): number {
    const longestOf = (rules: readonly ActiveRule[]): number =>
      rules.reduce((longest, active) => Math.max(longest, active.longestWait()), 0);
    // An absence that matches at the end of its window may start a run in a rule that reads alerts.
    const waits = this.groups.map(
      ({ rules }) => longestOf(rules) + longestOf(rules.filter((rule) => rule.readsAlerts)),
    );
    return waits.reduce((longest, wait) => Math.max(longest, wait), NOTICE_INTERVAL);
  }
}

/** The different lists of fields by which a rule's steps and aggregates are keyed, in a fixed order. */
export function keyFieldsOf(rule: Rule, defaultKey: readonly FieldPath[]): (readonly FieldPath[])[] {
  const all = [...scopesIn(rule.chain), ...rule.aggregates].map(
    ({ keyBy }) => keyBy ?? rule.options.keyBy ?? defaultKey,
  );
  const byName = new Map(all.map((paths) => [JSON.stringify(paths), paths]));
  return [...byName.keys()].sort().map((name) => byName.get(name)!);
}
