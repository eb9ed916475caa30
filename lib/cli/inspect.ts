import type { Command } from "commander";
import { loadProject, projectOption } from "./load-project";
import { type StateFlags, addStateOptions } from "./target-options";

interface Options extends StateFlags {
  readonly key?: string;
  readonly project?: string;
}

export function register(program: Command): void {
  addStateOptions(program.command("inspect"))
    .description("show a key's partial matches: the events that each run has taken, and what it waits for")
    .argument("[values...]", "the key's values, one for each of its fields")
    .option("--key <fields>", "with --state-table: the fields of the deployment's key, or none")
    .addOption(projectOption)
    .addHelpText("after", "\nExample:\n  lambda-cep inspect alice --stack lambda-cep-prod")
    .action(async (values: string[], options: Options) => {
      if (options.stateTable !== undefined && options.key === undefined) {
        throw new Error("--state-table needs --key, since a table does not say which fields make up its keys");
      }
      const { withStateTable } = await import("./target");
      const { findKey } = await import("./inspect-key");
      const { formatKeys } = await import("./inspect-report");
      const { stringifyJson } = await import("../core/json");
      const project = await loadProject(options.project);
      const keys = await withStateTable(options, (state) => findKey(state, values, { project, fields: options.key }));
      console.log(options.json ? stringifyJson({ keys }) : formatKeys(keys));
    });
}
