// The flags that `backfill` and `replay` share: a deployment, and its past events from files or from its topics.
import { type Command, Option } from "commander";
import { TIME_UNITS } from "../formats/event-time";
import { addFileOptions, addInputOptions, type EventFlags, eventsOption, type InputFlags } from "./event-options";
import { addKafkaOptions } from "./kafka-options";
import { projectOption } from "./load-project";
import { addSpanOptions, type SpanFlags } from "./span-options";
import { addTargetOptions } from "./target-options";

export interface PastFlags extends SpanFlags, EventFlags, InputFlags {
  readonly project?: string;
  readonly json?: true;
}

export function addPastOptions(command: Command): Command {
  addTargetOptions(addSpanOptions(command))
    .option("--tenant <name>", "the tenant of --rule")
    .addOption(projectOption)
    .optionsGroup("Another way to the deployment's Kafka cluster, such as a tunnel:");
  addKafkaOptions(command).optionsGroup(
    "Files, in place of the topics (by default read with the deployment's settings):",
  );
  return addFileOptions(addInputOptions(command, eventsOption()))
    .option("--time-field <field>", "the field that holds an event's time")
    .addOption(new Option("--time-unit <unit>", "of times written as numbers").choices(TIME_UNITS))
    .option("--time-zone <zone>", "of dates without an offset, in the files and in --from and --to");
}
