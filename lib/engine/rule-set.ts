import type { FieldPath } from "../core/event";
import { ActiveRule, type EngineSettings } from "./active-rule";
import type { DeployedRule } from "./deployed-rule";
import { digest } from "../core/digest";
import { KeyGroup } from "./key-group";
import { NOTICE_INTERVAL } from "./state/overflow";

export interface RuleSetSettings extends EngineSettings {
  /** The key of the rules that have no `keyBy`. */
  readonly key: readonly FieldPath[];
}

/** The rules in force, compiled, and grouped by their key definition. */
export class RuleSet {
  readonly groups: readonly KeyGroup[];

  constructor(
    readonly rules: readonly DeployedRule[],
    settings: RuleSetSettings,
  ) {
    const byDefinition = new Map<string, { paths: readonly FieldPath[]; members: ActiveRule[] }>();
    rules.forEach((deployed, order) => {
      const paths = deployed.rule.options.keyBy ?? settings.key;
      const definition = JSON.stringify(paths);
      const group = byDefinition.get(definition) ?? { paths, members: [] };
      group.members.push(new ActiveRule(deployed, order, settings));
      byDefinition.set(definition, group);
    });
    const own = JSON.stringify(settings.key);
    this.groups = [...byDefinition].map(
      ([definition, { paths, members }]) => new KeyGroup(digest(definition, 10), paths, definition === own, members),
    );
  }

  /** A stored key may outlive the last rule of its group; it then belongs to an empty one. */
  group(id: string): KeyGroup {
    return this.groups.find((group) => group.id === id) ?? new KeyGroup(id, [], false, []);
  }

  /** This long after the last event, every window has ended and every dropped run has been announced. */
  get longestWait(): number {
    const rules = this.groups.flatMap((group) => group.rules);
    return rules.reduce((longest, active) => Math.max(longest, active.longestWait()), NOTICE_INTERVAL);
  }
}
