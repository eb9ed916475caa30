import { METRICS, NAMESPACE, type MetricName } from "../lib/lambda/metrics";
import { alarmsOf } from "./alarms";
import type { Deployment } from "./deployment";

const TOTALS: Record<string, MetricName[]> = {
  Traffic: ["Records", "Events", "EventsWithoutKey"],
  Alerts: ["Matches", "Timeouts", "HeldBack"],
  "Seconds behind": ["Lag", "WatermarkAge", "SnapshotAge", "UnsentAge"],
  Dropped: ["Late", "Rejected", "Overflows", "DeadLetters"],
  "State table": ["ReadUnits", "WriteUnits", "Conflicts", "OffersPerCommit", "FailedKeys", "UnfinishedSweeps"],
  Rules: ["Rules", "RefusedRules", "ConditionErrors", "TextComparisons"],
};
const BY_RULE: MetricName[] = ["Matches", "ConditionErrors", "Overflows"];

/** `functions` are the names in Lambda, the match function's first. */
export function dashboardOf(deployment: Deployment, functions: readonly string[]): object {
  const { name: service } = deployment;
  const total = (name: MetricName): unknown[] => [
    NAMESPACE,
    name,
    "service",
    service,
    { stat: METRICS[name].statistic },
  ];
  const byRule = (name: MetricName): unknown[] => [
    {
      id: "rules",
      expression: `SEARCH('{${NAMESPACE},rule,service} service="${service}" MetricName="${name}"', 'Sum', 60)`,
    },
  ];
  const ofLambda = (name: string, stat: string, of = functions): unknown[][] =>
    of.map((each) => ["AWS/Lambda", name, "FunctionName", each, { stat }]);
  const alarms = Object.keys(alarmsOf(deployment)).map(
    (name) => `arn:\${AWS::Partition}:cloudwatch:\${AWS::Region}:\${AWS::AccountId}:alarm:${service}-${name}`,
  );
  const widgets = [
    { type: "alarm", width: 24, height: 4, properties: { title: "Alarms", alarms } },
    ...Object.entries(TOTALS).map(([title, names]) => graph(title, names.map(total))),
    ...BY_RULE.map((name) => graph(`${name} by rule`, [byRule(name)])),
    graph("Records not yet read", ofLambda("OffsetLag", "Maximum", functions.slice(0, 1))),
    graph("Milliseconds for a batch (p99)", ofLambda("Duration", "p99", functions.slice(0, 1))),
    graph("Failed invocations", ofLambda("Errors", "Sum")),
  ];
  return {
    Type: "AWS::CloudWatch::Dashboard",
    Properties: {
      // Dashboards are global, and a stack's name is unique only in its region.
      DashboardName: { "Fn::Sub": `${service}-\${AWS::Region}` },
      DashboardBody: { "Fn::Sub": JSON.stringify({ widgets }) },
    },
  };
}

function graph(title: string, metrics: unknown[][]): object {
  return { type: "metric", width: 8, height: 6, properties: { title, metrics, period: 60, region: "${AWS::Region}" } };
}
