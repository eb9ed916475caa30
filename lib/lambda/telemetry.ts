import { Logger } from "@aws-lambda-powertools/logger";
import type { Metrics } from "@aws-lambda-powertools/metrics";
import type { Context } from "aws-lambda";
import type { RuleSet } from "../engine/rule-set";
import { TEXT_COMPARISON_CURE } from "../expression/lint/samples";
import type { Report } from "../runtime/report";
import type { Rule } from "../rule/model/rule";
import { createMetrics, type Measures, Tally } from "./metrics";
import { RuleMetrics } from "./rule-metrics";
import type { Settings } from "./settings";

/** Figures for each rule take a line each, so a busy instance writes them no more often than this. */
const RULE_INTERVAL = 10_000;
const MOST_LOGGED_ERRORS = 20;

/** A function's log and metrics. Neither holds an event, so their cost follows invocations and not traffic. */
export class Telemetry {
  readonly log: Logger;
  private readonly metrics?: Metrics;
  private readonly totals = new Tally();
  private readonly byRule: RuleMetrics;
  private readonly conditionErrors = new Map<Rule, string>();
  private readonly textComparisons = new Map<Rule, string>();
  private rulesPublishedAt = -Infinity;

  constructor({ service, logLevel, ruleMetrics }: Settings) {
    this.log = new Logger({ serviceName: service, logLevel });
    this.metrics = logLevel === "silent" ? undefined : createMetrics(service);
    this.byRule = new RuleMetrics(ruleMetrics);
  }

  /** Runs an invocation, and publishes what it measured even if it fails. */
  async invocation(context: Context | undefined, work: () => Promise<void>): Promise<void> {
    if (context) this.log.addContext(context);
    try {
      await work();
    } finally {
      this.publish();
    }
  }

  add(measures: Measures): void {
    this.totals.add(measures);
  }

  /** Takes what batches and sweeps have in common. */
  addReport(report: Report, rules: RuleSet | undefined): void {
    const { rules: counts, notices, deadLetters, conflicts, commits } = report;
    const sum = { Matches: 0, Timeouts: 0, ConditionErrors: 0, HeldBack: 0, TextComparisons: 0 };
    for (const [rule, own] of counts) {
      const { matches, timeouts, conditionErrors, heldBack, lastError, lastTextComparison } = own;
      sum.TextComparisons += own.textComparisons;
      if (lastTextComparison !== undefined && this.textComparisons.size < MOST_LOGGED_ERRORS)
        this.textComparisons.set(rule, lastTextComparison);
      sum.Matches += matches;
      sum.HeldBack += heldBack;
      sum.Timeouts += timeouts;
      sum.ConditionErrors += conditionErrors;
      if (lastError !== undefined && this.conditionErrors.size < MOST_LOGGED_ERRORS) {
        this.conditionErrors.set(rule, lastError);
      }
    }
    this.add({
      ...sum,
      DeadLetters: deadLetters,
      Conflicts: conflicts,
      OffersPerCommit: commits > 0 ? 1 + conflicts / commits : undefined,
    });
    for (const [destination, error] of report.deliveryErrors) {
      this.log.error("A destination failed; its messages wait in the journal", { destination, error });
    }
    this.add({ Late: notices.late, Rejected: notices.rejected, Overflows: notices.overflow });
    if (rules && this.metrics) this.byRule.add(counts, rules);
  }

  private publish(): void {
    if (!this.metrics) return;
    this.totals.publish(this.metrics);
    if (performance.now() - this.rulesPublishedAt < RULE_INTERVAL) return;
    this.rulesPublishedAt = performance.now();
    this.byRule.publish(this.metrics);
    for (const [{ tenant, id, version }, reason] of this.conditionErrors) {
      this.log.warn("A condition failed", { tenant, ruleId: id, ruleVersion: version, reason });
    }
    this.conditionErrors.clear();
    for (const [{ tenant, id }, comparison] of this.textComparisons) {
      this.log.warn(`A condition compared numbers as text: ${TEXT_COMPARISON_CURE}`, {
        tenant,
        ruleId: id,
        comparison,
      });
    }
    this.textComparisons.clear();
  }
}
