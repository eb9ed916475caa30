import { SETTINGS, variableOf } from "../lib/lambda/settings";
import type { Deployment } from "./deployment";
import { defaultDestinations, inVpc, QUEUES, usesProbe, type FunctionName } from "./needs";

export interface FunctionConfig {
  name: string;
  events?: unknown[];
  environment?: Record<string, unknown>;
  vpc?: { subnetIds?: readonly string[]; securityGroupIds?: readonly string[] };
}

/** Lambda's 4 KB, less room for the names of the stack's own table, queues and probe. */
const ENVIRONMENT_BYTES = 3_200;

/** Each is a function that runs all the time. */
const MOST_TIMER_WORKERS = 8;

/** Lambda would refuse too large an environment only once CloudFormation is at work. */
export function environmentFaults(texts: Deployment["texts"]): string[] {
  const sizes = Object.entries(texts)
    .filter(([name]) => Object.hasOwn(SETTINGS, name))
    .map(([name, text]) => ({ name, bytes: Buffer.byteLength(JSON.stringify({ [variableOf(name)]: text })) }))
    .sort((a, b) => b.bytes - a.bytes);
  const total = sizes.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= ENVIRONMENT_BYTES) return [];
  return [`${sizes[0].name}: is the longest of settings that take ${total} bytes (limit ${ENVIRONMENT_BYTES})`];
}

export function stateTableOf({ values }: Deployment): unknown {
  return values.stateTable ?? { Ref: "StateTable" };
}

/** Gives a function its settings and its network. What the project's own `serverless.yml` says of them stays. */
export function configure(name: FunctionName, config: FunctionConfig, deployment: Deployment): void {
  const { texts, values } = deployment;
  const settings: Record<string, unknown> = {
    ...texts,
    service: deployment.name,
    stateTable: stateTableOf(deployment),
  };
  for (const purpose of defaultDestinations(values)) settings[purpose] = { "Fn::Sub": `sqs:\${${QUEUES[purpose]}}` };
  if (name === "timers" && usesProbe(values)) settings.probeFunction = { Ref: "ProbeLambdaFunction" };

  const variables = Object.entries(settings)
    .filter(([setting]) => Object.hasOwn(SETTINGS, setting))
    .map(([setting, value]) => [variableOf(setting), value]);
  config.environment = { ...Object.fromEntries(variables), ...config.environment };
  if (name === "timers" && values.shards > 1)
    config.events = timerSchedules(Math.min(values.shards, MOST_TIMER_WORKERS));
  if (inVpc(name, values)) config.vpc ??= { subnetIds: values.subnets, securityGroupIds: values.securityGroups };
}

/** One schedule for each worker, which serves its share of the shards. */
function timerSchedules(workers: number): object[] {
  return Array.from({ length: workers }, (_, worker) => ({
    schedule: { rate: ["rate(1 minute)"], input: { worker, workers } },
  }));
}
