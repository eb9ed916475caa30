import type { Command } from "commander";
import type { Event } from "../core/event";
import type { Project } from "../lambda/project";
import {
  addFileOptions,
  addInputOptions,
  eventsOption,
  type FileFlags,
  type InputFlags,
  keyOption,
  type MatchFlags,
} from "./event-options";
import { type ListFlags, listOption, loadLists } from "./list-option";
import { loadProject, projectOption, rulesFilesAt } from "./load-project";

interface CheckFlags extends ListFlags, FileFlags, InputFlags, Pick<MatchFlags, "key"> {
  readonly all?: boolean;
  readonly json?: boolean;
  readonly project?: string;
}

const SAMPLE_SIZE = 10_000;

const EXAMPLES = `
Exits with 0 if every rule is valid, warnings or not, and otherwise with 1.

Examples:
  lambda-cep check card-testing.yaml
  lambda-cep check rules/initial --events payments.csv --json`;

export function register(program: Command): void {
  const command = program
    .command("check")
    .description("list the faults of rules, and read each rule back in plain words")
    .argument(
      "<files...>",
      "each holds a pattern, a row of the rule table, or a list of either; or a folder of such files, or - for standard input",
    )
    .addOption(keyOption())
    .option("--all", "show every rule; otherwise, of more than 50, only those with faults")
    .option("--json", "print the result as JSON")
    .addOption(listOption)
    .addOption(projectOption);
  addInputOptions(command, eventsOption("sample events, to find unknown fields, wrong types and missing keys"));
  addFileOptions(command).addHelpText("after", EXAMPLES).action(check);
}

async function check(files: string[], flags: CheckFlags): Promise<void> {
  const { checkFiles } = await import("./check-file");
  const { formatReport } = await import("./check-report");
  const registry = await loadProject(flags.project);
  const samples = flags.events === undefined ? undefined : await samplesOf(flags, registry);
  // Without --list, the lists that exist are not known, and any name is accepted.
  const { lists } = await loadLists(flags);
  const known = {
    lists: lists && Object.keys(lists),
    listFields: lists && (await import("../catalog/lists/memory-lists")).fieldsOfLists(lists),
    sources: flags.sources && Object.keys(flags.sources),
    key: flags.key,
  };

  const rules = await checkFiles(withoutCases(files).flatMap(rulesFilesAt), { ...known, registry, samples });
  const valid = rules.flat().every((rule) => rule.valid);
  console.log(flags.json ? JSON.stringify({ valid, rules: rules.flat() }, null, 2) : formatReport(rules, flags.all));
  process.exitCode = valid ? 0 : 1;
}

/** A shell's `*.yaml` also names the test cases that lie beside the rules. */
function withoutCases(files: readonly string[]): readonly string[] {
  const rules = files.filter((file) => !/\.cases\.ya?ml$/i.test(file));
  if (rules.length === 0) throw new Error(`${files[0]} holds test cases, not rules; run them with lambda-cep test`);
  return rules;
}

async function samplesOf(flags: CheckFlags, project: Project): Promise<Event[]> {
  const { readSampleEvents } = await import("./event-files");
  const samples = await readSampleEvents(flags, project, SAMPLE_SIZE);
  if (samples.length === 0) throw new Error(`--events ${flags.events}: there is no event to check the rules against`);
  return samples;
}
