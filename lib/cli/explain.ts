import type { Command } from "commander";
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
import { addTopicOptions, readsTopics, type SpanFlags, spanOf } from "./span-options";

interface ExplainFlags extends ListFlags, EventFlags, InputFlags, SpanFlags {
  readonly rules: readonly string[];
  readonly rule?: string;
  readonly for?: string[];
  readonly limit?: number;
  readonly json?: boolean;
  readonly project?: string;
}

const EXAMPLES = `
--key names the key's fields, and --for gives their values.

Examples:
  lambda-cep explain --rules drain.json --events day.csv --key card --time-field time --for c42
  lambda-cep explain --rules all.json --rule click-fraud --events clicks.jsonl --time-field time --for 203.0.113.7,shoes
  lambda-cep explain --rules drain.json --stack lambda-cep-prod --from 2h --for c42`;

export function register(program: Command): void {
  const command = program
    .command("explain")
    .description("show which run took which of a key's events, and why each run ended or still waits")
    .requiredOption("--rules <file>", "one pattern, a list of rows, or a folder of such files", collect)
    .option("--for <values...>", "the key to explain (default: the one whose run got furthest without a match)")
    .option("--rule <id>", "which rule, if the file has several")
    .option("--from <date>", "leave out the runs that ended before this")
    .option("--to <date>", "leave out the runs that started after this")
    .option("--limit <n>", "the most runs to list (default: 10)", wholeNumber(1, 1_000));
  addEventOptions(addInputOptions(command, eventsOption()))
    .option("--json", "print the result as JSON")
    .addOption(listOption)
    .addOption(projectOption)
    .addHelpText("after", EXAMPLES)
    .action(explainKey);
  addTopicOptions(command);
}

async function explainKey(given: ExplainFlags): Promise<void> {
  const topics = readsTopics(given) ? await (await import("./span-input")).openSpanInput(given) : undefined;
  const flags = { ...given, ...topics?.flags };
  const { explain, formatExplanation } = await import("../analysis/public");
  const { chooseRule } = await import("../analysis/explain/choose-rule");
  const { openHistory } = await import("./history-input");
  const { from, to } = topics?.span ?? spanOf(flags, { mayBeEmpty: true });
  const all = {
    ...(await loadProject(flags.project)),
    ...(await loadLists(flags)),
    ...matcherOptions(flags),
    rules: await loadRules(flags.rules),
  };
  const { rule, group, paths, matching } = chooseRule(all, flags.rule);
  // A comma is part of a value, unless the key needs more values than were given. Reports put a space after it.
  const key = flags.for?.length === 1 && paths.length > 1 ? flags.for[0].split(/, ?/) : flags.for;
  const events = openHistory(flags, matching, flags.rules, topics?.read(group.rules));
  const explanation = await explain({ ...matching, ruleId: rule.id, events, for: key, from, to, limit: flags.limit });
  console.log(flags.json ? stringifyJson(explanation) : formatExplanation(explanation));
}
