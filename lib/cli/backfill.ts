import type { Command } from "commander";
import { collect } from "./event-options";
import { addPastOptions, type PastFlags } from "./past-options";

export interface BackfillFlags extends PastFlags {
  readonly rule?: readonly string[];
}

const EXAMPLES = `
It sends no alert, and can run beside live traffic. If it is interrupted, run it again: no event is counted twice.

Examples:
  lambda-cep backfill --stack lambda-cep-prod --from 30d
  lambda-cep backfill --stack lambda-cep-prod --events march.csv --rule unusual-amount`;

export function register(program: Command): void {
  const command = program
    .command("backfill")
    .description("fill the running rules' aggregates with the history from before their first live event")
    .option("--rule <id>", "fill only this rule's aggregates; repeat it for several", collect)
    .option("--json", "print one JSON object");
  addPastOptions(command)
    .addHelpText("after", EXAMPLES)
    .action(async (flags: BackfillFlags) => {
      if (!flags.events && flags.from === undefined)
        throw new Error("give --events FILE, or --from TIME to read the topics");
      await (await import("./backfill-session")).runBackfill(flags);
    });
}
