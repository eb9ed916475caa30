import { type Command, Option } from "commander";
import { SEVERITIES } from "../rule/model/rule";
import { collect, wholeNumber } from "./event-options";
import { addStateOptions, type StateFlags } from "./target-options";

export interface TailFlags extends StateFlags {
  readonly rule?: readonly string[];
  readonly severity?: (typeof SEVERITIES)[number];
  readonly key?: readonly string[];
  readonly tenant?: string;
  readonly since?: string;
  readonly follow: boolean;
  readonly limit?: number;
}

const EXAMPLES = `
It reads what the functions commit, so it takes nothing from any queue. Ctrl-C stops it.

Examples:
  lambda-cep tail --stack lambda-cep-prod --severity high
  lambda-cep tail --stack lambda-cep-prod --key alice --since 2h --no-follow --json`;

export function register(program: Command): void {
  addStateOptions(program.command("tail"), "print each as its destination gets it, on a line of JSON")
    .description("follow live alerts and notices")
    .option("--rule <id>", "only this rule's; repeat it for several", collect)
    .addOption(new Option("--severity <level>", "only alerts of this severity or a higher one").choices(SEVERITIES))
    .option("--key <values>", "only this key's, as in alice or alice,DE; repeat it for several", collect)
    .option("--tenant <name>", "only this tenant's")
    .option("--since <time>", "start in the past: at a date, or this long ago, as in 10m")
    .option("--no-follow", "stop at the latest, and wait for no more")
    .option("--limit <n>", "stop after this many", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .addHelpText("after", EXAMPLES)
    .action(async (flags: TailFlags) => {
      if (!flags.follow && flags.since === undefined) throw new Error("--no-follow needs --since");
      await (await import("./tail-session")).runTail(flags);
    });
}
