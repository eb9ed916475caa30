// Reads an event file that the studio holds in memory, as the file tools would read it from disk.
import { setImmediate as nextTurn } from "node:timers/promises";
import { type EventChunk, type EventFileOptions, readEvents } from "../connectors/files/event-file";
import { type EventFlags, fileOptionsOf } from "../connectors/files/file-flags";
import { listSources, type Sources } from "../formats/source-settings";

export interface EventFile {
  readonly name: string;
  readonly bytes: Buffer;
  /** The source whose events it holds. Without one, it is the only file, and its events may name theirs in `_source`. */
  readonly source?: string;
}

export interface SourceOptions extends Pick<EventFileOptions, "decoders" | "openSchemaRegistry"> {
  readonly sources?: Sources;
}

/** Little enough that a costly rule gets through it before anyone notices. */
const PIECE_BYTES = 8_192;

export function readSample(
  file: EventFile,
  reading: EventFlags,
  { sources: mapping, ...more }: SourceOptions & Pick<EventFileOptions, "warn" | "isOneOfSeveral">,
): AsyncIterable<EventChunk> {
  const options = { ...fileOptionsOf(reading), ...more };
  // Where the sources' mappings are unknown, a source's file is read as it is, and only gets its `_source`.
  const named = mapping ?? (file.source === undefined ? undefined : { [file.source]: {} });
  if (!named) return readEvents(piecesOf(file.bytes), options);
  const all = listSources({ ...reading, format: reading.format ?? (reading.columns && "csv"), sources: named });
  const sources = all.filter(({ name }) => name === (file.source ?? name));
  const { format, columns, delimiter } = sources.length === 1 ? sources[0] : reading;
  // A source's `format: json` describes its topic, while its file may as well be a CSV export.
  const layout = { format: format === "json" ? reading.format : format, columns, delimiter };
  return readEvents(piecesOf(file.bytes), { ...options, ...layout, sources });
}

function* piecesOf(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES);
}

/** Bytes in memory never make a reader wait, so other requests would get no turn until the file's end. */
export async function* yielding(chunks: AsyncIterable<EventChunk>, signal?: AbortSignal): AsyncGenerator<EventChunk> {
  for await (const chunk of chunks) {
    yield chunk;
    await nextTurn(undefined, { signal });
  }
}
