import type { SinkSpec } from "../lib/connectors/sinks/spec";
import { DUE_INDEX } from "../lib/connectors/dynamodb/table";
import type { Deployment } from "./deployment";
import { passwordMechanism } from "../lib/connectors/kafka/settings";
import { chosenSinks, defaultDestinations, QUEUES, registrySources, usesDriver } from "./needs";

export interface Statement {
  readonly Effect: "Allow" | "Deny";
  readonly Action: readonly string[];
  readonly Resource: unknown;
  readonly Condition?: object;
}

const HERE = "${AWS::Region}:${AWS::AccountId}";

export function allow(Action: readonly string[], Resource: unknown, Condition?: object): Statement {
  return { Effect: "Allow", Action, Resource, Condition };
}

function prefixed(service: string, actions: readonly string[]): string[] {
  return actions.map((action) => `${service}:${action}`);
}

/** Actions on the items of keys and partitions, on those of the rule snapshot, and on the due index. */
export function tableAccess(
  { values }: Deployment,
  { keys, rules, due }: { keys?: string[]; rules: string[]; due?: string[] },
): Statement[] {
  const table = `arn:\${AWS::Partition}:dynamodb:${HERE}:table/${values.stateTable ?? "${StateTable}"}`;
  const snapshot = { "dynamodb:LeadingKeys": ["rules#*"] };
  const on = (actions: string[] | undefined, arn: string, condition?: object): Statement[] =>
    actions ? [allow(prefixed("dynamodb", actions), { "Fn::Sub": arn }, condition)] : [];
  return [
    ...on(keys, table, { "ForAllValues:StringNotLike": snapshot }),
    ...on(rules, table, { "ForAllValues:StringLike": { "dynamodb:LeadingKeys": ["rules#*", "damaged-rules"] } }),
    ...on(due, `${table}/index/${DUE_INDEX}`),
  ];
}

/** A secret may have a KMS key of its own, as MSK's must. The conditions allow any key, but for this secret alone. */
export function secretAccess(arn: string): Statement[] {
  return [
    allow(["secretsmanager:GetSecretValue"], arn),
    allow(["kms:Decrypt"], "*", {
      StringEquals: { "kms:EncryptionContext:SecretARN": arn },
      StringLike: { "kms:ViaService": "secretsmanager.*" },
    }),
  ];
}

/** The Data API reads the secret with the caller's rights. */
export function databaseAccess({ values }: Deployment): Statement[] {
  const secret = secretAccess(values.databaseSecret!);
  return usesDriver(values) ? secret : [allow(["rds-data:ExecuteStatement"], values.database), ...secret];
}

type Named = readonly [name: string, actions: readonly string[]];

/** With a password the rights lie in Kafka's own ACLs, and the function needs only the login. */
export function kafkaAccess(
  { values: { cluster: arn, kafkaAuth, kafkaSecret } }: Deployment,
  { cluster, ...parts }: { cluster: readonly string[]; topic: Named; group?: Named },
): Statement[] {
  if (passwordMechanism(kafkaAuth)) return secretAccess(kafkaSecret!);
  if (kafkaAuth !== "iam") return [];
  return [
    allow(prefixed("kafka-cluster", cluster), arn),
    ...Object.entries(parts).map(([type, [name, actions]]) =>
      allow(prefixed("kafka-cluster", actions), `${arn!.replace(":cluster/", `:${type}/`)}/${name}`),
    ),
  ];
}

/** Glue checks a request by a version's id against no particular registry, so that right cannot name one. */
export function schemaAccess({ values }: Deployment): Statement[] {
  return registrySources(values).flatMap(({ schemaRegistry, schemaRegistrySecret }) => {
    if (schemaRegistry === "glue") return [allow(["glue:GetSchemaVersion"], "*")];
    return schemaRegistrySecret ? secretAccess(schemaRegistrySecret) : [];
  });
}

export function sinkAccess(deployment: Deployment): Statement[] {
  const queues = defaultDestinations(deployment.values).map((purpose) => ({ "Fn::GetAtt": [QUEUES[purpose], "Arn"] }));
  return [
    ...(queues.length > 0 ? [allow(["sqs:SendMessage"], queues)] : []),
    ...chosenSinks(deployment.values).flatMap((sink) => accessTo(sink, deployment)),
  ];
}

function accessTo(sink: SinkSpec, deployment: Deployment): Statement[] {
  switch (sink.kind) {
    case "sqs":
      return sink.arn ? [allow(["sqs:SendMessage"], sink.arn)] : [];
    case "sns":
      return [allow(["sns:Publish"], sink.arn)];
    case "eventbridge": {
      const bus = sink.region ? sink.bus : { "Fn::Sub": `arn:\${AWS::Partition}:events:${HERE}:event-bus/${sink.bus}` };
      return [allow(["events:PutEvents", "events:DescribeEventBus"], bus)];
    }
    case "kafka":
      return kafkaAccess(deployment, {
        cluster: ["Connect", "WriteDataIdempotently"],
        topic: [sink.topic, ["DescribeTopic", "WriteData"]],
      });
    case "sql":
      return databaseAccess(deployment);
    case "webhook":
      return secretAccess(deployment.values.webhookSecret!);
    case "log":
    case "registered":
      return [];
  }
}
