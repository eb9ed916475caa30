import { isUtf8 } from "node:buffer";
import type { Event } from "../core/event";
import type { SourceRecord } from "./record";
import { eventOfCells, parseColumns } from "./csv-event";
import { parseDelimiter, splitRow } from "./csv-row";
import { excerpt } from "./excerpt";
import { asEvent, setField } from "./json-event";
import { createJsonEventParser } from "./json-shape";

/** Gives a record's event, or `undefined` for a tombstone. Throws, with the cause, on a bad record. */
export type Decoder = (record: SourceRecord) => Event | undefined;

/** A user's decoder. It sees no tombstones, and may give `undefined` to have a record counted as one. */
export type ValueDecoder = (value: Buffer, record: SourceRecord) => object | undefined;

export interface DecoderSettings {
  /** `json`, `csv`, or a name in `decoders`. */
  readonly format: string;
  /** For CSV: each `name` or `name:type`. */
  readonly columns?: readonly string[];
  readonly delimiter?: string;
  /** The field that is given the record's topic, partition, offset, timestamp, key and headers. */
  readonly metadataField?: string;
  readonly decoders?: Readonly<Record<string, ValueDecoder>>;
}

/** Throws at once on settings that could decode nothing. */
export function createDecoder(settings: DecoderSettings): Decoder {
  const decodeValue = valueDecoder(settings);
  const { metadataField } = settings;
  return (record) => {
    if (record.value === null) return undefined;
    const event = decodeValue(bufferOf(record.value), record) as Event | undefined;
    if (event && metadataField) setField(event, metadataField, metadataOf(record));
    return event;
  };
}

function valueDecoder({ format, columns, delimiter = ",", decoders = {} }: DecoderSettings): ValueDecoder {
  if (Object.hasOwn(decoders, format)) return checked(format, decoders[format]);
  if (format === "json") return jsonDecoder();
  if (format === "csv") return csvDecoder(columns, parseDelimiter(delimiter));
  const known = ["json", "csv", ...Object.keys(decoders)].join(", ");
  throw new Error(`unknown event format ${excerpt(format)}: use ${known}, or register a decoder of that name`);
}

function jsonDecoder(): ValueDecoder {
  const parse = createJsonEventParser();
  return (value) => parse(textOf(value));
}

function csvDecoder(names: readonly string[] | undefined, delimiter: string): ValueDecoder {
  if (!names?.length) throw new Error("CSV records have no header, so the columns must be named");
  const columns = parseColumns(names);
  return (value) => {
    const row = textOf(value).replace(/\r?\n$/, "");
    if (row.includes("\n") && row.replace(/"[^"]*"/g, "").includes("\n")) {
      throw new Error("the record holds several CSV rows: send one event in each record");
    }
    return eventOfCells(splitRow(row, delimiter), columns);
  };
}

function checked(name: string, decode: ValueDecoder): ValueDecoder {
  return (value, record) => {
    const event = decode(value, record);
    if (event === undefined) return undefined;
    if (typeof asEvent(event).then === "function") {
      // Left alone, its rejection would end the process.
      (event as Promise<unknown>).then(undefined, () => {});
      throw new Error(`the decoder ${name} returned a promise, but must return the event itself`);
    }
    return event;
  };
}

/** Replacing bad bytes would let two different keys become one, so they are refused. */
function textOf(value: Buffer): string {
  if (value.length === 0) throw new Error("the record's value is empty");
  const text = value.toString();
  if (text.includes("\ufffd") && !isUtf8(value)) throw new Error("the record's value is not valid UTF-8");
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** Of headers with one name the last counts, as in Kafka's clients. */
function metadataOf({ topic, partition, offset, timestamp, key, headers }: SourceRecord): Event {
  const named = Object.fromEntries(headers.map(([name, value]) => [name, readable(value)]));
  return { topic, partition, offset, timestamp, key: key && readable(key), headers: named };
}

function readable(bytes: Uint8Array): string {
  return isUtf8(bytes) ? bufferOf(bytes).toString() : `base64:${bufferOf(bytes).toString("base64")}`;
}

function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
