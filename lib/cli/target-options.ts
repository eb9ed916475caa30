// The flags by which a command names its target: a deployed stack, the folder of `dev`, or a database or table
// directly. target.ts opens what they name, and is loaded only when a command runs.
import { type Command, Option } from "commander";
import { DEFAULT_FOLDER } from "../local/folder-files";

export interface TargetFlags {
  readonly stack?: string;
  readonly region?: string;
  readonly data?: string;
}

export interface StateFlags extends TargetFlags {
  readonly stateTable?: string;
  readonly dynamodb?: string;
  readonly json?: true;
}

export interface DatabaseFlags extends TargetFlags {
  readonly database?: string;
  readonly databaseName?: string;
  readonly databaseSecret?: string;
  readonly table?: string;
}

/** `--stack` or `--data`. */
export function addTargetOptions(command: Command): Command {
  return command
    .option("--stack <name>", "a deployment, as SERVICE-STAGE; its settings are read from its match function")
    .option("--region <name>", "the AWS region (default: that of your AWS settings)")
    .addOption(new Option("--data <folder>", `the folder of \`dev\` (default: ${DEFAULT_FOLDER})`).conflicts("stack"));
}

/** For a command that reads the state table. */
export function addStateOptions(command: Command, json = "print one JSON object"): Command {
  const direct = (flags: string, description: string): Option =>
    new Option(flags, description).conflicts(["stack", "data"]);
  return addTargetOptions(command)
    .addOption(direct("--state-table <name>", "a DynamoDB table, in place of --stack"))
    .addOption(direct("--dynamodb <url>", "the server that holds --state-table, if it is not AWS"))
    .option("--json", json);
}

const DATABASE_OPTIONS = [
  ["--database <where>", "CEP_DATABASE", "a MySQL URL, an Aurora cluster's ARN, or an SQLite file"],
  ["--database-name <name>", "CEP_DATABASE_NAME", "the database, unless the URL names it"],
  ["--database-secret <arn>", "CEP_DATABASE_SECRET", "the Secrets Manager secret with the login"],
  ["--table <name>", "CEP_TABLE", "the rule table (default: rules)"],
];

/** For a command that uses the rule database. The variables keep a password out of the shell's history. */
export function addDatabaseOptions(command: Command): Command {
  const options = DATABASE_OPTIONS.map(([flags, variable, description]) =>
    new Option(flags, description).env(variable),
  );
  addTargetOptions(command.optionsGroup("The rule database:"));
  for (const option of options) command.addOption(option);
  // A variable that was set for another database must not redirect a command that names its stack.
  return command.hook("preAction", () => {
    if (command.getOptionValue("stack") === undefined) return;
    for (const name of options.map((option) => option.attributeName())) {
      if (command.getOptionValueSource(name) === "env") command.setOptionValue(name, undefined);
    }
  });
}

/** For a command that changes rules or lists. */
export function addAuthorOptions(command: Command): Command {
  return command
    .addOption(new Option("--author <name>", "who makes the change (default: your login name)").env("CEP_AUTHOR"))
    .option("--comment <text>", "why");
}
