import type { Deployment } from "./deployment";
import {
  allow,
  databaseAccess,
  kafkaAccess,
  schemaAccess,
  secretAccess,
  sinkAccess,
  tableAccess,
  type Statement,
} from "./grants";
import { passwordMechanism } from "../lib/connectors/kafka/settings";
import { inVpc, isSelfManaged, usesProbe, type FunctionName } from "./needs";

/** Lambda does this with the function's role, to put it in a VPC. These calls take no resource. */
const FOR_VPC = [
  "ec2:CreateNetworkInterface",
  "ec2:DescribeNetworkInterfaces",
  "ec2:DescribeSubnets",
  "ec2:DeleteNetworkInterface",
  "ec2:AssignPrivateIpAddresses",
  "ec2:UnassignPrivateIpAddresses",
];
/** And this to put the mapping's pollers in the cluster's. */
const FOR_POLLERS = [...FOR_VPC.slice(0, 4), "ec2:DescribeVpcs", "ec2:DescribeSecurityGroups"];

export function roleIdOf(name: FunctionName): string {
  return `${name[0].toUpperCase()}${name.slice(1)}Role`;
}

/** `deployedName` is the function's name in Lambda. A reference to the function would be circular. */
export function roleOf(name: FunctionName, deployedName: string, deployment: Deployment): object {
  const { values } = deployment;
  const arnOf = (service: string, resource: string): object => ({
    "Fn::Sub": `arn:\${AWS::Partition}:${service}:\${AWS::Region}:\${AWS::AccountId}:${resource}`,
  });
  const network = new Set([
    ...(inVpc(name, values) ? FOR_VPC : []),
    ...(name === "match" && (!isSelfManaged(values) || values.subnets) ? FOR_POLLERS : []),
  ]);
  const Statement = [
    allow(["logs:CreateLogStream", "logs:PutLogEvents"], arnOf("logs", `log-group:/aws/lambda/${deployedName}:*`)),
    ...GRANTS[name](deployment),
    ...forLambdaOnly([...network], arnOf("lambda", `function:${deployedName}`)),
  ];
  // Two sinks may need the same secret or cluster.
  const distinct = new Map(Statement.map((statement) => [JSON.stringify(statement), statement]));
  const assume = { Effect: "Allow", Principal: { Service: "lambda.amazonaws.com" }, Action: "sts:AssumeRole" };
  return {
    Type: "AWS::IAM::Role",
    Properties: {
      AssumeRolePolicyDocument: { Version: "2012-10-17", Statement: [assume] },
      Policies: [{ PolicyName: name, PolicyDocument: { Version: "2012-10-17", Statement: [...distinct.values()] } }],
      ManagedPolicyArns: name === "match" || name === "timers" ? values.sinkPolicies : undefined,
    },
  };
}

const GRANTS: Record<FunctionName, (deployment: Deployment) => Statement[]> = {
  match: (deployment) => [
    ...tableAccess(deployment, { keys: ["BatchGetItem", "PutItem"], rules: ["GetItem"] }),
    ...sinkAccess(deployment),
    ...mappingAccess(deployment),
    ...schemaAccess(deployment),
  ],
  timers: (deployment) => [
    ...tableAccess(deployment, { keys: ["BatchGetItem", "PutItem", "DeleteItem"], rules: ["GetItem"], due: ["Query"] }),
    ...sinkAccess(deployment),
    ...(usesProbe(deployment.values)
      ? [allow(["lambda:InvokeFunction"], { "Fn::GetAtt": ["ProbeLambdaFunction", "Arn"] })]
      : []),
  ],
  refresh: (deployment) => [
    ...tableAccess(deployment, { keys: ["BatchGetItem"], rules: ["GetItem", "PutItem", "UpdateItem"] }),
    ...databaseAccess(deployment),
  ],
  // The probe alters no group, but AWS lists AlterGroup among the rights that ReadData depends on.
  probe: (deployment) => readAccess(deployment, ["Connect"]),
};

/** The right to read each source's topic with that source's group, and nothing else. */
function readAccess(deployment: Deployment, cluster: readonly string[]): Statement[] {
  return deployment.sources.flatMap(({ topic, consumerGroup }) =>
    kafkaAccess(deployment, {
      cluster,
      topic: [topic, ["DescribeTopic", "ReadData"]],
      group: [consumerGroup, ["DescribeGroup", "AlterGroup"]],
    }),
  );
}

/** The event source mappings read their topics with the match function's role. */
function mappingAccess(deployment: Deployment): Statement[] {
  const { cluster, kafkaAuth, kafkaSecret } = deployment.values;
  const login = passwordMechanism(kafkaAuth) && secretAccess(kafkaSecret!);
  if (isSelfManaged(deployment.values)) return login ?? [];
  const describe = ["kafka:DescribeCluster", "kafka:DescribeClusterV2", "kafka:GetBootstrapBrokers"];
  if (login) return [allow([...describe, "kafka:ListScramSecrets"], cluster), ...login];
  // Without a secret, the mapping uses IAM wherever the cluster offers it, whatever the probe does.
  const asIam = { ...deployment, values: { ...deployment.values, kafkaAuth: "iam" as const } };
  return [allow(describe, cluster), ...readAccess(asIam, ["Connect", "DescribeClusterDynamicConfiguration"])];
}

/** Only calls made by a function's own code carry `SourceFunctionArn`, so the denial leaves Lambda's alone. */
function forLambdaOnly(actions: string[], functionArn: object): Statement[] {
  if (actions.length === 0) return [];
  const Condition = { ArnEquals: { "lambda:SourceFunctionArn": functionArn } };
  return [allow(actions, "*"), { Effect: "Deny", Action: actions, Resource: "*", Condition }];
}
