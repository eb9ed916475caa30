import { Metrics } from "@aws-lambda-powertools/metrics";

export const NAMESPACE = "LambdaCEP";

/** Every metric, and how its values combine. CloudWatch charges for each name, so the list is closed. */
export const METRICS = {
  Records: { unit: "Count", statistic: "Sum" },
  Events: { unit: "Count", statistic: "Sum" },
  EventsWithoutKey: { unit: "Count", statistic: "Sum" },
  KeylessShare: { unit: "Percent", statistic: "Average" },
  Matches: { unit: "Count", statistic: "Sum" },
  Timeouts: { unit: "Count", statistic: "Sum" },
  ConditionErrors: { unit: "Count", statistic: "Sum" },
  Overflows: { unit: "Count", statistic: "Sum" },
  Late: { unit: "Count", statistic: "Sum" },
  Rejected: { unit: "Count", statistic: "Sum" },
  DeadLetters: { unit: "Count", statistic: "Sum" },
  Conflicts: { unit: "Count", statistic: "Sum" },
  OffersPerCommit: { unit: "Count", statistic: "Average" },
  TextComparisons: { unit: "Count", statistic: "Sum" },
  HeldBack: { unit: "Count", statistic: "Sum" },
  UnsentAge: { unit: "Seconds", statistic: "Maximum" },
  FailedKeys: { unit: "Count", statistic: "Sum" },
  UnfinishedSweeps: { unit: "Count", statistic: "Sum" },
  ReadUnits: { unit: "Count", statistic: "Sum" },
  WriteUnits: { unit: "Count", statistic: "Sum" },
  Lag: { unit: "Seconds", statistic: "Maximum" },
  WatermarkAge: { unit: "Seconds", statistic: "Maximum" },
  SnapshotAge: { unit: "Seconds", statistic: "Maximum" },
  Rules: { unit: "Count", statistic: "Maximum" },
  RefusedRules: { unit: "Count", statistic: "Maximum" },
} as const;

export type MetricName = keyof typeof METRICS;
export type Measures = Partial<Record<MetricName, number>>;

/** Gathers values, so that many passes cost one line of log. */
export class Tally {
  private readonly values = new Map<MetricName, number>();

  add(measures: Measures): void {
    for (const [name, value] of Object.entries(measures) as [MetricName, number | undefined][]) {
      if (value === undefined) continue;
      const before = this.values.get(name) ?? 0;
      if (METRICS[name].statistic !== "Sum") this.values.set(name, Math.max(before, value));
      // A metric that is never sent costs nothing.
      else if (value !== 0) this.values.set(name, before + value);
    }
  }

  /** Writes one line in CloudWatch's embedded format, and starts afresh. */
  publish(metrics: Metrics, rule?: string): void {
    if (this.values.size === 0) return;
    if (rule !== undefined) metrics.addDimension("rule", rule);
    for (const [name, value] of this.values) metrics.addMetric(name, METRICS[name].unit, value);
    this.values.clear();
    metrics.publishStoredMetrics();
  }
}

export function createMetrics(service: string): Metrics {
  return new Metrics({ namespace: NAMESPACE, serviceName: service });
}

/** For a metric in seconds. */
export function ageOf(time: number | undefined, now: number): number | undefined {
  return time === undefined ? undefined : Math.max(0, now - time) / 1000;
}
