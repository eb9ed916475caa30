import type { TargetStack } from "./deployment";
import { passwordMechanism } from "../lib/connectors/kafka/settings";
import { sourcesOf } from "../lib/lambda/events";
import { chosenSinks, isSelfManaged, knownSources } from "./needs";
import type { ParameterName, Parameters } from "./parameters";

/** The ports on which MSK takes each kind of login from within its VPC. */
const MSK_PORTS: Record<string, string> = { iam: "9098", scram: "9096", tls: "9094", none: "9092" };

/** Finds settings that are each valid, but that cannot work together or in this stack. */
export function conflictsOf(values: Parameters, stack: TargetStack): string[] {
  return [
    ...regionConflicts(values, stack),
    ...unused(values),
    ...sourceConflicts(values),
    ...mappingConflicts(values),
    ...kafkaConflicts(values),
    ...sinkConflicts(values),
  ];
}

function regionConflicts(values: Parameters, { region }: TargetStack): string[] {
  return (
    ["cluster", "database", "kafkaSecret", "databaseSecret", "webhookSecret", "schemaRegistrySecret"] as const
  ).flatMap((name) => {
    const own = /^arn:[^:]+:[^:]+:([^:]+)/.exec(values[name] ?? "")?.[1] ?? region;
    return own === region ? [] : [`${name}: is in ${own}, but the stack would be in ${region}; see --region`];
  });
}

/** Finds settings that have no effect, which usually means that another one is missing. */
function unused(values: Parameters): string[] {
  const unless = (holds: boolean, what: string, ...names: ParameterName[]): string[] =>
    names
      .filter((name) => !holds && values[name] !== undefined)
      .map((name) => `${name}: has no effect without ${what}`);
  const sources = knownSources(values);
  return [
    ...unless(
      sources.length === 0 || sources[0].timeField !== undefined,
      "timeField",
      "timeUnit",
      "maxOutOfOrder",
      "maxAhead",
    ),
    ...unless(
      values.format === "csv" || sources.some(({ format }) => format === "csv"),
      "format: csv",
      "columns",
      "delimiter",
    ),
    ...unless(values.writeCapacity !== undefined, "writeCapacity", "readCapacity"),
    ...unless(values.stateTable === undefined, "a table of the stack's own, in place of stateTable", "writeCapacity"),
    ...unless(passwordMechanism(values.kafkaAuth) !== undefined, "kafkaAuth: scram", "kafkaSecret"),
    ...unless(
      values.schemaRegistry !== undefined || values.sources !== undefined,
      "schemaRegistry",
      "schemaRegistrySecret",
    ),
    ...unless(
      !values.sources || values.topic !== undefined,
      "topic; each of the sources has a consumerGroup of its own",
      "consumerGroup",
    ),
  ];
}

function sourceConflicts(values: Parameters): string[] {
  if (!values.sources) return [];
  let sources;
  try {
    sources = sourcesOf(values);
  } catch (error) {
    return [`sources: ${(error as Error).message}`];
  }
  if (values.topic !== undefined && !sources.some(({ topic }) => topic === values.topic)) {
    return [`topic: none of the sources reads ${values.topic}; add one for it, or remove this setting`];
  }
  // Serverless names a mapping by the letters and digits of its topic, and one mapping would replace the other.
  const plain = (topic = ""): string =>
    topic
      .replace(/[^0-9A-Za-z]/g, "")
      .replace(/^./, (first) => first.toUpperCase())
      .slice(0, 79);
  return sources.flatMap(({ name, topic, consumerGroup }, index) =>
    sources.slice(0, index).flatMap((other) => {
      if (plain(other.topic) === plain(topic))
        return [`sources: the topics ${other.topic} and ${topic} differ too little to get a mapping each`];
      const isShared = consumerGroup !== undefined && consumerGroup === other.consumerGroup;
      return isShared
        ? [`sources: ${other.name} and ${name} have one consumerGroup, but Lambda needs one for each`]
        : [];
    }),
  );
}

/** Kafka allows these, but Lambda's event source mapping does not. */
function mappingConflicts(values: Parameters): string[] {
  const faults = knownSources(values)
    .filter(({ topic }) => topic !== undefined && (topic.length < 2 || topic.startsWith(".")))
    .map(
      ({ name, topic }) =>
        `${name ? "sources" : "topic"}: Lambda cannot read ${topic}, since a topic's name must have two characters or more, and not start with a dot`,
    );
  if (isSelfManaged(values) && values.brokers!.length > 10) faults.push("brokers: Lambda takes at most 10");
  return faults;
}

function kafkaConflicts(values: Parameters): string[] {
  const { brokers = [], kafkaSecret } = values;
  const kafkaAuth = values.kafkaAuth === "scram-sha-512" ? "scram" : values.kafkaAuth;
  if (isSelfManaged(values)) {
    return kafkaAuth === "tls"
      ? ["kafkaAuth: a cluster that is not MSK takes plain, scram-sha-256, scram-sha-512 or none"]
      : [];
  }
  if (!Object.hasOwn(MSK_PORTS, kafkaAuth)) {
    return [`kafkaAuth: MSK does not offer ${kafkaAuth}; for another cluster, give its brokers and no cluster`];
  }
  const faults: string[] = [];
  if (kafkaSecret !== undefined && !kafkaSecret.includes(":secret:AmazonMSK_")) {
    faults.push("kafkaSecret: MSK takes only secrets whose names begin with AmazonMSK_");
  }
  const [auth, port] =
    Object.entries(MSK_PORTS).find(
      ([each, port]) => each !== kafkaAuth && brokers.some((broker) => broker.endsWith(`.amazonaws.com:${port}`)),
    ) ?? [];
  if (auth) {
    faults.push(
      `brokers: port ${port} is for kafkaAuth: ${auth}, but kafkaAuth is ${kafkaAuth} (port ${MSK_PORTS[kafkaAuth]})`,
    );
  }
  return faults;
}

function sinkConflicts(values: Parameters): string[] {
  return chosenSinks(values).flatMap((sink) => {
    if (sink.kind === "kafka" && knownSources(values).some(({ topic }) => topic === sink.topic)) {
      return [`${sink.setting}: ${sink.topic} is the input topic, so alerts would come back as events`];
    }
    if (sink.kind === "sqs" && !sink.arn) return [`${sink.setting}: give the queue's ARN, or its URL at amazonaws.com`];
    return [];
  });
}
