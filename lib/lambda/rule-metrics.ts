import type { Metrics } from "@aws-lambda-powertools/metrics";
import { labelOf } from "../catalog/candidate";
import type { RuleSet } from "../engine/rule-set";
import type { RuleCounts } from "../runtime/report";
import type { Rule } from "../rule/model/rule";
import { Tally } from "./metrics";

const OTHER_RULES = "(others)";
const byNumberThenText = (a: string, b: string): number => a.length - b.length || (a < b ? -1 : 1);

/** Counts for each rule. Only `limit` rules get metrics of their own, however many the table holds. */
export class RuleMetrics {
  private readonly tallies = new Map<string, Tally>();
  private chosen?: { readonly rules: RuleSet; readonly labels: ReadonlyMap<Rule, string> };

  constructor(private readonly limit: number) {}

  add(counts: ReadonlyMap<Rule, RuleCounts>, rules: RuleSet): void {
    if (this.limit === 0) return;
    if (this.chosen?.rules !== rules) this.chosen = { rules, labels: this.choose(rules) };
    for (const [rule, { events, matches, timeouts, conditionErrors, overflows }] of counts) {
      const label = this.chosen.labels.get(rule) ?? OTHER_RULES;
      if (!this.tallies.has(label)) this.tallies.set(label, new Tally());
      const tally = this.tallies.get(label)!;
      tally.add({
        Events: events,
        Matches: matches,
        Timeouts: timeouts,
        ConditionErrors: conditionErrors,
        Overflows: overflows,
      });
    }
  }

  publish(metrics: Metrics): void {
    for (const [label, tally] of this.tallies) tally.publish(metrics, label);
    this.tallies.clear();
  }

  /** Depends on the rules alone, so that all instances choose the same and the limit holds for the deployment. */
  private choose({ rules }: RuleSet): Map<Rule, string> {
    const labelled = rules.map(({ rule }) => [rule, dimensionOf(rule)] as const);
    const first = new Set([...new Set(labelled.map(([, label]) => label))].sort(byNumberThenText).slice(0, this.limit));
    return new Map(labelled.filter(([, label]) => first.has(label)));
  }
}

/** Without the version, or each change of a rule would start new metrics. A dimension's value must be ASCII. */
function dimensionOf(rule: Rule): string {
  const label = `${labelOf(rule)}${rule.options.shadow ? " (shadow)" : ""}`;
  return label.replace(/[^ -~]+/g, (text) => Buffer.from(text).toString("hex").replace(/../g, "%$&")).slice(0, 1024);
}
