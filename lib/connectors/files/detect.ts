import { findLayout } from "./csv-layout";
import { CsvReader } from "./csv-reader";
import type { EventFileOptions } from "./event-file";
import { JsonItemsReader, jsonLinesReader } from "./json-readers";
import { isFiller, MAX_EVENT_LENGTH, type Findings, type Reader } from "./reader";
import { hasBadBytes } from "./text";

/** How many lines tell a file's format, its delimiter and its header. */
const HEAD_LINES = 30;
const OBJECT_LINE = /^\s*\{\s*".*\},?\s*$/;
const ARRAY_OR_INDENTED = /^\s*(?:\[\s*(?:\{|\]|$)|\{\s*$)/;
const PLAIN_HEADER = /^[\w.:"]+(?:[,;\t|][\w.:"]+)+$/;

/** Holds back the first lines until they tell what reads the file, however the pieces are cut. */
export function detectingReader(options: EventFileOptions, findings: Findings): Reader {
  let head = "";
  let reader: Reader | undefined;
  function choose(lines: readonly string[]): Reader {
    reader = readerFor(lines.slice(0, HEAD_LINES), options, findings);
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

function readerFor(lines: readonly string[], options: EventFileOptions, findings: Findings): Reader {
  const content = lines.filter((line) => !isFiller(line));
  if ((options.format ?? formatOf(content, options)) === "json") {
    return ARRAY_OR_INDENTED.test(content[0] ?? "") ? new JsonItemsReader(findings) : jsonLinesReader(findings);
  }
  if (lines.some((line) => line.includes("\0") && hasBadBytes(line))) {
    throw new Error("this is not text: give CSV, JSON lines or a JSON array");
  }
  const paths = [...(options.key ?? []), ...(options.time ? [options.time.field] : [])];
  const needed = paths.map(([name]) => name);
  return new CsvReader(findLayout(lines, options, needed, findings.warn), findings, options.decimal);
}

/** A broken first line does not make a file of JSON lines a table. */
function formatOf(lines: readonly string[], { columns, types, delimiter, live }: EventFileOptions): "json" | "csv" {
  if (columns || types || delimiter) return "csv";
  if (live) return PLAIN_HEADER.test(lines[0] ?? "") ? "csv" : "json";
  if (lines.length === 0 || /^\s*\{/.test(lines[0]) || ARRAY_OR_INDENTED.test(lines[0])) return "json";
  return /^\s*\[[\d"[]/.test(lines[0]) || lines.some((line) => OBJECT_LINE.test(line)) ? "json" : "csv";
}
