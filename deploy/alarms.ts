import { MINUTE } from "../lib/lambda/loop";
import { METRICS, NAMESPACE, type MetricName } from "../lib/lambda/metrics";
import type { Deployment } from "./deployment";

export interface Alarm {
  readonly meaning: string;
  /** One of ours, or one of Lambda's about the match function. */
  readonly metric: MetricName | "Errors" | "Throttles";
  readonly above: number;
  /** It rings when `bad` of the last `of` minutes were above the threshold. */
  readonly minutes: readonly [bad: number, of: number];
  /** The metric is sent by a schedule, so its absence is the worst case. */
  readonly alwaysSent?: true;
}

/** Stays on for five minutes after the last, so that a trickle is one notification and not many. */
const ANY = { above: 0, minutes: [1, 5] } as const;

export function alarmsOf({ values: { maxLag, idleAfter = 0, refreshInterval } }: Deployment): Record<string, Alarm> {
  return {
    BatchesFailing: {
      meaning: "The match function fails batches, which blocks their partitions.",
      metric: "Errors",
      above: 0,
      minutes: [3, 5],
    },
    MatchThrottled: {
      meaning: "Lambda has no concurrency left for the match function.",
      metric: "Throttles",
      above: 0,
      minutes: [3, 5],
    },
    Lagging: {
      meaning: "Records wait long before they are matched.",
      metric: "Lag",
      above: maxLag / 1000,
      minutes: [3, 5],
    },
    TimersWaiting: {
      meaning: "The watermark is far behind, so timeouts, absences and matches in event time wait.",
      metric: "WatermarkAge",
      above: (maxLag + idleAfter) / 1000,
      minutes: [5, 5],
      alwaysSent: true,
    },
    TimersBehind: {
      meaning:
        "The timers function leaves due keys unfinished, since it is too slow or too many alerts wait for a destination. Their alerts are late.",
      metric: "UnfinishedSweeps",
      above: 0,
      minutes: [3, 5],
    },
    RulesStale: {
      meaning: "The rule table is not being read, so changes to it have no effect.",
      metric: "SnapshotAge",
      above: (5 * MINUTE + 2 * refreshInterval) / 1000,
      minutes: [5, 5],
      alwaysSent: true,
    },
    RulesRefused: {
      meaning: "A version of a rule is invalid, and does not run.",
      metric: "RefusedRules",
      above: 0,
      minutes: [1, 5 + Math.floor(refreshInterval / MINUTE)],
    },
    EventsKeyless: {
      meaning: "Nearly all events lack the key fields of every rule, and are not matched.",
      metric: "KeylessShare",
      above: 99,
      minutes: [5, 5],
    },
    ConditionsFailing: {
      meaning: "A condition fails on events, which then do not fit.",
      metric: "ConditionErrors",
      ...ANY,
    },
    RecordsRejected: { meaning: "Records or stored keys could not be used.", metric: "Rejected", ...ANY },
    EventsLate: { meaning: "Events came too late to be matched.", metric: "Late", ...ANY },
    Overflowing: { meaning: "A key met a limit, and runs were dropped.", metric: "Overflows", ...ANY },
    DeadLetters: { meaning: "A destination refused alerts for good.", metric: "DeadLetters", ...ANY },
    AlertsWaiting: {
      meaning: "A destination is failing or slow, and its alerts wait in the journal.",
      metric: "UnsentAge",
      above: 120,
      minutes: [3, 5],
    },
    ShardsContended: {
      meaning: "Batches often lose the race to commit, so more shards would help.",
      metric: "OffersPerCommit",
      above: 2,
      minutes: [10, 15],
    },
    KeysFailing: {
      meaning: "The timers function cannot finish the work of some shard.",
      metric: "FailedKeys",
      above: 0,
      minutes: [3, 5],
    },
  };
}

export function alarmResources(deployment: Deployment): Record<string, object> {
  const { alarmEmail } = deployment.values;
  const alarms = Object.entries(alarmsOf(deployment)).map(([name, alarm]) => [
    `${name}Alarm`,
    { Type: "AWS::CloudWatch::Alarm", Properties: propertiesOf(name, alarm, deployment.name) },
  ]);
  const Properties = alarmEmail && { Subscription: [{ Protocol: "email", Endpoint: alarmEmail }] };
  return { AlarmTopic: { Type: "AWS::SNS::Topic", Properties }, ...Object.fromEntries(alarms) };
}

function propertiesOf(name: string, { meaning, metric, above, minutes, alwaysSent }: Alarm, service: string): object {
  const source =
    metric === "Errors" || metric === "Throttles"
      ? {
          Namespace: "AWS/Lambda",
          Statistic: "Sum",
          Dimensions: [{ Name: "FunctionName", Value: { Ref: "MatchLambdaFunction" } }],
        }
      : {
          Namespace: NAMESPACE,
          Statistic: METRICS[metric].statistic,
          Dimensions: [{ Name: "service", Value: service }],
        };
  return {
    AlarmName: `${service}-${name}`,
    AlarmDescription: `${meaning} See ${name} in lambda-cep's docs/operating.md.`,
    ...source,
    MetricName: metric,
    Period: 60,
    DatapointsToAlarm: minutes[0],
    EvaluationPeriods: minutes[1],
    ComparisonOperator: "GreaterThanThreshold",
    Threshold: above,
    TreatMissingData: alwaysSent ? "breaching" : "notBreaching",
    AlarmActions: [{ Ref: "AlarmTopic" }],
    OKActions: [{ Ref: "AlarmTopic" }],
  };
}
