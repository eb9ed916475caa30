import { z } from "zod";
import type { EventFlags } from "../connectors/files/file-flags";
import type { Event } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import type { EventChunk } from "../connectors/files/event-file";
import { DATE_ORDERS } from "../connectors/files/local-date";
import { TIME_UNITS } from "../formats/event-time";
import type { Sources } from "../formats/source-settings";
import { mergeByTime } from "../connectors/files/merge";
import type { ListsInput } from "../catalog/lists/memory-lists";
import type { RuleRow } from "../rule/read-rule";
import { causeOf, overLimit } from "../core/text";
import { type Field, FieldCensus, likelyTimeField } from "./fields";
import { RequestError } from "./request-error";
import { type EventFile, readSample, type SourceOptions, yielding } from "./sample-reader";

/** How the file is read and matched: the flags of `lambda-cep run`. */
export const SAMPLE_SETTINGS = z.object({
  key: z.array(z.string()).optional(),
  timeField: z.string().optional(),
  timeUnit: z.enum(TIME_UNITS).optional(),
  timeZone: z.string().optional(),
  maxOutOfOrder: z.int().min(0).optional(),
  sort: z.boolean().optional(),
  timeouts: z.boolean().optional(),
  format: z.enum(["json", "csv"]).optional(),
  columns: z.array(z.string()).optional(),
  types: z.array(z.string()).optional(),
  delimiter: z.string().optional(),
  decimal: z.enum([".", ","]).optional(),
  dateOrder: z.enum(DATE_ORDERS).optional(),
  encoding: z.string().optional(),
} satisfies Record<Exclude<keyof EventFlags, "tenant">, z.ZodType>);

export type SampleSettings = z.infer<typeof SAMPLE_SETTINGS>;

export type { EventFile };

/** What a recipe's examples bring along. */
export interface Companions {
  readonly lists?: ListsInput;
  readonly rules?: readonly RuleRow[];
}

export interface FileSummary {
  readonly name: string;
  readonly bytes: number;
  readonly events: number;
}

/** What the page knows of the files. */
export interface Survey {
  /** Rises whenever a file or its reading changes. */
  readonly revision: number;
  /** Rises whenever a file changes. */
  readonly edition: number;
  readonly reading: SampleSettings;
  /** All the files together. */
  readonly file?: FileSummary;
  /** The deployment's sources, and any other that has a file. */
  readonly sources: readonly { readonly name: string; readonly file?: FileSummary }[];
  /** Whether the files are read through the deployment's sources, which then say where each event's time is. */
  readonly isMapped: boolean;
  /** Whether an event is known by its place among all events, because its line would not tell it from every other. */
  readonly isNumbered: boolean;
  readonly fields: readonly Field[];
  /** Why the files cannot be read in this way. */
  readonly error?: string;
}

interface FileSet {
  readonly files: readonly EventFile[];
  readonly edition: number;
  /** Set for a recipe's examples, whose events are already as rules see them. */
  readonly companions?: Companions;
}

interface Examination {
  readonly counts: readonly number[];
  /** Several events are on one line, as in a JSON array without line breaks. */
  readonly sharesLines?: boolean;
  readonly samples: readonly Event[];
  readonly fields: readonly Field[];
  readonly error?: string;
}

/** Of all the files together. */
export const MOST_FILE_BYTES = 256_000_000;
const FIRST_SAMPLES = 1_000;

/**
 * The events that drafts are checked against and tried on: one file, or a file for each source. They are kept as
 * bytes, and read anew for each use.
 */
export class SampleFile {
  survey: Survey;
  /** The first events, and each later one that brings a new field. */
  events: readonly Event[] = [];
  private revision = 0;
  /** The latest that were asked for, which `survey` follows once the files are read. */
  private set: FileSet = { files: [], edition: 0 };
  private wanted: SampleSettings;
  /** Those that `survey` describes. */
  private surveyed = this.set;
  /** The fields of the last files that could be read. */
  private knownFields: readonly string[] = [];

