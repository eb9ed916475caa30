import { databaseKind } from "../lib/catalog/sql/database-kind";
import { parseSinkSpec, type SinkSpec } from "../lib/connectors/sinks/spec";
import type { Parameters } from "./parameters";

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
  if (name === "probe") return true;
  if (name === "refresh") return usesDriver(values);
  return values.sinksInVpc || usesSink(values, "kafka") || (usesSink(values, "sql") && usesDriver(values));
}
