import { isUtf8 } from "node:buffer";
import { gunzipSync } from "node:zlib";
import { formatCount } from "../core/text";
import { eventOfCells, parseColumns } from "./csv-event";
import { parseDelimiter, splitRow } from "./csv-row";
import { excerpt } from "./excerpt";
import { parseJsonValue } from "./json-event";
import type { SourceRecord } from "./source";
import { framingOf, MAX_UNPACKED_BYTES, SchemaCache, type SchemaRegistry } from "./schemas/schema-cache";
import type { SourceSettings } from "./source-settings";

/**
 * A user's decoder. It gives an event, a list of events, or a promise of either. It sees no tombstones, and may give
 * `undefined` to have a record counted as one. An error rejects the record, unless it has `retryable: true`.
 */
export type ValueDecoder = (value: Buffer, record: SourceRecord) => object | undefined | Promise<object | undefined>;

/** The list that a user's decoder gave. Unlike a JSON array, it needs no `each`. */
export class DecodedList {
  constructor(readonly items: readonly unknown[]) {}
}

/** Turns a record's bytes into a value. */
export interface RecordDecoder {
  /** Does all that takes waiting. A throw means that the records may be good, and must be tried again. */
  prepare?(records: readonly SourceRecord[]): Promise<void>;
  /** Gives `undefined` for a tombstone. Throws, with the cause, on a bad record. */
  decode(record: SourceRecord): unknown;
}

/** What decoders need from outside this folder, which does no I/O. */
export interface DecoderContext {
  readonly decoders?: Readonly<Record<string, ValueDecoder>>;
  readonly openSchemaRegistry?: (source: SourceSettings) => SchemaRegistry;
}

export const BUILT_IN_FORMATS = ["json", "csv", "avro", "protobuf"];
const CONCURRENT_PROMISES = 32;

/** Throws at once on settings that could decode nothing. */
export function openDecoder(
  source: SourceSettings,
  { decoders = {}, openSchemaRegistry }: DecoderContext = {},
): RecordDecoder {
  const { format = "json", compression, schemaRegistry } = source;
  const bytesOf = ({ value }: SourceRecord): Buffer => (compression ? gunzip(bufferOf(value!)) : bufferOf(value!));
  if (Object.hasOwn(decoders, format)) return registeredDecoder(decoders[format], bytesOf);
  checkFormat(format, decoders);
  if (format === "csv" || (format === "json" && !schemaRegistry)) {
    const parse = format === "csv" ? csvParser(source) : parseJsonValue;
    return { decode: (record) => (record.value === null ? undefined : parseText(bytesOf(record), parse)) };
  }
  if (!schemaRegistry || !openSchemaRegistry) {
    throw new Error(`the format ${format} needs a schemaRegistry: the registry's URL, or glue`);
  }
  return schemaDecoder(format, new SchemaCache(format, openSchemaRegistry(source)), bytesOf);
}

export function checkFormat(format: string, decoders: DecoderContext["decoders"] = {}): void {
  const known = [...BUILT_IN_FORMATS, ...Object.keys(decoders)];
  if (known.includes(format)) return;
  throw new Error(
    `unknown event format ${excerpt(format)}: use ${known.join(", ")}, or register a decoder of that name`,
  );
}

function schemaDecoder(format: string, schemas: SchemaCache, bytesOf: (record: SourceRecord) => Buffer): RecordDecoder {
  function idsOf(record: SourceRecord): (number | string)[] {
    try {
      const framing = record.value && framingOf(bytesOf(record));
      return framing ? [framing.id] : [];
    } catch {
      // `decode` meets the same fault, and rejects the record.
      return [];
    }
  }
  return {
    prepare: (records) => schemas.load(new Set(records.flatMap(idsOf))),
    decode(record) {
      if (record.value === null) return undefined;
      const bytes = bytesOf(record);
      const framing = framingOf(bytes);
      if (framing) return schemas.read(framing);
      if (format === "json") return parseText(bytes, parseJsonValue);
      const looks = isGzip(bytes) ? GZIP_CURE : bytes[0] === 0x7b ? "it looks like JSON, which format: json reads" : "";
      throw new Error(`the value does not start with a schema registry's header${looks && `; ${looks}`}`);
    },
  };
}

