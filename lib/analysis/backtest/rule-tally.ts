import type { Alert } from "../../engine/output/alert";
import type { Rule } from "../../rule/model/rule";
import { Funnel, type FunnelStage } from "./funnel";
import { countOver, type TimeAxis } from "./time-axis";
import { keyText } from "../../engine/key";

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

export interface KeyCount {
  readonly key: readonly unknown[];
  readonly count: number;
}

const MAX_KEYS = 500_000;

/** Finds the busiest keys. Past `MAX_KEYS` it forgets the quieter half, so that counts may then be a little low. */
export class KeyCounts {
  private counts = new Map<string, { readonly key: readonly unknown[]; count: number }>();

  add(key: readonly unknown[]): void {
    const text = keyText(key);
    const known = this.counts.get(text);
    if (known) return void known.count++;
    if (this.counts.size === MAX_KEYS)
      this.counts = new Map(this.busiest(MAX_KEYS / 2).map((entry) => [keyText(entry.key), entry]));
    this.counts.set(text, { key, count: 1 });
  }

  busiest(limit: number): KeyCount[] {
    return [...this.counts.values()].sort((a, b) => b.count - a.count).slice(0, limit);
  }
}
