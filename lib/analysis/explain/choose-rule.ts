import type { Event, FieldPath } from "../../core/event";
import { keyText } from "../../engine/key";
import type { ActiveRule } from "../../engine/active-rule";
import type { KeyGroup } from "../../engine/key-group";
import { type MatcherOptions, setUp } from "../matcher/options";
import { didYouMean } from "../../core/nearest";
import { ALERTS_SOURCE, type Rule } from "../../rule/model/rule";

export interface ChosenRule {
  /** Its live version. */
  readonly rule: Rule;
  /** Its key fields; the first list of them, if it has a key for each step. */
  readonly paths: readonly FieldPath[];
  /** Gives the keys that an event belongs to. */
  readonly group: KeyGroup;
  /** The options that run all its versions, and no other rule but those whose alerts it reads. */
  readonly matching: MatcherOptions;
}

const LISTED_IDS = 20;

/** `wanted` is a rule's id, and is needed if there are several. */
export function chooseRule(options: MatcherOptions, wanted: string | undefined): ChosenRule {
  const inEffect = setUp(options).rules;
  const ids = [...new Set(inEffect.rules.map(({ rule }) => rule.id))];
  const id = wanted ?? (ids.length === 1 ? ids[0] : undefined);
  const listed = ids.slice(0, LISTED_IDS).join(", ") + (ids.length > LISTED_IDS ? ", …" : "");
  if (ids.length === 0) throw new Error("there is no rule in effect to explain");
  if (id === undefined) throw new Error(`name the rule to explain: one of ${listed}`);
  if (!ids.includes(id)) throw new Error(`there is no rule ${id} among ${listed}${didYouMean(id, ids)}`);

  const versions = inEffect.rules.map(({ rule }) => rule).filter((rule) => rule.id === id);
  if (new Set(versions.map(({ tenant }) => tenant)).size > 1)
    throw new Error(`several tenants have a rule ${id}: name the tenant`);
  const rule = versions.findLast(({ options }) => !options.shadow) ?? versions[0];
  const group = inEffect.groups.find(({ rules }) => rules.some((active) => active.rule === rule))!;
  const isRead = (other: ActiveRule): boolean => !other.readsAlerts && other.rule.tenant === rule.tenant;
  const feeders = rule.sources.includes(ALERTS_SOURCE) ? group.rules.filter(isRead).map(({ rule }) => rule.id) : [];
  const needed = new Set([id, ...feeders]);
  const rules = options.rules.filter((row) => needed.has(String(row.id)));
  return { rule, paths: group.paths, group, matching: { ...options, rules } };
}

/** The spelling that this event gives the key, or `undefined` if the event does not belong to it. */
export function keyIn(event: Event, { group }: ChosenRule, key: readonly unknown[]): unknown[] | undefined {
  const text = keyText(key);
  return group.keysOf(event).find((own) => keyText(own) === text);
}
