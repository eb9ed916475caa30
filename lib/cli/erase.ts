import type { Command } from "commander";
import { projectOption } from "./load-project";
import { addTargetOptions, type TargetFlags } from "./target-options";

export interface EraseFlags extends TargetFlags {
  readonly yes?: true;
  readonly dryRun?: true;
  readonly json?: true;
  readonly project?: string;
}

const EXAMPLES = `
It reads the whole state table, and can run beside live traffic. If it is interrupted, run it again.
Run it once for each field that can name the person.

Examples:
  lambda-cep erase user=alice --stack lambda-cep-prod
  lambda-cep erase payer.email=alice@example.com --stack lambda-cep-prod --yes --json`;

export function register(program: Command): void {
  addTargetOptions(program.command("erase"))
    .description("remove a person: the keys with a value, and the runs, waiting events and aggregates that hold it")
    .argument("<FIELD=VALUE>", "a field of the events, and its value")
    .option("--yes", "do not ask first")
    .option("--dry-run", "only say what would be removed")
    .option("--json", "print one JSON object")
    .addOption(projectOption)
    .addHelpText("after", EXAMPLES)
    .action(async (pair: string, flags: EraseFlags) => (await import("./erase-session")).runErase(pair, flags));
}
