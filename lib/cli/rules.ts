import type { Command } from "commander";
import type { Authorship } from "../catalog/rule-source";
import { wholeNumber } from "./event-options";
import { type ListFlags, listOption } from "./list-option";
import { projectOption } from "./load-project";
import { addAuthorOptions, addDatabaseOptions, type DatabaseFlags } from "./target-options";

export interface TableFlags extends DatabaseFlags, Authorship {
  readonly tenant?: string;
  readonly timeZone?: string;
  readonly project?: string;
  readonly json?: true;
  readonly dryRun?: true;
}

export interface PublishFlags extends TableFlags {
  readonly id?: string;
  readonly function?: string;
  readonly effectiveAt?: string;
}

export interface SyncFlags extends TableFlags, ListFlags {
  readonly prune?: true;
}

const actions = (): Promise<typeof import("./rules-actions")> => import("./rules-actions");
const folders = (): Promise<typeof import("./rules-folder")> => import("./rules-folder");
const aVersion = wholeNumber(0, Number.MAX_SAFE_INTEGER);

export function register(program: Command): void {
  const rules = program
    .command("rules")
    .description("list and change the rules in a rule table")
    .addHelpText("after", "\nExample:\n  lambda-cep rules publish card-testing.yaml --stack lambda-cep-prod");

  subcommand(rules, "list --database mysql://root@localhost/cep")
    .description("show which version of each rule applies, and why any is refused")
    .action(async (flags: TableFlags) => (await actions()).list(flags));

  subcommand(rules, "show card-testing 3")
    .description("show a version of a rule: who wrote it, what it means, and its pattern")
    .argument("<id>", "the rule")
    .argument("[version]", "(default: the highest)", aVersion)
    .action(async (id: string, version: number | undefined, flags: TableFlags) =>
      (await actions()).show(id, version, flags),
    );

  subcommand(rules, "history card-testing")
    .description("show each version of a rule, with its author, time and comment")
    .argument("<id>", "the rule")
    .action(async (id: string, flags: TableFlags) => (await actions()).history(id, flags));

  editingSubcommand(rules, "publish card-testing.yaml --effective-at 2030-06-01T00:00:00Z")
    .description("check rules, and insert each as its id's next version: all of them, or none")
    .argument("<files...>", "each holds a pattern, a row of the rule table, or a list of either; - is standard input")
    .option("--id <id>", "the id of the one rule given (default: its row's, or its file's name)")
    .option("--function <name>", "the process function")
    .option("--effective-at <time>", "apply to events from this time on")
    .action(async (files: string[], flags: PublishFlags) => (await actions()).publish(files, flags));

  editingSubcommand(rules, "rollback card-testing --to 3")
    .description("insert a copy of an earlier version as the next one")
    .argument("<id>", "the rule")
    .option("--to <version>", "the version to copy (default: the one that would be live without the highest)", aVersion)
    .action(async (id: string, flags: TableFlags & { to?: number }) => (await actions()).rollback(id, flags));

  editingSubcommand(rules, "disable card-testing")
    .description("insert a version that switches a rule off; rollback switches it on again")
    .argument("<id>", "the rule")
    .action(async (id: string, flags: TableFlags) => (await actions()).disable(id, flags));

  editingSubcommand(rules, "sync rules/live --stack lambda-cep-prod --prune --dry-run")
    .description(
      "check a folder's rules and run their cases, then make the table agree with it: all at once, or not at all",
    )
    .argument("<folder>", "holds rule files and their cases, also in subfolders")
    .option("--prune", "switch off the rules that have no file")
    .addOption(listOption)
    .action(async (folder: string, flags: SyncFlags) => (await folders()).sync(folder, flags));

  subcommand(rules, "export rules/live --stack lambda-cep-prod")
    .description("write a file for each rule that is not switched off, as sync reads them")
    .argument("<folder>", "is created if it is missing")
    .action(async (folder: string, flags: TableFlags) => (await folders()).exportRules(folder, flags));

  subcommand(rules, "migrate --database mysql://root@localhost/cep --dry-run")
    .description("add the tables, columns and triggers that the rule database lacks")
    .option("--dry-run", "print the SQL, and run none of it")
    .action(async (flags: TableFlags) => (await actions()).migrate(flags));
}

/** The example's first word names it. */
function subcommand(rules: Command, example: string): Command {
  return addDatabaseOptions(rules.command(example.split(" ")[0]))
    .optionsGroup("Options:")
    .option("--tenant <name>", "the tenant whose rules these are")
    .option("--time-zone <zone>", "of an effective_at without an offset (default: UTC)")
    .addOption(projectOption)
    .option("--json", "print JSON lines")
    .addHelpText("after", `\nExample:\n  lambda-cep rules ${example}`);
}

function editingSubcommand(rules: Command, example: string): Command {
  return addAuthorOptions(subcommand(rules, example)).option("--dry-run", "say what would change, and change nothing");
}
