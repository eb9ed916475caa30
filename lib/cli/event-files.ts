import { type EventChunk, type EventFileOptions, readEvents, readSamples } from "../connectors/files/event-file";
import { mergeByTime } from "../connectors/files/merge";
import { openSchemaRegistry } from "../connectors/schema-registry/open";
import type { Event } from "../core/event";
import { didYouMean } from "../core/nearest";
import { checkFormat } from "../formats/decoder";
import { listSources, type Source } from "../formats/source-settings";
import type { Project } from "../lambda/project";
import { type EventFlags, eventFileOptions, type InputFlags, warn } from "./event-options";

type Flags = EventFlags & InputFlags;

interface NamedFile {
  /** Of its source, or else its path. */
  readonly name: string;
  readonly path: string;
  readonly options: EventFileOptions;
}

/** The events of all the `--events` files, merged by time. Equal times come in the order of the sources' names. */
export function readEventFiles(flags: Flags, project: Project, live = false): AsyncIterable<EventChunk> {
  const histories = filesOf(flags, project).map(({ name, path, options }) => ({
    name,
    chunks: readEvents(path, { ...options, live }),
  }));
  return histories.length === 1 && !flags.sources ? histories[0].chunks : mergeByTime(histories);
}

/** The first events of each file, and at most `limit` in all. */
export async function readSampleEvents(flags: Flags, project: Project, limit: number): Promise<Event[]> {
  const files = filesOf(flags, project);
  const samples: Event[][] = [];
  for (const { path, options } of files)
    samples.push(await readSamples(path, options, Math.ceil(limit / files.length)));
  return samples.flat();
}

export function sourcesOf(flags: Flags): Source[] {
  return listSources({ ...flags, format: flags.format ?? (flags.columns && "csv") });
}

function filesOf(flags: Flags, { decoders }: Project): NamedFile[] {
  const sources = sourcesOf(flags);
  const given = (flags.events ?? ["-"]).map((text) => (flags.sources ? splitAtName(text, sources) : { path: text }));
  const paths = given.map(({ path }) => path);
  if (paths.indexOf("-") !== paths.lastIndexOf("-")) throw new Error("--events can read standard input only once");
  if (new Set(flags.events).size < (flags.events?.length ?? 0)) throw new Error("--events names the same file twice");

  const files = given.map(({ path, source }: { path: string; source?: Source }): NamedFile => {
    const own = source ? [source] : sources;
    const { format, columns, delimiter } = own.length === 1 ? own[0] : flags;
    if (format !== undefined) checkFormat(format, decoders);
    const name = source?.name ?? (path === "-" ? "standard input" : path);
    const isOneOfSeveral = given.length > 1;
    const options: EventFileOptions = {
      ...eventFileOptions(flags),
      // A source's `format: json` describes its topic, while its file may as well be a CSV export.
      format: format === "json" ? flags.format : format,
      columns,
      delimiter,
      sources: own,
      decoders,
      openSchemaRegistry,
      isOneOfSeveral,
      warn: isOneOfSeveral ? (message) => warn(`${name}: ${message}`) : warn,
    };
    return { name, path, options };
  });
  return flags.sources ? files.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name)) : files;
}

/** Reads `NAME=FILE`. A file without a name holds events that name their own sources, or is a capture. */
function splitAtName(text: string, sources: readonly Source[]): { path: string; source?: Source } {
  const [, name, path] = /^([^=/\\]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) return { path: text };
  const source = sources.find((each) => each.name === name);
  if (source && path) return { path, source };
  if (source) throw new Error(`--events ${text}: give a file after the =`);
  const names = sources.map((each) => each.name!);
  throw new Error(
    `--events ${text}: there is no source ${name}${didYouMean(name, names) || `; there are ${names.join(", ")}`}`,
  );
}
