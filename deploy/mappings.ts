import { passwordMechanism } from "../lib/connectors/kafka/settings";
import type { Sources } from "../lib/formats/source-settings";
import type { Deployment } from "./deployment";
import { isSelfManaged } from "./needs";
import type { Template } from "./template";

const SECRET_KINDS = {
  plain: "saslPlainAuth",
  "scram-sha-256": "saslScram256Auth",
  "scram-sha-512": "saslScram512Auth",
};

/**
 * One event source mapping reads one topic, so the `msk` event of `serverless.yml` is repeated for each source.
 * Serverless names a mapping after its topic, so a topic keeps its mapping when it becomes one of several sources.
 */
export function mappingEvents(events: readonly unknown[], { values, sources }: Deployment): unknown[] {
  const model = events.find((event): event is { msk: object } => Object.hasOwn(event as object, "msk"));
  if (!model) return [...events];
  if (!values.sources && !isSelfManaged(values)) return [...events];
  const { arn, saslScram512, ...shared } = model.msk as Record<string, unknown>;
  const mechanism = passwordMechanism(values.kafkaAuth);
  const accessConfigurations = {
    ...(values.subnets && { vpcSubnet: values.subnets, vpcSecurityGroup: values.securityGroups }),
    ...(mechanism && { [SECRET_KINDS[mechanism]]: [values.kafkaSecret] }),
  };
  const mappings = sources.map(({ topic, consumerGroup, startAt }) => {
    const startingPosition = startAt === "earliest" ? "TRIM_HORIZON" : "LATEST";
    const own = { ...shared, topic, consumerGroupId: consumerGroup, startingPosition };
    if (!isSelfManaged(values)) return { msk: { ...own, arn, saslScram512 } };
    return { kafka: { ...own, bootstrapServers: values.brokers, accessConfigurations } };
  });
  return [...mappings, ...events.filter((event) => event !== model)];
}

/**
 * A changed starting position makes CloudFormation create a second mapping for the same consumer group, which Lambda
 * refuses. So a source that does not say where it starts keeps what its deployed mapping has.
 */
export function withDeployedStarts(sources: Sources, deployed: Pick<Template, "Resources">): Sources {
  const fromStart = Object.values(deployed.Resources ?? {})
    .filter(
      ({ Type, Properties }) =>
        Type === "AWS::Lambda::EventSourceMapping" && Properties?.StartingPosition === "TRIM_HORIZON",
    )
    .flatMap(({ Properties }) => Properties!.Topics as string[]);
  return Object.fromEntries(
    Object.entries(sources).map(([name, source]) => [
      name,
      fromStart.includes(source.topic ?? name) ? { startAt: "earliest", ...source } : source,
    ]),
  );
}
