import { type Command, Option } from "commander";
import { addEventOptions, collect, type EventFlags, wholeNumber } from "./event-options";
import { type ListFlags, listOption } from "./list-option";
import { projectOption } from "./load-project";
import type { TableFlags } from "./rules";
import { addDatabaseOptions } from "./target-options";

export interface StudioFlags extends Omit<TableFlags, "json">, EventFlags, ListFlags {
  readonly port?: number;
  /** Each is a file, or with sources also `NAME=FILE`. */
  readonly events?: readonly string[];
  readonly sources?: string;
}

export const USUAL_PORT = 4180;

const EXAMPLES = `
Without --database it edits the rules of \`dev\`, and takes that folder's --key and --time-field.

Examples:
  lambda-cep studio
  lambda-cep studio --database mysql://root@localhost/cep --events day.csv --key card --time-field time
  lambda-cep studio --sources sources.yaml --events logins=logins.csv --events payments=payments.jsonl
  lambda-cep studio --stack lambda-cep-prod`;

export function register(program: Command): void {
  const command = program
    .command("studio")
    .description("write, try and publish rules, edit lists and watch alerts in a browser")
    .option("--port <n>", `on 127.0.0.1; 0 takes any (default: ${USUAL_PORT} if it is free)`, wholeNumber(0, 65_535))
    .addOption(listOption)
    .addOption(projectOption);
  addDatabaseOptions(command.option("--author <name>", "recorded with what is published (default: your login name)"))
    .optionsGroup("Events to try rules on, which the page can also set:")
    .option("--events <file>", "CSV, JSON lines or a JSON array. With sources, NAME=FILE for each", collect)
    .option("--sources <file>", "a YAML file that says how each source's records become events (default: the stack's)");
  addEventOptions(
    command,
    new Option("--format <format>", "of the events (default: as found)").choices(["json", "csv"]),
  )
    .addHelpText("after", EXAMPLES)
    .action(async (flags: StudioFlags) => (await import("./studio-session")).studio(flags));
}
