import type { Command } from "commander";
import { addKafkaOptions, type KafkaFlags } from "./kafka-options";
import { projectOption } from "./load-project";
import { addTargetOptions, type TargetFlags } from "./target-options";

export interface DoctorFlags extends TargetFlags, KafkaFlags {
  readonly database?: string;
  readonly sendTest?: true;
  readonly json?: true;
  readonly project?: string;
}

const EXAMPLES = `
It changes nothing, and sends nothing unless --send-test is given. It exits with 1 if it finds a fault.

Examples:
  lambda-cep doctor --stack lambda-cep-prod
  lambda-cep doctor --stack lambda-cep-prod --send-test --json`;

export function register(program: Command): void {
  const command = addTargetOptions(program.command("doctor"))
    .description("check a deployment from its topics to its destinations, and name the fix for each fault")
    .option("--send-test", 'send each destination one message, which has "test": true')
    .option("--json", "print one JSON object")
    .addOption(projectOption)
    .optionsGroup("Other ways to the deployment's database and cluster, such as tunnels:")
    .option("--database <where>", "a MySQL URL, an Aurora cluster's ARN, or an SQLite file");
  addKafkaOptions(command)
    .addHelpText("after", EXAMPLES)
    .action(async (flags: DoctorFlags) => (await import("./doctor/examine")).runDoctor(flags));
}
