import { type Command, InvalidArgumentError } from "commander";
import { stringifyJson } from "../core/json";
import {
  addEventOptions,
  addInputOptions,
  collect,
  type EventFlags,
  eventsOption,
  type InputFlags,
  matcherOptions,
  wholeNumber,
} from "./event-options";
import { type ListFlags, listOption, loadLists } from "./list-option";
import { loadProject, loadRules, projectOption } from "./load-project";
import { addSpanOptions, addTopicOptions, readsTopics, type SpanFlags } from "./span-options";

interface DiffFlags extends ListFlags, EventFlags, InputFlags, SpanFlags {
  readonly before?: readonly string[];
  readonly after: readonly string[];
  readonly samples?: number;
  readonly cost: boolean;
  readonly provisioned?: boolean;
  readonly rate?: number;
  readonly batchSize?: number;
  readonly partitions?: number;
  readonly partitionedByKey: boolean;
  readonly json?: boolean;
  readonly project?: string;
}

const EXAMPLES = `
Examples:
  lambda-cep diff --after new.json --events day.csv --key card --time-field time
  lambda-cep diff --before live.json --after new.json --events day.csv --key card --time-field time --rate 200
  lambda-cep diff --before live.json --after new.json --stack lambda-cep-prod --from 24h`;

export function register(program: Command): void {
  const command = program
    .command("diff")
    .description("back-test rules, or compare two sets of them: alerts, funnels, busiest keys and cost")
    .option("--before <file>", "the rules as they are (default: none)", collect)
    .requiredOption("--after <file>", "the rules as they would be: a file, or a folder of files", collect);
  addEventOptions(addInputOptions(command, eventsOption()))
    .option("--samples <n>", "how many alerts and keys each list shows (default: 5)", wholeNumber(0, 10_000))
    .option("--rate <n>", "estimate the monthly AWS bill at this many events a second", parseRate)
    .option("--batch-size <n>", "for the cost, the most records in a batch (default: 1000)", wholeNumber(1, 10_000))
    .option("--partitions <n>", "for the cost, the partitions of the topic (default: 1)", wholeNumber(1, 1_000))
    .option("--no-partitioned-by-key", "for the cost, a deployment without partitionedByKey")
    .option("--provisioned", "for the cost, a table with provisioned capacity under a steady load")
    .option("--no-cost", "leave out the state's size and the cost, which take most of the time")
    .option("--json", "print the result as JSON")
    .addOption(listOption)
    .addOption(projectOption)
    .addHelpText("after", EXAMPLES)
    .action(compare);
  addSpanOptions(addTopicOptions(command));
}

function parseRate(text: string): number {
  if (/^\d{1,9}(\.\d+)?$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("It must be a number of events a second, above 0, such as 200 or 0.5.");
}

async function compare(given: DiffFlags): Promise<void> {
  if (given.events && (given.from ?? given.to)) throw new Error("--from and --to are for topics, not for --events");
  const topics = readsTopics(given) ? await (await import("./span-input")).openSpanInput(given) : undefined;
  const flags = { ...given, ...topics?.flags };
  const { samples, rate, batchSize, partitions, partitionedByKey } = flags;
  if (rate !== undefined && !flags.cost) throw new Error("--rate asks for a cost, and --no-cost for none");
  const { diff, formatDiff } = await import("../analysis/public");
  const { openHistory } = await import("./history-input");
  const settings = { ...(await loadProject(flags.project)), ...(await loadLists(flags)), ...matcherOptions(flags) };
  const before = flags.before === undefined ? [] : await loadRules(flags.before);
  const after = await loadRules(flags.after);
  const events = openHistory(flags, { ...settings, rules: after }, flags.after, topics?.read());
  const cost = flags.cost
    ? { eventsPerSecond: rate, batchSize, partitions, partitionedByKey, provisioned: flags.provisioned }
    : undefined;
  const result = await diff({ ...settings, before, after, events, samples, cost });
  console.log(flags.json ? stringifyJson(result) : formatDiff(result));
}
