import { setImmediate as nextTurn } from "node:timers/promises";
import { z } from "zod";
import { fileOptionsOf, type EventFlags } from "../connectors/files/file-flags";
import type { Event } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import { type EventChunk, readEvents } from "../connectors/files/event-file";
import { DATE_ORDERS } from "../connectors/files/local-date";
import { TIME_UNITS } from "../formats/event-time";
import { causeOf } from "../core/cause";
import { type Field, FieldCensus, likelyTimeField } from "./fields";
import { Refusal } from "./refusal";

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

export interface EventFile {
  readonly name: string;
  readonly bytes: Buffer;
}

/** What the page knows of the file. */
export interface Survey {
  /** Rises whenever the file or its reading changes. */
  readonly revision: number;
  readonly reading: SampleSettings;
  readonly file?: { readonly name: string; readonly bytes: number; readonly events: number };
  readonly fields: readonly Field[];
  /** Why the file cannot be read in this way. */
  readonly error?: string;
}

export const MOST_FILE_BYTES = 256_000_000;
const FIRST_SAMPLES = 1_000;
/** Little enough that a costly rule gets through it before anyone notices. */
const PIECE_BYTES = 8_192;

/** The one event file that drafts are checked against and tried on. It is kept as bytes, and read anew for each use. */
export class SampleFile {
  survey: Survey;
  /** The first events, and each later one that brings a new field. */
  events: readonly Event[] = [];
  private file?: EventFile;
  private revision = 0;
  /** The latest that was asked for, which `survey` follows once the file is read. */
  private wanted: SampleSettings;

  constructor(private readonly usual: SampleSettings) {
    this.wanted = usual;
    this.survey = { revision: 0, reading: usual, fields: [] };
  }

  /** A new file starts from the studio's own settings, since the last file's may not suit it. A key that does, stays. */
  replace(file: EventFile, reading?: SampleSettings): Promise<Survey> {
    return this.reread(file, reading ?? this.usual, true, reading ? undefined : this.wanted.key);
  }

  change(settings: Record<string, unknown>): Promise<Survey> {
    const kept = Object.entries({ ...this.wanted, ...settings }).filter(([, value]) => value !== null);
    return this.reread(
      this.file,
      SAMPLE_SETTINGS.parse(Object.fromEntries(kept)),
      "columns" in settings || this.survey.error !== undefined,
    );
  }

  private async reread(
    file: EventFile | undefined,
    wanted: SampleSettings,
    mayGuess: boolean,
    lastKey?: string[],
  ): Promise<Survey> {
    [this.file, this.wanted] = [file, wanted];
    const revision = ++this.revision;
    const { count, samples, fields, error } = await examine(file, wanted);
    const guess = mayGuess && samples.length > 0 ? likelyTimeField(fields, samples[0]) : undefined;
    const names = fields.map(({ path }) => formatFieldPath(path));
    const key = lastKey?.every((name) => names.includes(name)) ? lastKey : wanted.key;
    const reading = { ...wanted, key, timeField: wanted.timeField ?? guess };
    const summary = file && { name: file.name, bytes: file.bytes.length, events: count };
    const survey = { revision, reading, file: summary, fields, error };
    if (revision === this.revision) [this.survey, this.events, this.wanted] = [survey, samples, reading];
    return survey;
  }

  /** The whole file, as `survey.reading` says. */
  chunks(signal: AbortSignal, warn: (message: string) => void): AsyncIterable<EventChunk> {
    if (!this.file) throw new Refusal(422, "there is no event file yet");
    const chunks = readEvents(piecesOf(this.file.bytes), { ...fileOptionsOf(this.survey.reading), warn });
    return yielding(chunks, signal);
  }
}

/** Without key and time, so that the fields are known even while those two are wrong. */
async function examine(
  file: EventFile | undefined,
  { key: _key, timeField: _timeField, sort: _sort, ...layout }: SampleSettings,
): Promise<{ count: number; samples: Event[]; fields: Field[]; error?: string }> {
  const census = new FieldCensus();
  const samples: Event[] = [];
  let count = 0;
  let rejection: string | undefined;
  if (!file) return { count, samples, fields: [] };
  try {
    const chunks = readEvents(piecesOf(file.bytes), { ...fileOptionsOf(layout), warn: undefined });
    for await (const { events, rejected } of yielding(chunks)) {
      rejection ??= rejected[0]?.reason;
      for (const { event } of events) if (census.add(event) || samples.length < FIRST_SAMPLES) samples.push(event);
      count += events.length;
    }
  } catch (error) {
    return { count: 0, samples: [], fields: [], error: causeOf(error) };
  }
  const error = count === 0 ? (rejection ?? "the file holds no events") : undefined;
  return { count, samples, fields: census.fields, error };
}

function* piecesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
}

/** Bytes in memory never make a reader wait, so other requests would get no turn until the file's end. */
async function* yielding(chunks: AsyncIterable<EventChunk>, signal?: AbortSignal): AsyncGenerator<EventChunk> {
  for await (const chunk of chunks) {
    yield chunk;
    await nextTurn(undefined, { signal });
  }
}
