import type { Command } from "commander";
import { addStateOptions, type StateFlags } from "./target-options";

const EXAMPLE = `
Exits with 1 if matching is stopped, because no rule is valid yet or the rule snapshot is damaged.

Example:
  lambda-cep status --stack lambda-cep-prod`;

export function register(program: Command): void {
  addStateOptions(program.command("status"))
    .description("show each rule's live version or why it was refused, the lists, and each partition's progress")
    .addHelpText("after", EXAMPLE)
    .action(async (flags: StateFlags) => {
      const { withStateTable } = await import("./target");
      const { formatStatus, statusOf } = await import("./status-report");
      const status = await withStateTable(flags, statusOf);
      console.log(flags.json ? JSON.stringify(status) : formatStatus(status, Date.now()));
      if (status.stopped !== undefined) process.exitCode = 1;
    });
}