  constructor(
    private readonly usual: SampleSettings,
    private readonly options: SourceOptions = {},
  ) {
    this.wanted = usual;
    this.survey = this.surveyOf(this.set, usual, { counts: [], samples: [], fields: [] });
  }

  get companions(): Companions {
    return this.surveyed.companions ?? {};
  }

  /** The sources through which the files are read, if they are. */
  get mappedSources(): Sources | undefined {
    return this.surveyed.companions ? undefined : this.options.sources;
  }

  /** Takes a file in place of its source's, or in place of all if it has no source. `reading` comes with a recipe's examples. */
  async replace(file: EventFile, reading?: SampleSettings, companions: Companions = {}): Promise<Survey> {
    const { sources } = this.options;
    if (sources && file.source !== undefined && !Object.hasOwn(sources, file.source))
      throw new RequestError(422, `there is no source ${file.source}; there are ${Object.keys(sources).join(", ")}`);
    const others = this.set.files.filter(({ source }) => file.source && source && source !== file.source);
    const files = [...others, file].sort((a, b) => (a.source! < b.source! ? -1 : 1));
    const bytes = files.reduce((sum, { bytes }) => sum + bytes.length, 0);
    if (bytes > MOST_FILE_BYTES)
      throw new RequestError(413, overLimit("bytes in the event files", bytes, MOST_FILE_BYTES));
    const set = { files, edition: this.set.edition + 1, companions: reading && companions };
    if (reading) return this.reread(set, reading, true);
    const earlier = this.set.companions ? { ...this.usual, key: this.wanted.key } : this.wanted;
    return this.reread(set, earlier, true, () => this.suitSettings(set, earlier));
  }

  remove(source: string): Promise<Survey> {
    const files = this.set.files.filter((file) => file.source !== source);
    return this.reread({ ...this.set, files, edition: this.set.edition + 1 }, this.wanted, false);
  }

  change(settings: Record<string, unknown>): Promise<Survey> {
    const kept = Object.entries({ ...this.wanted, ...settings }).filter(([, value]) => value !== null);
    const mayGuess = "columns" in settings || this.survey.error !== undefined;
    return this.reread(this.set, SAMPLE_SETTINGS.parse(Object.fromEntries(kept)), mayGuess);
  }

  /** The events of all the files, merged by time, as `survey.reading` says. */
  chunks(signal: AbortSignal, warn: (message: string) => void): AsyncIterable<EventChunk> {
    const { surveyed: set, survey } = this;
    if (set.files.length === 0) throw new RequestError(422, "there is no event file yet");
    const histories = set.files.map((file) => ({
      name: file.source ?? file.name,
      chunks: this.read(set, file, survey.reading, (text) => warn(file.source ? `${file.source}: ${text}` : text)),
    }));
    // Merging numbers the events.
    return yielding(survey.isNumbered ? mergeByTime(histories) : histories[0].chunks, signal);
  }

  private async reread(
    set: FileSet,
    wanted: SampleSettings,
    mayGuess: boolean,
    examine = async (): Promise<[SampleSettings, Examination]> => [wanted, await this.examine(set, wanted)],
  ): Promise<Survey> {
    [this.set, this.wanted] = [set, wanted];
    const revision = ++this.revision;
    const [settings, found] = await examine();
    const { samples, fields, error } = found;
    const guesses = mayGuess && samples.length > 0 && !this.isMapped(set);
    const reading = {
      ...settings,
      timeField: settings.timeField ?? (guesses ? likelyTimeField(fields, samples[0]) : undefined),
    };
    const survey = { ...this.surveyOf(set, reading, found), revision };
    if (revision !== this.revision) return survey;
    [this.survey, this.surveyed, this.events, this.wanted] = [survey, set, samples, reading];
    if (error === undefined && fields.length > 0) this.knownFields = namesOf(fields);
    return survey;
  }

