// Reaches a deployment's destinations from a command, with the caller's own credentials.
import type { SinkContext } from "../connectors/sinks/open";
import { parseSinkSpec } from "../connectors/sinks/spec";
import { ruleDatabaseOf } from "../local/folder-files";
import type { DeploymentSettings } from "./deployment";
import type { KafkaFlags } from "./kafka-options";
import { clusterOf } from "./topics";

/** Each destination's sink, by the name of its setting, or by the name that rules know it by. */
export function destinationSpecs({ settings }: DeploymentSettings): Map<string, string> {
  const { alerts, notices, shadow, deadLetters, destinations } = settings;
  return new Map([...Object.entries(destinations), ...Object.entries({ alerts, notices, shadow, deadLetters })]);
}

/** Only what this kind of sink needs is opened, since a login may be missing for the rest. */
export async function sinkContextOf(
  deployment: DeploymentSettings,
  spec: string,
  flags: KafkaFlags,
): Promise<SinkContext> {
  const { settings, project, folder, start } = deployment;
  const { kind } = parseSinkSpec(spec);
  const ownDatabase = folder && start?.hasOwnRules !== false ? ruleDatabaseOf(folder) : undefined;
  const database = settings.database ?? ownDatabase ?? process.env.CEP_DATABASE;
  const key = process.env.CEP_WEBHOOK_KEY;
  const secret = kind === "webhook" && !key ? settings.webhookSecret : undefined;
  return {
    sinks: project.sinks,
    kafka: kind === "kafka" ? await clusterOf(deployment, flags) : undefined,
    database: database === undefined ? undefined : { ...settings, database },
    webhookSecret: secret ? (await import("../lambda/signing-key")).signingKeyIn(secret) : key ? () => key : undefined,
    log() {},
  };
}
