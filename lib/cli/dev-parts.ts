import { alreadyMapped } from "../formats/source-settings";
import type { Project } from "../lambda/project";
import { environmentOf, readSettings } from "../lambda/settings";
import { ruleDatabaseOf } from "../local/folder-files";
import type { StackOptions } from "../local/stack";
import type { Destinations } from "../runtime/delivery/sink";
import { openDestinations } from "../connectors/sinks/open";
import type { DevFlags } from "./dev";
import { sourcesOf } from "./event-files";
import { matcherOptions } from "./event-options";
import { kafkaOf } from "./kafka-options";

/** `--brokers` alone serves only the destinations. */
export function readsKafka({ topic, sources, brokers, events }: DevFlags): boolean {
  return topic !== undefined || (sources !== undefined && brokers !== undefined && events === undefined);
}

/** Refuses flags that would be ignored. */
export function checkFlags(flags: DevFlags): void {
  const refuse = (names: (keyof DevFlags)[], why: string): void => {
    const given = names.find((name) => flags[name] !== undefined);
    if (given) throw new Error(`--${given.replace(/[A-Z]/g, "-$&").toLowerCase()} ${why}`);
  };
  if (!flags.database) refuse(["table"], "needs --database");
  if (!flags.brokers) refuse(["topic"], "needs --brokers");
  if (flags.sources) refuse(["topic"], "cannot go with --sources, where each source names its topic");
  if (readsKafka(flags))
    refuse(["events", "once", "types", "decimal", "dateOrder", "encoding"], "is for standard input, not for --topic");
  else refuse(flags.events ? ["group"] : ["group", "metadataField"], "needs --topic");
}

/** Events from files and standard input are read and mapped before they enter the topic, which so holds only JSON. */
export function settingsOf(flags: DevFlags): StackOptions["settings"] {
  const { sources, ...matching } = matcherOptions(flags);
  if (!readsKafka(flags)) return { ...matching, sources: sources && JSON.stringify(alreadyMapped(sourcesOf(flags))) };
  const { topic, columns, delimiter, metadataField, partitionedByKey, compression, schemaRegistry } = flags;
  const decoding = {
    format: flags.format ?? (columns ? "csv" : "json"),
    columns,
    delimiter,
    compression,
    schemaRegistry,
  };
  return {
    ...matching,
    ...decoding,
    sources: sources && JSON.stringify(sources),
    topic,
    metadataField,
    partitionedByKey,
  };
}

export function openedBy(flags: DevFlags): StackOptions["opened"] {
  const { alerts, notices, shadow, deadLetters, destinations, brokers, kafkaAuth, kafkaTls, sources } = flags;
  const environment = environmentOf({ alerts, notices, shadow, deadLetters, destinations });
  return { environment, kafka: { brokers, kafkaAuth, kafkaTls }, sources };
}

export function destinationsOf(flags: DevFlags, project: Project): Promise<Destinations> {
  const { alerts, notices, shadow, deadLetters, database = ruleDatabaseOf(flags.data) } = flags;
  const named = readSettings(environmentOf({ destinations: flags.destinations })).destinations;
  const key = process.env.CEP_WEBHOOK_KEY;
  return openDestinations(
    { alerts, notices, shadow, deadLetters, named },
    { sinks: project.sinks, kafka: kafkaOf(flags), database: { database }, webhookSecret: key ? () => key : undefined },
  );
}