/** Each record is decoded once, in `prepare`, since only a call shows whether the decoder gives a promise. */
function registeredDecoder(decode: ValueDecoder, bytesOf: (record: SourceRecord) => Buffer): RecordDecoder {
  const outcomes = new WeakMap<SourceRecord, { value?: unknown; error?: unknown }>();
  async function settle(record: SourceRecord): Promise<void> {
    try {
      outcomes.set(record, { value: record.value === null ? undefined : await decode(bytesOf(record), record) });
    } catch (error) {
      if ((error as { retryable?: unknown } | null)?.retryable === true) throw error;
      outcomes.set(record, { error });
    }
  }
  return {
    async prepare(records) {
      for (let first = 0; first < records.length; first += CONCURRENT_PROMISES) {
        await Promise.all(records.slice(first, first + CONCURRENT_PROMISES).map(settle));
      }
    },
    decode(record) {
      const outcome = outcomes.get(record);
      if (!outcome) throw new Error("the record was read before it was prepared");
      if ("error" in outcome) throw outcome.error;
      return Array.isArray(outcome.value) ? new DecodedList(outcome.value) : outcome.value;
    },
  };
}

function csvParser({ columns: names, delimiter: written = "," }: SourceSettings): (text: string) => unknown {
  if (!names?.length) throw new Error("CSV records have no header, so the columns must be named");
  const [columns, delimiter] = [parseColumns(names), parseDelimiter(written)];
  return (text) => {
    const row = text.replace(/\r?\n$/, "");
    if (row.includes("\n") && row.replace(/"[^"]*"/g, "").includes("\n")) {
      throw new Error("the record holds several CSV rows: send one event in each record");
    }
    return eventOfCells(splitRow(row, delimiter), columns);
  };
}

const GZIP_CURE = "it starts like gzip, which the setting compression: gzip reads";

/** Replacing bad bytes would let two different keys become one, so they are refused. */
function parseText(value: Buffer, parse: (text: string) => unknown): unknown {
  if (value.length === 0) throw new Error("the record's value is empty");
  if (value[0] < 0x20) refuseBinary(value);
  const text = value.toString();
  if (text.includes("\ufffd") && !isUtf8(value)) throw new Error("the record's value is not valid UTF-8");
  return parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
}

function refuseBinary(value: Buffer): void {
  if (isGzip(value)) throw new Error(`the value is not text: ${GZIP_CURE}`);
  const id = framingOf(value)?.id;
  if (id === undefined) return;
  const [registry, address] = typeof id === "number" ? ["Confluent's", "its URL"] : ["AWS Glue's", "glue"];
  throw new Error(
    `the value is not text: it starts like the header of ${registry} schema registry, with the schema id ${id}. ` +
      `Set schemaRegistry to ${address}, and format to avro, protobuf or json`,
  );
}

function isGzip(value: Buffer): boolean {
  return value[0] === 0x1f && value[1] === 0x8b;
}

/** A value that is not compressed passes as it is, since producers often compress only the large ones. */
function gunzip(value: Buffer): Buffer {
  try {
    return isGzip(value) ? gunzipSync(value, { maxOutputLength: MAX_UNPACKED_BYTES }) : value;
  } catch (cause) {
    const tooLarge = `the value is too large when unpacked (limit ${formatCount(MAX_UNPACKED_BYTES)} bytes)`;
    const { code, message } = cause as NodeJS.ErrnoException;
    throw new Error(code === "ERR_BUFFER_TOO_LARGE" ? tooLarge : `the gzip data is damaged: ${message}`, { cause });
  }
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
