import type { Alert } from "../../engine/output/alert";
import type { Rule } from "../../rule/model/rule";
import { Funnel, type FunnelStage } from "./funnel";
import { type KeyCount, KeyCounts } from "./key-counts";
import { countOver, type TimeAxis } from "./time-axis";

/** An alert, with the lines of its events in the history. */
export interface Sample {
  readonly alert: Alert;
  readonly lines: readonly number[];
}

/** What one version of a rule did over a history. */
export interface RuleResult {
  readonly ruleId: string;
  readonly ruleVersion: number;
  readonly tenant?: string;
  readonly shadow: boolean;
  readonly matches: number;
  readonly timeouts: number;
  /** Alerts that the `suppress` option left out. */
  readonly suppressed: number;
  /** Alerts that the `warmUp` option held back. */
  readonly heldBack: number;
  /** Runs that a limit dropped. */
  readonly overflows: number;
  readonly conditionFailures?: { readonly count: number; readonly firstError: string };
  readonly funnel: readonly FunnelStage[];
  /** Alerts in each stretch of the result's `axis`. */
  readonly alertsOverTime: readonly number[];
  /** By their alerts. */
  readonly busiestKeys: readonly KeyCount[];
  /** The first alerts. */
  readonly samples: readonly Sample[];
}

export class RuleTally {
  readonly funnel: Funnel;
  suppressed = 0;
  heldBack = 0;
  overflows = 0;
  private matches = 0;
  private readonly times: number[] = [];
  private readonly keys = new KeyCounts();
  private readonly samples: Sample[] = [];

  constructor(
    readonly rule: Rule,
    private readonly listed: number,
  ) {
    this.funnel = new Funnel(rule);
  }

  add(sample: Sample): void {
    const { kind, time, key } = sample.alert;
    if (kind === "match") this.matches++;
    this.times.push(time);
    this.keys.add(key);
    if (this.samples.length < this.listed) this.samples.push(sample);
  }

  result(axis: TimeAxis, conditionFailures: RuleResult["conditionFailures"]): RuleResult {
    const { rule, matches, suppressed, heldBack, overflows, samples } = this;
    return {
      ruleId: rule.id,
      ruleVersion: rule.version,
      tenant: rule.tenant,
      shadow: rule.options.shadow,
      matches,
      timeouts: this.times.length - matches,
      suppressed,
      heldBack,
      overflows,
      conditionFailures,
      funnel: this.funnel.result(),
      alertsOverTime: countOver(axis, this.times),
      busiestKeys: this.keys.busiest(this.listed),
      samples,
    };
  }
}