  /**
   * A new file keeps the earlier settings if it has most of the earlier fields, or cannot be read without them. Another
   * kind of file starts from the studio's own settings, with the key if that suits it. A refused file changes none.
   */
  private async suitSettings(set: FileSet, earlier: SampleSettings): Promise<[SampleSettings, Examination]> {
    const { usual, knownFields } = this;
    const suited = (settings: SampleSettings, found: Examination): [SampleSettings, Examination] => {
      const has = (name: string): boolean => namesOf(found.fields).includes(name);
      const key = earlier.key?.every(has) ? earlier.key : usual.key;
      const timeField = settings.timeField?.split(",").every(has) ? settings.timeField : usual.timeField;
      return [{ ...settings, key, timeField }, found];
    };
    const withHeader = { ...earlier, columns: usual.columns };
    const first = await this.examine(set, withHeader);
    const shared = namesOf(first.fields).filter((name) => knownFields.includes(name));
    if (!first.error && 2 * shared.length >= knownFields.length) return suited(withHeader, first);
    for (const settings of earlier.columns ? [usual, earlier] : [usual]) {
      const found = await this.examine(set, settings);
      if (!found.error) return suited(settings, found);
    }
    return [earlier, earlier.columns ? await this.examine(set, earlier) : first];
  }

  /** Without key and time, so that the fields are known even while those two are wrong. */
  private async examine(set: FileSet, { key: _key, sort: _sort, ...settings }: SampleSettings): Promise<Examination> {
    const layout = this.isMapped(set) ? settings : { ...settings, timeField: undefined };
    const census = new FieldCensus();
    const samples: Event[] = [];
    const counts: number[] = [];
    let [sharesLines, lastLine] = [false, 0];
    for (const file of set.files) {
      let [count, rejection] = [0, undefined as string | undefined];
      try {
        for await (const { events, rejected } of yielding(this.read(set, file, layout))) {
          rejection ??= rejected[0]?.reason;
          for (const { event, line } of events) {
            sharesLines ||= line === lastLine;
            lastLine = line;
            const isEarly = count++ < FIRST_SAMPLES / set.files.length;
            if (census.add(event) || isEarly) samples.push(event);
          }
        }
        if (count === 0) throw new Error(rejection ?? "the file holds no events");
      } catch (error) {
        return { counts, samples: [], fields: [], error: `${file.source ? `${file.source}: ` : ""}${causeOf(error)}` };
      }
      counts.push(count);
    }
    return { counts, sharesLines, samples, fields: census.fields };
  }

  private read(
    set: FileSet,
    file: EventFile,
    reading: SampleSettings,
    warn?: (message: string) => void,
  ): AsyncIterable<EventChunk> {
    const sources = this.isMapped(set) ? this.options.sources : undefined;
    return readSample(file, reading, { ...this.options, sources, warn, isOneOfSeveral: set.files.length > 1 });
  }

  private isMapped({ companions }: FileSet): boolean {
    return this.options.sources !== undefined && !companions;
  }

  private surveyOf(
    set: FileSet,
    reading: SampleSettings,
    { counts, sharesLines = false, fields, error }: Examination,
  ): Survey {
    const files = set.files.map(({ name, bytes }, index) => ({
      name,
      bytes: bytes.length,
      events: counts[index] ?? 0,
    }));
    const total = (figure: "bytes" | "events"): number => files.reduce((sum, file) => sum + file[figure], 0);
    const all = { name: files.map(({ name }) => name).join(", "), bytes: total("bytes"), events: total("events") };
    const owners = set.files.map(({ source }) => source);
    const names = new Set([...Object.keys(this.options.sources ?? {}), ...owners.filter((name) => name !== undefined)]);
    return {
      ...{ revision: this.revision, edition: set.edition, reading, fields, error, isMapped: this.isMapped(set) },
      isNumbered: sharesLines || files.length > 1 || this.isMapped(set),
      file: files.length > 0 ? all : undefined,
      sources: [...names].sort().map((name) => ({ name, file: files[owners.indexOf(name)] })),
    };
  }
}

function namesOf(fields: readonly Field[]): string[] {
  return fields.map(({ path }) => formatFieldPath(path));
}
