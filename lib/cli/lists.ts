import type { Command } from "commander";
import type { Authorship } from "../catalog/rule-source";
import { wholeNumber } from "./event-options";
import { addAuthorOptions, addDatabaseOptions, type DatabaseFlags } from "./target-options";

export interface ListsFlags extends DatabaseFlags, Authorship {
  readonly tenant?: string;
  readonly json?: true;
  readonly file?: string;
  readonly entryData?: string;
  readonly expires?: string;
  readonly allowEmpty?: true;
  readonly limit?: number;
}

const actions = (): Promise<typeof import("./lists-actions")> => import("./lists-actions");
const FILE = "a value on each line, or CSV with a value column; - is standard input";

export function register(program: Command): void {
  const lists = program
    .command("lists")
    .description("show and change the lists that rules look values up in")
    .addHelpText("after", "\nExample:\n  lambda-cep lists load blocked payees.txt --stack lambda-cep-prod");

  addAuthorOptions(withListOptions(lists.command("load"), "load blocked payees.txt"))
    .description("create a list, or replace all its entries at once")
    .argument("<name>", "the list")
    .argument("<file>", FILE)
    .option("--allow-empty", "take a file without values, which leaves the list empty")
    .action(async (name: string, file: string, flags: ListsFlags) => (await actions()).load(name, file, flags));

  addAuthorOptions(withListOptions(lists.command("add"), "add blocked acct-17 acct-42 --expires 24h"))
    .description("add entries to a list, or replace those with the same values; a missing list is created")
    .argument("<name>", "the list")
    .argument("[values...]", "the values")
    .option("--file <file>", FILE)
    .option("--entry-data <json>", "what lookup gives for these values")
    .option("--expires <time>", "when they stop applying: a date, or a time from now such as 24h")
    .action(async (name: string, values: string[], flags: ListsFlags) => (await actions()).add(name, values, flags));

  addAuthorOptions(withListOptions(lists.command("remove"), "remove blocked acct-17"))
    .description("remove entries from a list; an emptied list still exists")
    .argument("<name>", "the list")
    .argument("[values...]", "the values")
    .option("--file <file>", FILE)
    .action(async (name: string, values: string[], flags: ListsFlags) => (await actions()).remove(name, values, flags));

  withListOptions(lists.command("show"), "show blocked acct-17")
    .description("show every list, or a list's entries, and who changed them")
    .argument("[name]", "the list")
    .argument("[values...]", "only these entries; exits with 1 if the list lacks any")
    .option("--limit <n>", "the most entries to show (default: 100, and all with --json)", wholeNumber(0, 1e9))
    .action(async (name: string | undefined, values: string[], flags: ListsFlags) =>
      (await actions()).show(name, values, flags),
    );
}

function withListOptions(command: Command, example: string): Command {
  return addDatabaseOptions(command)
    .optionsGroup("Options:")
    .option("--tenant <name>", "the tenant whose list it is")
    .option("--json", "print JSON lines")
    .addHelpText("after", `\nExample:\n  lambda-cep lists ${example}`);
}
