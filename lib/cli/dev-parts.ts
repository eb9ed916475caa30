import { parseBrokers, type KafkaAuth, type KafkaSettings } from "../connectors/kafka/settings";
import type { Project } from "../lambda/project";
import { environmentOf, readSettings } from "../lambda/settings";
import { ruleFileOf } from "../local/folder-files";
import type { StackOptions } from "../local/stack";
import type { Destinations } from "../runtime/delivery/sink";
import { openDestinations } from "../connectors/sinks/open";
import type { DevFlags } from "./dev";
import { matcherOptions } from "./event-options";

/** Refuses flags that would be ignored. */
export function checkFlags(flags: DevFlags): void {
  const refuse = (names: (keyof DevFlags)[], why: string): void => {
    const given = names.find((name) => flags[name] !== undefined);
    if (given) throw new Error(`--${given.replace(/[A-Z]/g, "-$&").toLowerCase()} ${why}`);
  };
  if (!flags.database) refuse(["table"], "needs --database");
  if (!flags.brokers) refuse(["topic"], "needs --brokers");
  if (flags.topic)
    return refuse(["once", "types", "decimal", "dateOrder", "encoding"], "is for standard input, not for --topic");
  refuse(["group", "metadataField"], "needs --topic");
  if (flags.format !== "json" && flags.format !== "csv") refuse(["format"], "must be json or csv for standard input");
}

/** Events from standard input are read before they enter the topic, which so holds only JSON. */
export function settingsOf(flags: DevFlags): StackOptions["settings"] {
  const { topic, columns, delimiter, metadataField, partitionedByKey, format = columns ? "csv" : "json" } = flags;
  return {
    ...matcherOptions(flags),
    ...(topic && { topic, format, columns, delimiter, metadataField, partitionedByKey }),
  };
}

export function kafkaOf({ brokers, kafkaAuth, kafkaTls }: DevFlags): KafkaSettings | undefined {
  if (!brokers) return undefined;
  return { brokers: parseBrokers(brokers), tls: kafkaTls && kafkaAuth !== "none", auth: authOf(kafkaAuth) };
}

function authOf(kind: DevFlags["kafkaAuth"]): KafkaAuth | undefined {
  if (kind !== "scram") return kind === "iam" ? { mechanism: "iam" } : undefined;
  const { CEP_KAFKA_USERNAME: username, CEP_KAFKA_PASSWORD: password } = process.env;
  if (!username || !password) throw new Error("--kafka-auth scram needs CEP_KAFKA_USERNAME and CEP_KAFKA_PASSWORD");
  return { mechanism: "scram-sha-512", login: () => ({ username, password }) };
}

export function destinationsOf(flags: DevFlags, project: Project): Promise<Destinations> {
  const { alerts, notices, shadow, deadLetters, database = ruleFileOf(flags.data) } = flags;
  const named = readSettings(environmentOf({ destinations: flags.destinations })).destinations;
  const key = process.env.CEP_WEBHOOK_KEY;
  return openDestinations(
    { alerts, notices, shadow, deadLetters, named },
    { sinks: project.sinks, kafka: kafkaOf(flags), database: { database }, webhookSecret: key ? () => key : undefined },
  );
}
