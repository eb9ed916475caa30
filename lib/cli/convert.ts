import { type Command, Option } from "commander";
import { readRulesText } from "./load-project";

const EXAMPLES = `
The result goes to standard output. Comments are not carried over.

Examples:
  lambda-cep convert card-testing.json --to yaml > card-testing.yaml
  lambda-cep convert card-testing.yaml --to json`;

export function register(program: Command): void {
  program
    .command("convert")
    .description("write a rule in the other form, with the same meaning")
    .argument("<file>", "a pattern, a row of the rule table, or a list of either; - for standard input")
    .addOption(
      new Option("--to <form>", "yaml for the short form, json for the vendor's form")
        .choices(["yaml", "json"])
        .makeOptionMandatory(),
    )
    .addHelpText("after", EXAMPLES)
    .action(convert);
}

async function convert(file: string, { to }: { to: "yaml" | "json" }): Promise<void> {
  const { convertRulesFile } = await import("../rule/convert");
  const { formatFault, RuleError } = await import("../rule/model/fault");
  try {
    const { text, warnings } = convertRulesFile(await readRulesText(file), to);
    for (const warning of warnings) console.error(formatFault(warning));
    process.stdout.write(text);
  } catch (error) {
    if (error instanceof RuleError) throw new RuleError(error.faults, file);
    throw new Error(`${file}: ${(error as Error).message}`, { cause: error });
  }
}
