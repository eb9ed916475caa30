import { parseFieldPath } from "../../core/field-path";
import type { FieldPath } from "../../core/event";
import { parseTypes, withColumnTypes } from "../../formats/csv-event";
import { parseJsonValue } from "../../formats/json-event";
import { captureReader, isCaptureHeader, recordLinesReader } from "./capture-file";
import { findLayout } from "./csv-layout";
import { CsvReader } from "./csv-reader";
import type { EventFileOptions } from "./event-file";
import { JsonItemsReader, jsonLinesReader } from "./json-readers";
import { isFiller, MAX_EVENT_LENGTH, type LineConsumer, type Reader } from "./reader";
import { hasBadBytes } from "./text";

/** How many lines tell a file's format, its delimiter and its header. */
const HEAD_LINES = 30;
const OBJECT_LINE = /^\s*\{\s*".*\},?\s*$/;
const ARRAY_OR_INDENTED = /^\s*(?:\[\s*(?:\{|\]|$)|\{\s*$)/;
const PLAIN_HEADER = /^[\w.:"]+(?:[,;\t|][\w.:"]+)+$/;

/** Holds back the first lines until they tell what reads the file, however the pieces are cut. */
export function detectingReader(options: EventFileOptions, consumer: LineConsumer): Reader {
  let head = "";
  let reader: Reader | undefined;
  function choose(lines: readonly string[]): Reader {
    reader = readerFor(lines.slice(0, HEAD_LINES), options, consumer);
    reader.push(head);
    head = "";
    return reader;
  }
  return {
    push(text) {
      if (reader) return reader.push(text);
      head += text;
      const lines = head.split("\n", HEAD_LINES + 1);
      if (head.length > MAX_EVENT_LENGTH) choose(lines);
      else if (tells(lines.slice(0, -1), options)) choose(lines.slice(0, -1));
    },
    end() {
      if (!reader && head.split("\n").every(isFiller)) return;
      (reader ?? choose(head.split("\n"))).end();
    },
  };
}

function tells(lines: readonly string[], { live }: EventFileOptions): boolean {
  const first = lines.find((line) => !isFiller(line));
  return lines.length >= HEAD_LINES || (first !== undefined && (live || OBJECT_LINE.test(first)));
}

function readerFor(lines: readonly string[], options: EventFileOptions, consumer: LineConsumer): Reader {
  const content = lines.filter((line) => !isFiller(line));
  const { format, decoders = {}, sources } = options;
  if (isCaptureHeader(content[0] ?? "")) return captureReader(consumer);
  if (format !== undefined && Object.hasOwn(decoders, format)) return recordLinesReader(consumer, sources?.[0].topic);
  // A text file for an Avro or Protobuf topic is an export that is already decoded.
  if ((format === "json" || format === "csv" ? format : formatOf(content, options)) === "json") {
    return jsonReader(content, options, consumer);
  }
  if (lines.some((line) => line.includes("\0") && hasBadBytes(line))) {
    throw new Error("this is not text: give CSV, JSON lines or a JSON array");
  }
  return new CsvReader(findLayout(lines, options, fieldsNeeded(options), consumer.warn), consumer, options.decimal);
}

function jsonReader(lines: readonly string[], options: EventFileOptions, consumer: LineConsumer): Reader {
  const { types, decimal, sources } = options;
  const typed = types && withColumnTypes(parseTypes(types), decimal);
  const parse = typed ? (text: string): unknown => typed(parseJsonValue(text)) : parseJsonValue;
  const isListOnEachLine = lines.length > 1 && lines.slice(0, 2).every((line) => /^\s*\[.*\]\s*$/.test(line));
  if (isListOnEachLine && sources?.[0].each === ".") return jsonLinesReader(consumer, parse);
  if (isListOnEachLine && !sources?.[0].envelope) {
    consumer.warn('each line is a list. A deployment reads such records only from a source with each: "."');
  }
  return ARRAY_OR_INDENTED.test(lines[0] ?? "")
    ? new JsonItemsReader(consumer, parse)
    : jsonLinesReader(consumer, parse);
}

/** The fields that a CSV file must have as columns. A source's mapping may make its key, and even its time. */
function fieldsNeeded({ key = [], time, sources = [] }: EventFileOptions): FieldPath[] {
  const [{ name, timeField, fields = {} } = {}] = sources;
  if (name === undefined) return [...key, ...(time ? [time.field] : [])];
  return timeField && sources.length === 1 && Object.keys(fields).length === 0 ? [parseFieldPath(timeField)] : [];
}

/** Looks at several lines, so that JSON lines with a broken first line are not taken for CSV. */
function formatOf(lines: readonly string[], { columns, types, delimiter, live }: EventFileOptions): "json" | "csv" {
  if (columns || delimiter) return "csv";
  if (live && types) return /^\s*[[{]/.test(lines[0] ?? "") ? "json" : "csv";
  if (live) return PLAIN_HEADER.test(lines[0] ?? "") ? "csv" : "json";
  if (lines.length === 0 || /^\s*\{/.test(lines[0]) || ARRAY_OR_INDENTED.test(lines[0])) return "json";
  return /^\s*\[[\d"[]/.test(lines[0]) || lines.some((line) => OBJECT_LINE.test(line)) ? "json" : "csv";
}
