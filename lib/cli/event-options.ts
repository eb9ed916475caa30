import { InvalidArgumentError, Option, type Command } from "commander";
import { parseFieldPath } from "../core/field-path";
import type { EventFileOptions } from "../connectors/files/event-file";
import { DATE_ORDERS } from "../connectors/files/local-date";
import {
  type EventFlags,
  type FileFlags,
  fileOptionsOf,
  keyPaths,
  type MatchFlags,
} from "../connectors/files/file-flags";
import { TIME_UNITS } from "../formats/event-time";
import type { Sources } from "../formats/source-settings";
import { parseDuration } from "../core/duration";
import { printable } from "../rule/model/fault";

export type { EventFlags, FileFlags, MatchFlags };
export { keyPaths };

/** Where events come from, and how their records are decoded. */
export interface InputFlags {
  /** Each is a file, or with `sources` also `NAME=FILE`. */
  readonly events?: readonly string[];
  readonly sources?: Sources;
  readonly schemaRegistry?: string;
  readonly compression?: "gzip";
  readonly metadataField?: string;
}

/** All of `InputFlags`. The file of `--sources` is read before the command's action runs. */
export function addInputOptions(command: Command, events: Option = eventsOption().makeOptionMandatory()): Command {
  return command
    .addOption(events)
    .option("--sources <file>", "a YAML file that names each source, and says how its records become events")
    .option("--schema-registry <url>", "for captured or consumed Avro, Protobuf or framed JSON; glue for AWS Glue")
    .addOption(new Option("--compression <kind>", "of the values of captured or consumed records").choices(["gzip"]))
    .option("--metadata-field <name>", "the field that gets a record's key, headers and topic")
    .hook("preAction", async () => {
      const file = command.getOptionValue("sources") as string | undefined;
      if (file !== undefined)
        command.setOptionValue("sources", await (await import("./sources-file")).loadSources(file));
    });
}

export function eventsOption(what = "CSV, JSON lines, a JSON array or a capture; - for standard input"): Option {
  return new Option("--events <file>", `${what}. Repeat it to merge files; with --sources, NAME=FILE`).argParser(
    collect,
  );
}

/** The parser of a flag that may be repeated. */
export function collect(text: string, earlier: readonly string[] | undefined): string[] {
  return [...(earlier ?? []), text];
}

/** All of `EventFlags`, for a command that matches a history. */
export function addEventOptions(command: Command, formats?: Option): Command {
  return addFileOptions(addMatchOptions(command).option("--sort", "put the events in time order first"), formats);
}

export function addMatchOptions(command: Command): Command {
  return command
    .addOption(keyOption())
    .option(
      "--time-field <field>",
      "the field that holds an event's time, or two as in date,time",
      flagValue(checkedPath),
    )
    .addOption(new Option("--time-unit <unit>", "of times written as numbers (default: ms)").choices(TIME_UNITS))
    .option("--time-zone <zone>", "of dates without an offset, as in Europe/Berlin (default: UTC)")
    .option("--max-out-of-order <time>", "how long to wait for earlier events, as in 5s", flagValue(parseDuration))
    .option("--timeouts", "also report partial matches that time out")
    .option("--tenant <name>", "use only this tenant's rules");
}

export function keyOption(): Option {
  const option = new Option("--key <fields>", "match each value of these fields apart, as in user,card.id");
  return option.argParser(collecting(flagValue(parseKey)));
}

export function addFileOptions(command: Command, formats: Option = fileFormatOption()): Command {
  return command
    .addOption(formats)
    .option("--columns <names>", "the columns of CSV without a header, as in id,zip:string,amount", splitList)
    .option(
      "--types <columns>",
      "types for CSV columns or JSON fields, as in zip:string,amount:number",
      collecting(splitList),
    )
    .option("--delimiter <text>", "between CSV values (default: a comma, semicolon, tab or bar, as found)")
    .addOption(new Option("--decimal <mark>", "of CSV numbers; allows thousands separators").choices([".", ","]))
    .addOption(new Option("--date-order <order>", "of times written like 01/03/2024").choices(DATE_ORDERS))
    .option("--encoding <name>", "of the file, as in windows-1252 (default: UTF-8, or UTF-16 as found)");
}

function fileFormatOption(): Option {
  return new Option("--format <format>", "json, csv, avro, protobuf, or a registered decoder (default: as found)");
}

/** What `readEvents` needs. Warnings go to standard error. */
export function eventFileOptions(flags: EventFlags): EventFileOptions {
  return { ...fileOptionsOf(flags), warn };
}

/** What `createMatcher` needs besides the rules and the registry. */
export function matcherOptions(flags: MatchFlags & InputFlags): MatchFlags & Pick<InputFlags, "sources"> {
  const { key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts, tenant, sources } = flags;
  return { ...(sources && { sources }), key, timeField, timeUnit, timeZone, maxOutOfOrder, timeouts, tenant };
}

export function warn(message: string): void {
  console.error(`warning: ${printable(message)}`);
}

/** Makes commander name the flag whose value `parse` refuses. */
export function flagValue<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError((error as Error).message);
    }
  };
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

/** Lets a flag whose value is a list be repeated. */
function collecting(parse: (text: string) => string[]): (text: string, earlier: string[] | undefined) => string[] {
  return (text, earlier) => [...new Set([...(earlier ?? []), ...parse(text)])];
}

function splitList(text: string): string[] {
  return text.split(",").map((item) => item.trim());
}

function parseKey(text: string): string[] {
  // A comma within backquotes is part of a name.
  return text.split(/,(?=(?:[^`]*`[^`]*`)*[^`]*$)/).map((path) => checkedPath(path.trim()));
}

function checkedPath(text: string): string {
  parseFieldPath(text);
  return text;
}
