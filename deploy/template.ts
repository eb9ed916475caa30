import { alarmResources } from "./alarms";
import { provisionTable } from "./capacity";
import { dashboardOf } from "./dashboard";
import type { Deployment } from "./deployment";
import { stateTableOf, type FunctionConfig } from "./functions";
import { functionsOf } from "./needs";
import { roleIdOf, roleOf } from "./roles";

export interface Template {
  Metadata?: { MissingSettings?: readonly string[] };
  Resources: Record<string, { Type?: string; DependsOn?: string[]; Properties?: Record<string, unknown> }>;
  Outputs: Record<string, object>;
}

/** Adds what follows from the settings to the template that Serverless compiled from the functions. */
export function complete(template: Template, functions: Record<string, FunctionConfig>, deployment: Deployment): void {
  const { values, missing } = deployment;
  const names = functionsOf(values);
  const roles = names.map((name) => [roleIdOf(name), roleOf(name, functions[name].name, deployment)]);
  const deployedNames = names.map((name) => functions[name].name);
  Object.assign(template.Resources, Object.fromEntries(roles), alarmResources(deployment), {
    Dashboard: dashboardOf(deployment, deployedNames),
  });
  Object.assign(template.Outputs, {
    StateTableName: { Value: stateTableOf(deployment) },
    AlarmTopicArn: { Value: { Ref: "AlarmTopic" } },
  });
  provisionTable(template, values);
  if (missing.length > 0) template.Metadata = { ...template.Metadata, MissingSettings: missing };

  // Serverless repeats a function's reference to its role as a dependency, at which cfn-lint warns.
  for (const resource of Object.values(template.Resources)) {
    if (resource.Type !== "AWS::Lambda::Function") continue;
    const role = resource.Properties?.Role as { "Fn::GetAtt"?: string[] } | undefined;
    resource.DependsOn = resource.DependsOn?.filter((id) => id !== role?.["Fn::GetAtt"]?.[0]);
  }

  // Serverless would drop a window of 0, which is not the same as none.
  for (const [id, { Properties }] of Object.entries(template.Resources)) {
    if (!/^MatchEventSourceMapping(MSK|Kafka)/.test(id) || values.batchWindow === undefined) continue;
    Properties!.MaximumBatchingWindowInSeconds = values.batchWindow / 1000;
  }
}
