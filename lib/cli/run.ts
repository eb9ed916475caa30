import type { Command } from "commander";
import {
  addEventOptions,
  addInputOptions,
  collect,
  wholeNumber,
  type EventFlags,
  type InputFlags,
} from "./event-options";
import { type ListFlags, listOption } from "./list-option";
import { projectOption } from "./load-project";

export interface RunFlags extends ListFlags, EventFlags, InputFlags {
  readonly rules: readonly string[];
  readonly project?: string;
  readonly dynamodb?: string;
  readonly batchSize?: number;
  readonly partitions?: number;
}

const EXAMPLES = `
Alerts and notices go to standard output as JSON lines, and all else to standard error.

Examples:
  lambda-cep run --rules takeover.json --events logins.csv --key user --time-field at
  lambda-cep run --rules takeover.yaml --sources sources.yaml --events logins=logins.csv --events payments=payments.jsonl
  lambda-cep run --rules takeover.json --events - --key user --dynamodb http://localhost:8000 < logins.jsonl`;

export function register(program: Command): void {
  const command = program
    .command("run")
    .description("match a file of events, then let every window end")
    .requiredOption("--rules <file>", "one pattern, a list of rows, or a folder of such files", collect);
  addEventOptions(addInputOptions(command))
    .option("--dynamodb <url>", "go through the real handlers, with a fresh table at this endpoint")
    .option("--batch-size <n>", "with --dynamodb, the records in a batch (default: 1000)", wholeNumber(1, 10_000))
    .option("--partitions <n>", "with --dynamodb, the partitions of the topic (default: 1)", wholeNumber(1, 1_000))
    .addOption(listOption)
    .addOption(projectOption)
    .addHelpText("after", EXAMPLES)
    .action(async (flags: RunFlags) => {
      const { run } = await import("./run-history");
      await run(flags);
    });
}
