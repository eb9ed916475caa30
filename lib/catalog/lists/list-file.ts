import { parse } from "csv-parse/sync";
import { parseJson, stringifyJson } from "../../core/json";
import { overLimit } from "../../core/text";
import { excerpt } from "../../formats/excerpt";
import { checkedEntry, LIST_LIMITS, type ListEntry } from "./list-source";
import { writtenExpiry } from "./memory-lists";

const DELIMITERS = [",", ";", "\t", "|"];
/** How far down a header is looked for. Titles and export details may come before it. */
const HEAD_LINES = 20;
const LINE_END = /\r\n?|\n/;
const VALUE_COLUMN = /^\s*"?value"?\s*$/i;
const SEPARATOR_LINE = /^"?sep=."?\s*$/i;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]\d{1,2})?$/;
/** A number with separators, a currency sign or a percent sign, which a spreadsheet shows and JSON does not allow. */
const FORMATTED_NUMBER =
  /^-?(\p{Sc} ?\d[\d.,]*|\d[\d.,]* ?[%\p{Sc}]|\d+,\d+|\d{1,3}(([,'\s]\d{3})+(\.\d+)?|([.\s]\d{3})+,\d+))$/u;

type Warn = (message: string) => void;
type AddEntry = (line: number, read: () => ListEntry) => void;

/**
 * Reads a list's file into its entries, by value. The file has a value on each line, or is CSV with a `value` column.
 * In CSV, `expires_at` is the expiry, and the other columns are the fields of the entry's data. Errors name the line.
 * `warn` is told of what was read, but may not be what was meant.
 */
export function parseListFile(text: string, fileName: string, warn: Warn = () => {}): Map<string, ListEntry> {
  const entries = new Map<string, ListEntry>();
  const add: AddEntry = (line, read) => {
    try {
      const entry = checkedEntry(read());
      entries.set(entry.value, entry);
      if (entries.size > LIST_LIMITS.entries) throw new Error(overLimit("entries", entries.size, LIST_LIMITS.entries));
    } catch (cause) {
      throw new Error(`line ${line}: ${(cause as Error).message}`, { cause });
    }
  };
  try {
    readEntries(text.replace(/^\uFEFF/, ""), fileName, add, (message) => warn(`${fileName}: ${message}`));
  } catch (cause) {
    throw new Error(`${fileName}: ${(cause as Error).message}`, { cause });
  }
  return entries;
}

function readEntries(body: string, fileName: string, add: AddEntry, warn: Warn): void {
  const head = body.split(LINE_END, HEAD_LINES).map((line) => (SEPARATOR_LINE.test(line) ? "" : line));
  const first = head.findIndex((line) => /[^\s,;|]/.test(line));
  if (/\.json$/i.test(fileName) && /^\s*[[{]/.test(body)) {
    throw new Error("a list is not JSON; write a value on each line, or CSV with a value column");
  }

  const header = findHeader(head, first);
  if (header) {
    if (header.index > first)
      warn(`line ${header.index + 1} is taken as the header, and the text above it is left out`);
    let table: ListColumns | undefined;
    readRows(body, header.delimiter, header.index + 1, (cells, line) => {
      if (table) add(line, () => table!.entryOf(cells, line));
      else table = new ListColumns(cells, warn);
    });
    table?.warnOfText();
    return;
  }

  const isCsv = /\.[ct]sv$/i.test(fileName);
  const filled = head.filter((line) => line.trim());
  const splits = (line: string, mark: string): boolean => line.replace(/"[^"]*"/g, "").includes(mark);
  if (isCsv && DELIMITERS.some((mark) => filled.some((line) => splits(line, mark)))) {
    throw new Error("this CSV has no column named value");
  }
  const mark = DELIMITERS.find((each) => filled.length > 1 && filled.every((line) => splits(line, each)));
  if (mark) warn("this looks like a table, but no column is named value, so each whole line is one value");
  body.split(LINE_END).forEach((line, index) => {
    const value = isCsv ? unquoted(line.trim()) : line.trim();
    if (value) add(index + 1, () => ({ value }));
  });
}

/** Below the first line, a lone `value` is an entry of a plain list, so a header there needs a second column. */
function findHeader(head: readonly string[], first: number): { index: number; delimiter: string } | undefined {
  for (const [index, line] of head.entries()) {
    const delimiter = DELIMITERS.find((mark) => {
      const cells = line.split(mark);
      return (index === first || cells.length > 1) && cells.some((cell) => VALUE_COLUMN.test(cell));
    });
    if (delimiter) return { index, delimiter };
  }
  return undefined;
}

function unquoted(cell: string): string {
  return /^".*"$/.test(cell) ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
}

function readRows(text: string, delimiter: string, from: number, take: (cells: string[], line: number) => void): void {
  // The lines above the header are emptied, not cut, so that errors give the file's own line numbers.
  const above = new RegExp(`^(?:[^\\r\\n]*(?:\\r\\n?|\\n)){${from - 1}}`);
  parse(text.replace(above, "\n".repeat(from - 1)), {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    trim: true,
    skip_records_with_empty_values: true,
    skip_empty_lines: true,
    on_record(cells: string[], { lines }: { lines: number }): null {
      take(cells, lines);
      return null;
    },
  });
}

/** Turns the rows under a header into entries, and watches for numbers that would silently be text. */
class ListColumns {
  private readonly names: readonly string[];
  private readonly withNumbers = new Set<string>();
  /** Of each column, the first cell that is text, and the first that is a number in another notation. */
  private readonly texts = new Map<string, string>();
  private readonly formatted = new Map<string, string>();

  constructor(
    header: readonly string[],
    private readonly warn: Warn,
  ) {
    this.names = header.map((name) =>
      VALUE_COLUMN.test(name) ? "value" : /^expires[ _-]?at$/i.test(name) ? "expires_at" : name,
    );
    const twice = this.names.find((name, index) => name !== "" && this.names.indexOf(name) < index);
    if (twice) throw new Error(`two columns are named ${excerpt(twice)}`);
    const lookalike = this.names.find((name) => /^(expir|valid[ _-]?(until|to)$)/i.test(name));
    if (lookalike && !this.names.includes("expires_at"))
      warn(`the column ${excerpt(lookalike)} is only data; for the entries to expire, name it expires_at`);
  }

  entryOf(cells: readonly string[], line: number): ListEntry {
    const row = Object.fromEntries(this.names.map((name, index) => [name, cells[index]]));
    const { value, expires_at: expiry, ...others } = row;
    if (value === "") throw new Error("the value is empty");
    const fields = Object.entries(others).flatMap(([name, cell]) =>
      cell === "" ? [] : [[name, this.dataOf(name, cell, line)]],
    );
    const data = fields.length > 0 ? stringifyJson(Object.fromEntries(fields)) : undefined;
    return { value, data, expiresAt: writtenExpiry(value, expiry) };
  }

  warnOfText(): void {
    for (const name of this.names) {
      const place = this.formatted.get(name) ?? (this.withNumbers.has(name) ? this.texts.get(name) : undefined);
      if (place) this.warn(`${place} in the column ${excerpt(name)} is text; if it is a number, write it like 1200.5`);
    }
  }

  /** A cell that is a number, true or false becomes that. So `007` stays text. */
  private dataOf(name: string, cell: string, line: number): unknown {
    if (/^(true|false)$/i.test(cell)) return cell.toLowerCase() === "true";
    if (NUMBER.test(cell)) {
      this.withNumbers.add(name);
      return parseJson(cell);
    }
    const seen = FORMATTED_NUMBER.test(cell) ? this.formatted : this.texts;
    if (!seen.has(name) && !/^\d+$/.test(cell)) seen.set(name, `line ${line}: ${excerpt(cell)}`);
    return cell;
  }
}
