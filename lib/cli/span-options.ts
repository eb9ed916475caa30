// The flags by which a command reads a span of time from the topics, in place of files.
import { type Command, Option } from "commander";
import { parseDuration } from "../core/duration";
import { createDateReader } from "../formats/date-text";
import { addKafkaOptions, type KafkaFlags } from "./kafka-options";
import { addTargetOptions, type TargetFlags } from "./target-options";

export interface TimeFlags {
  readonly from?: string;
  readonly to?: string;
  readonly timeZone?: string;
}

export interface SpanFlags extends TimeFlags, TargetFlags, KafkaFlags {
  readonly topic?: string;
  readonly events?: readonly string[];
}

/** In epoch milliseconds. `to` is the first time that is left out. */
export interface TimeRange {
  readonly from?: number;
  readonly to?: number;
}

export function addSpanOptions(command: Command): Command {
  return command
    .option("--from <time>", "a date, or how long ago, as in 24h")
    .option("--to <time>", "the first time to leave out (default: now)");
}

/** For an analysis, which needs no deployment. */
export function addTopicOptions(command: Command): Command {
  command.optionsGroup("Topics, in place of --events (a stack or folder also gives the key and time settings):");
  return addKafkaOptions(addTargetOptions(command)).addOption(
    new Option("--topic <name>", "with --brokers; with --sources, each source names its own").conflicts("sources"),
  );
}

/** Throws unless the flags name either files or topics. */
export function readsTopics({ events, stack, data, brokers, topic, from }: SpanFlags): boolean {
  const namesTopics = (stack ?? data ?? brokers ?? topic) !== undefined;
  if (events && namesTopics) throw new Error("give --events, or else --stack, --data or --brokers to read topics");
  if (events || namesTopics || from !== undefined) return !events;
  throw new Error("give --events FILE, or read the topics with --from TIME and --stack, --data or --brokers");
}

export function spanOf({ from, to, timeZone }: TimeFlags, { mayBeEmpty = false } = {}): TimeRange {
  const span = { from: timeOf("--from", from, timeZone), to: timeOf("--to", to, timeZone) };
  if (!mayBeEmpty && span.from! >= span.to!) throw new Error("--from must be before --to");
  return span;
}

/** Reads a date, epoch milliseconds, `now`, or how long ago. */
export function timeOf(flag: string, text: string | undefined, timeZone = "UTC"): number | undefined {
  if (text === undefined) return undefined;
  if (text === "now") return Date.now();
  if (/^(0|\d{12,15})$/.test(text)) return Number(text);
  const readDate = createDateReader(timeZone);
  try {
    return /^([\d.]+ ?[a-z]+ ?)+$/.test(text) ? Date.now() - parseDuration(text) : readDate(text);
  } catch (cause) {
    throw new Error(`${flag} ${text} ${(cause as Error).message}`, { cause });
  }
}
