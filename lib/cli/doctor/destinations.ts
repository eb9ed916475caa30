// Checks that each destination exists, without sending to it. Only `--send-test` sends.
import { once } from "node:events";
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { quoteTable } from "../../catalog/sql/connection";
import { openConnection } from "../../catalog/sql/open-connection";
import { sql } from "../../catalog/sql/statement";
import { clientConfig } from "../../connectors/aws/client-config";
import { openSink, type SinkContext } from "../../connectors/sinks/open";
import { parseSinkSpec, type SinkSpec } from "../../connectors/sinks/spec";
import type { Sink } from "../../runtime/delivery/sink";
import type { DeploymentSettings } from "../deployment";
import { destinationSpecs, sinkContextOf } from "../deployment-sinks";
import type { DoctorFlags } from "../doctor";
import { attempt, type DoctorFinding, ok, type Remedies, unchecked } from "./check-result";

const IN_VPC = "run this inside its VPC, or give a way in with --brokers or --database";

const REMEDIES: Record<SinkSpec["kind"], Remedies> = {
  log: { fix: "" },
  sqs: { fix: "create the queue, or correct its URL", permission: "sqs:GetQueueAttributes (sqs:SendMessage to test)" },
  sns: { fix: "create the topic, or correct its ARN", permission: "sns:GetTopicAttributes (sns:Publish to test)" },
  eventbridge: {
    fix: "create the bus, or correct its name",
    permission: "events:DescribeEventBus (events:PutEvents to test)",
  },
  kafka: {
    fix: "create the topic",
    permission: "kafka-cluster:Connect and DescribeTopic (WriteData to test)",
    ifUnreachable: IN_VPC,
  },
  sql: {
    fix: "create the table, with the columns id, kind, rule_id and body",
    permission: "to use the database",
    ifUnreachable: IN_VPC,
  },
  webhook: {
    fix: "check the URL, the receiver and its certificate, and the key in webhookSecret (for dev, in CEP_WEBHOOK_KEY)",
    permission: "secretsmanager:GetSecretValue on webhookSecret",
  },
  registered: { fix: "name the deployed code with --project, and check what that sink connects to" },
};

export async function checkDestinations(deployment: DeploymentSettings, flags: DoctorFlags): Promise<DoctorFinding[]> {
  const names = new Map<string, string[]>();
  for (const [name, text] of destinationSpecs(deployment)) names.set(text, [...(names.get(text) ?? []), name]);
  const checks = [...names].map(([text, own]) => {
    const subject = `destination ${own.join(", ")}`;
    const spec = parseSinkSpec(text);
    const remedies = { ...REMEDIES[spec.kind], ...(deployment.folder && { ifUnreachable: undefined }) };
    return attempt(subject, remedies, async () => {
      if (spec.kind === "log") return ok(subject, "the log");
      const given = await sinkContextOf(deployment, text, flags);
      const { database } = flags;
      const context = database ? { ...given, database: { ...deployment.settings, database } } : given;
      if (spec.kind === "kafka" ? !context.kafka : spec.kind === "sql" && !context.database)
        return unchecked(subject, "the way to it is not known", "give --brokers or --database");
      if (!flags.sendTest) return ok(subject, await lookFor(spec, text, context));
      await sendTest(await openSink(text, context));
      return ok(subject, "it accepted a test message");
    });
  });
  return (await Promise.all(checks)).flat();
}

/** Throws unless the destination is there. Gives what was found. */
async function lookFor(spec: SinkSpec, text: string, context: SinkContext): Promise<string> {
  switch (spec.kind) {
    case "sqs": {
      const { GetQueueAttributesCommand, SQSClient } = await import("@aws-sdk/client-sqs");
      const useQueueUrlAsEndpoint = (await import("../../connectors/sinks/sqs")).usesOwnHost(spec.url, spec.region);
      const client = new SQSClient({ ...clientConfig(), region: spec.region, useQueueUrlAsEndpoint });
      const command = new GetQueueAttributesCommand({
        QueueUrl: spec.url,
        AttributeNames: ["ApproximateNumberOfMessages"],
      });
      const { Attributes } = await client.send(command).finally(() => client.destroy());
      return `the queue exists, and holds about ${Attributes?.ApproximateNumberOfMessages ?? 0} messages`;
    }
    case "sns": {
      const { GetTopicAttributesCommand, SNSClient } = await import("@aws-sdk/client-sns");
      const client = new SNSClient({ ...clientConfig(), region: spec.region });
      const command = new GetTopicAttributesCommand({ TopicArn: spec.arn });
      const { Attributes } = await client.send(command).finally(() => client.destroy());
      return `the topic exists, and has ${Attributes?.SubscriptionsConfirmed ?? 0} confirmed subscriptions`;
    }
    case "eventbridge": {
      const { DescribeEventBusCommand, EventBridgeClient } = await import("@aws-sdk/client-eventbridge");
      const client = new EventBridgeClient({ ...clientConfig(), region: spec.region });
      await client.send(new DescribeEventBusCommand({ Name: spec.bus })).finally(() => client.destroy());
      return "the event bus exists";
    }
    case "kafka": {
      const { createClient, describeKafkaError, withCluster } = await import("../../connectors/kafka/client");
      const { describeTopic } = await import("../../connectors/kafka/topic");
      await withCluster(createClient(context.kafka!), (cluster) => describeTopic(cluster, spec.topic)).catch(
        (cause) => {
          throw new Error(`the topic ${spec.topic}: ${describeKafkaError(cause, context.kafka!)}`, { cause });
        },
      );
      return `the topic ${spec.topic} exists`;
    }
    case "sql": {
      const connection = await openConnection(context.database!);
      try {
        const table = quoteTable(await connection.dialect(), spec.table);
        await connection.query(sql`SELECT id, kind, rule_id, body FROM ${table} WHERE 1 = 0`);
      } finally {
        await connection.close();
      }
      return `the table ${spec.table} has the right columns`;
    }
    case "webhook":
      if (!context.webhookSecret) throw new Error("there is no key to sign its requests with");
      await context.webhookSecret(false);
      return `${await connectTo(new URL(spec.url))} accepts connections; only --send-test shows whether it takes messages`;
    default:
      await (await openSink(text, context)).close?.();
      return "the sink opens; only --send-test shows whether it takes messages";
  }
}

/** Makes no request. Gives the host alone, since the path may hold a token. */
async function connectTo({ protocol, hostname, host, port }: URL): Promise<string> {
  const isSecure = protocol === "https:";
  const address = { host: hostname.replace(/^\[|\]$/g, ""), port: Number(port || (isSecure ? 443 : 80)) };
  const servername = /^[\d.]+$|:/.test(address.host) ? undefined : address.host;
  const socket = isSecure ? connectSecurely({ ...address, servername }) : connect(address);
  await once(socket, isSecure ? "secureConnect" : "connect").finally(() => socket.destroy());
  return host;
}

/** It has the form of a notice, so that no receiver takes it for a match. */
async function sendTest(sink: Sink): Promise<void> {
  const id = crypto.randomUUID().replaceAll("-", "");
  const body = JSON.stringify({ id, kind: "rejected", test: true, reason: "a test from lambda-cep doctor; ignore it" });
  try {
    const [refusal] = await sink.send([{ id, kind: "rejected", group: id, body }]);
    if (refusal) throw new Error(`it refused a test message: ${refusal.reason}`);
  } finally {
    await sink.close?.();
  }
}
