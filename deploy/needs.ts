import { databaseKind } from "../lib/catalog/sql/connection";
import { parseSinkSpec, type SinkSpec } from "../lib/connectors/sinks/spec";
import { sourcesOf } from "../lib/lambda/events";
import type { Source } from "../lib/formats/source-settings";
import type { Parameters } from "./parameters";

const MSK_BROKER = /\.kafka(-serverless)?\.[a-z0-9-]+\.amazonaws\.com|^placeholder\./;
const FUNCTIONS = ["match", "refresh", "timers", "probe"] as const;
export type FunctionName = (typeof FUNCTIONS)[number];

/** The stack's queue for each destination that no setting moves elsewhere. */
export const QUEUES = {
  alerts: "AlertQueue",
  notices: "NoticeQueue",
  shadow: "ShadowQueue",
  deadLetters: "DeadLetterQueue",
} as const;
type Purpose = keyof typeof QUEUES;
const PURPOSES = Object.keys(QUEUES) as Purpose[];

export function defaultDestinations(values: Parameters): Purpose[] {
  return PURPOSES.filter((purpose) => values[purpose] === undefined);
}

/** The sinks that the settings name, each with the setting that names it. */
export function chosenSinks(values: Parameters): (SinkSpec & { readonly setting: string })[] {
  return [
    ...PURPOSES.flatMap((setting) => (values[setting] ? [{ ...values[setting], setting }] : [])),
    ...Object.values(values.destinations).map((text) => ({ ...parseSinkSpec(text), setting: "destinations" })),
  ];
}

export function usesSink(values: Parameters, kind: SinkSpec["kind"]): boolean {
  if (kind === "sqs" && defaultDestinations(values).length > 0) return true;
  return chosenSinks(values).some((sink) => sink.kind === kind);
}

/** Whether the cluster is not MSK: no `cluster` is named, and the brokers are not MSK's. */
export function isSelfManaged({ cluster, brokers, kafkaAuth }: Parameters): boolean {
  return (
    cluster === undefined &&
    kafkaAuth !== "iam" &&
    brokers !== undefined &&
    !brokers.some((broker) => MSK_BROKER.test(broker))
  );
}

/** The sources, or none while they are at odds with each other. `conflictsOf` says why. */
export function knownSources(values: Parameters): Source[] {
  try {
    return sourcesOf(values);
  } catch {
    return [];
  }
}

/** The sources that need their schema registry. */
export function registrySources(values: Parameters): Source[] {
  return knownSources(values).filter(({ schemaRegistry, format }) => schemaRegistry && format !== "csv");
}

export function usesProbe(values: Parameters): boolean {
  return values.idleAfter === undefined;
}

/** Whether the database is reached by its own protocol, not through the Data API. */
export function usesDriver(values: Parameters): boolean {
  return values.database !== undefined && databaseKind(values.database) === "mysql";
}

export function functionsOf(values: Parameters): FunctionName[] {
  return FUNCTIONS.filter((name) => name !== "probe" || usesProbe(values));
}

/** A function stays outside the VPC where it can: inside, it needs a NAT gateway or endpoints to reach AWS. */
export function inVpc(name: FunctionName, values: Parameters): boolean {
  // A cluster such as Confluent Cloud is reached over the internet.
  const kafkaInVpc = !isSelfManaged(values) || values.subnets !== undefined || values.kafkaAuth === "none";
  if (name === "probe") return kafkaInVpc;
  if (name === "refresh") return usesDriver(values);
  return (
    values.sinksInVpc || (usesSink(values, "kafka") && kafkaInVpc) || (usesSink(values, "sql") && usesDriver(values))
  );
}
