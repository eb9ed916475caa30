// The checks that ask Lambda: each source's event source mapping, and the probe.
import {
  type EventSourceMappingConfiguration,
  LambdaClient,
  paginateListEventSourceMappings,
} from "@aws-sdk/client-lambda";
import { counted } from "../../analysis/wording";
import { clientConfig } from "../../connectors/aws/client-config";
import { sourcesOf } from "../../lambda/events";
import { probeBy } from "../../lambda/probe-call";
import type { DeploymentSettings } from "../deployment";
import { attempt, fault, type DoctorFinding, ok, warning } from "./check-result";

const NETWORK =
  "the cluster's subnets need a NAT gateway, or VPC endpoints for Lambda and STS, and its security group must let itself in on the brokers' port";

/** What Lambda says of a mapping that cannot work, and the fix. The first that fits counts. */
const MAPPING_FIXES: readonly [RegExp, string][] = [
  [
    /function call failed|function.*(error|failed)/i,
    "read the match function's log (npx sls logs -f match); a common cause is that no rule is valid yet",
  ],
  [/certificate|private key/i, "the brokers' certificate must come from a public authority, and match their names"],
  [
    /authenticat|SASL/i,
    "check kafkaAuth, and that the secret in kafkaSecret holds a username and password that the cluster knows",
  ],
  [
    /authoriz|permission|access denied/i,
    "let the match function's role, or its Kafka user, read the topic, use the consumer group, and describe the cluster's configuration",
  ],
  [/topic/i, "create the topic, or correct its name in the deployment"],
  [/connect|VPC|network|timed? ?out/i, NETWORK],
];

export async function checkFunctions(stack: string, deployment: DeploymentSettings): Promise<DoctorFinding[]> {
  const mappings = attempt(
    "mappings",
    { fix: "deploy the stack again", permission: "lambda:ListEventSourceMappings" },
    () => checkMappings(`${stack}-match`, deployment),
  );
  return [...(await mappings), ...(await checkProbe(`${stack}-probe`, deployment))];
}

async function checkMappings(FunctionName: string, { settings }: DeploymentSettings): Promise<DoctorFinding[]> {
  const client = new LambdaClient(clientConfig());
  const mappings: EventSourceMappingConfiguration[] = [];
  try {
    for await (const page of paginateListEventSourceMappings({ client }, { FunctionName }))
      mappings.push(...(page.EventSourceMappings ?? []));
  } finally {
    client.destroy();
  }
  return sourcesOf(settings).map(({ topic }) =>
    judgeMapping(
      `mapping of ${topic}`,
      mappings.find(({ Topics }) => Topics?.includes(topic!)),
    ),
  );
}

function judgeMapping(subject: string, mapping: EventSourceMappingConfiguration | undefined): DoctorFinding {
  if (!mapping) return fault(subject, "there is none, so nothing reads the topic", "deploy with consume: true");
  const { State: state = "unknown", LastProcessingResult: result = "No records processed" } = mapping;
  if (/^PROBLEM/i.test(result)) {
    const fix = MAPPING_FIXES.find(([words]) => words.test(result))?.[1];
    return fault(
      subject,
      `its last result is "${result}"`,
      fix ?? "look that result up in Lambda's guide to Kafka errors",
    );
  }
  if (/^(Disabl|Delet)/.test(state))
    return fault(
      subject,
      `it is ${state.toLowerCase()}`,
      `aws lambda update-event-source-mapping --uuid ${mapping.UUID} --enabled`,
    );
  if (state !== "Enabled")
    return warning(subject, `it is ${state.toLowerCase()}`, "wait a few minutes, and check again");
  if (result === "OK") return ok(subject, "enabled, and its last result is OK");
  return warning(
    subject,
    `enabled, and its last result is "${result}"`,
    "produce a record; a new mapping takes some minutes to start",
  );
}

async function checkProbe(name: string, { settings }: DeploymentSettings): Promise<DoctorFinding[]> {
  if (settings.idleAfter !== undefined) return [ok("probe", "there is none, since idleAfter is set")];
  const permission = "lambda:InvokeFunction on the probe function";
  return attempt("probe", { fix: "deploy the stack again", permission }, async () => {
    try {
      const { partitions } = await probeBy(name)([]);
      return ok("probe", `it reaches the brokers, and sees ${counted(partitions.length, "partition")}`);
    } catch (error) {
      // Only the function's own error says something about the cluster.
      const { message } = error as Error;
      if (!message.startsWith("the probe function")) throw error;
      return fault("probe", `${message}. Timeouts and absences wait`, probeFix(message));
    }
  });
}

function probeFix(message: string): string {
  if (/UNKNOWN_TOPIC|no such topic/i.test(message)) return "create the topic, or correct its name in the deployment";
  if (/SASL|authenticat/i.test(message)) return "check kafkaAuth, and the login in kafkaSecret";
  if (/authoriz/i.test(message))
    return "let the probe's role, or its Kafka user, describe and read the topics and describe the group";
  return "check brokers, subnets and securityGroups: the probe must run in the cluster's VPC, and be let in on the brokers' port";
}
