import type { Command } from "commander";
import { type ListFlags, listOption } from "./list-option";
import { projectOption } from "./load-project";

export interface TestFlags extends ListFlags {
  readonly json?: boolean;
  readonly project?: string;
}

const EXAMPLES = `
The cases of card-testing.json are in card-testing.cases.yaml, beside it.
Exits with 0 if every case passes, and with 1 if one fails, a file is faulty, or there are no cases.

Examples:
  lambda-cep test
  lambda-cep test rules/card-testing.json --json`;

export function register(program: Command): void {
  program
    .command("test")
    .description("run the cases that sit beside rules, and explain those that fail")
    .argument("[paths...]", "rules, files of cases, or folders to search (default: ./rules, or else this folder)")
    .option("--json", "print the result as JSON")
    .addOption(listOption)
    .addOption(projectOption)
    .addHelpText("after", EXAMPLES)
    .action(async (paths: string[], flags: TestFlags) => {
      const { test } = await import("./test-files");
      await test(paths, flags);
    });
}
