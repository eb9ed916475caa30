import type { Command } from "commander";
import { DEFAULT_FOLDER } from "../local/folder-files";
import { parseDuration } from "../core/duration";
import { addFileOptions, addInputOptions, addMatchOptions, eventsOption, flagValue } from "./event-options";
import type { FileFlags, InputFlags, MatchFlags } from "./event-options";
import { addKafkaOptions, type KafkaFlags } from "./kafka-options";
import { projectOption } from "./load-project";

export interface DevFlags extends MatchFlags, FileFlags, InputFlags, KafkaFlags {
  readonly data: string;
  readonly project?: string;
  readonly once?: boolean;
  readonly database?: string;
  readonly table?: string;
  readonly refreshInterval?: number;
  readonly topic?: string;
  readonly group?: string;
  readonly partitionedByKey?: boolean;
  readonly alerts: string;
  readonly notices?: string;
  readonly shadow?: string;
  readonly deadLetters?: string;
  readonly destinations?: string;
}

const EXAMPLES = `
Secrets come from the environment: CEP_KAFKA_USERNAME, CEP_KAFKA_PASSWORD and CEP_WEBHOOK_KEY.

Examples:
  lambda-cep dev --key id,productionId --columns id,name,action,productionId,eventTime
  lambda-cep dev --key user --brokers localhost:9092 --topic logins --database mysql://root@localhost/cep`;

export function register(program: Command): void {
  const command = program
    .command("dev")
    .description("keep the real handlers running on an embedded stack, and match events as they come")
    .option("--data <folder>", "holds the rule table, the state and a week of events", DEFAULT_FOLDER)
    .option("--once", "stop when the input has ended and is matched");
  addInputOptions(command, eventsOption("a file to read in place of standard input"));
  addFileOptions(addMatchOptions(command))
    .addOption(projectOption)
    .optionsGroup("Rules:")
    .option("--database <url>", "a MySQL URL or an SQLite file (default: rules.db in the folder)")
    .option("--table <name>", "the rule table (default: rules)")
    .option("--refresh-interval <time>", "between polls of the rule table (default: 1s)", flagValue(parseInterval))
    .optionsGroup("Kafka, in place of standard input:");
  addKafkaOptions(command)
    .option("--topic <name>", "the topic to consume; with --sources, each source names its own")
    .option("--group <id>", "the consumer group (default: one of the folder's own)")
    .option("--partitioned-by-key", "all events of one key are in one partition")
    .optionsGroup("Destinations:")
    .option("--alerts <sink>", "where alerts go; log is standard output", "log")
    .option("--notices <sink>", "where notices go (default: log)")
    .option("--shadow <sink>", "where shadow alerts go (default: log)")
    .option("--dead-letters <sink>", "where refused alerts go (default: log)")
    .option("--destinations <pairs>", 'what rules can name, as in "fraud=kafka:fraud audit=log"')
    .addHelpText("after", EXAMPLES)
    .action(async (flags: DevFlags) => {
      const { dev } = await import("./dev-session");
      await dev(flags);
    });
}

function parseInterval(text: string): number {
  const interval = parseDuration(text);
  if (interval < 10 || interval > 3_600_000) throw new Error("It must be from 10ms to 1h.");
  return interval;
}
