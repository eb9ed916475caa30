import type { Command } from "commander";
import { wholeNumber } from "./event-options";
import { addPastOptions, type PastFlags } from "./past-options";

export interface ReplayFlags extends PastFlags {
  readonly rule: string;
  readonly ruleVersion?: number;
  readonly send?: string;
}

const EXAMPLES = `
It prints each alert as a line of JSON, with "replayed": true. It changes no live state and no offset.

Examples:
  lambda-cep replay --stack lambda-cep-prod --rule card-testing --from "2025-03-01 09:00" --to "2025-03-01 17:00"
  lambda-cep replay --stack lambda-cep-prod --rule card-testing --from 6h --send alerts`;

export function register(program: Command): void {
  const command = program
    .command("replay")
    .description("match a past span of the topics against a running rule, and print or send the alerts")
    .requiredOption("--rule <id>", "the rule, as it runs now")
    .option("--rule-version <n>", "if several run, as a shadow does (default: the live one)", wholeNumber(0, 2 ** 31))
    .option("--send <sink>", "also deliver them: to a sink, or to alerts, shadow or a name from destinations")
    .option("--json", "print the summary, on standard error, as JSON too");
  addPastOptions(command)
    .addHelpText("after", EXAMPLES)
    .action(async (flags: ReplayFlags) => {
      if (!flags.events && flags.from === undefined) throw new Error("give the span's start with --from");
      await (await import("./replay-session")).runReplay(flags);
    });
}
