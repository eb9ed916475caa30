import { parse } from "csv-parse/sync";
import { parseJson, stringifyJson } from "../../core/json";
import { overLimit } from "../../core/text";
import { checkedEntry, LIST_LIMITS, type ListEntry } from "./list-source";
import { expiryOf } from "./memory-lists";

const DELIMITERS = [",", ";", "\t", "|"];

/**
 * Reads a list's file into its entries, by value. The file has a value on each line, or is CSV with a `value` column.
 * In CSV, `expires_at` is the expiry, and the other columns are the fields of the entry's data. Errors name the line.
 */
export function parseListFile(text: string, fileName: string): Map<string, ListEntry> {
  const body = text.replace(/^\uFEFF/, "");
  const header = /[^\r\n]+/.exec(body)?.[0] ?? "";
  const delimiter = DELIMITERS.find((mark) => header.split(mark).some((name) => /^\s*"?value"?\s*$/i.test(name)));
  const isCsv = /\.[ct]sv$/i.test(fileName);
  if (!delimiter && isCsv && DELIMITERS.some((mark) => header.includes(mark))) {
    throw new Error(`${fileName}: this CSV has no column named value`);
  }
  if (/\.json$/i.test(fileName) && /^\s*[[{]/.test(header)) {
    throw new Error(`${fileName}: a list is not JSON; write a value on each line, or CSV with a value column`);
  }

  const entries = new Map<string, ListEntry>();
  const add = (line: number, read: () => ListEntry): void => {
    try {
      const entry = checkedEntry(read());
      entries.set(entry.value, entry);
      if (entries.size > LIST_LIMITS.entries) throw new Error(overLimit("entries", entries.size, LIST_LIMITS.entries));
    } catch (cause) {
      throw new Error(`line ${line}: ${(cause as Error).message}`, { cause });
    }
  };
  try {
    if (delimiter) readCsv(body, delimiter, add);
    else {
      body.split(/\r\n?|\n/).forEach((line, index) => {
        const value = isCsv ? unquoted(line.trim()) : line.trim();
        if (value) add(index + 1, () => ({ value }));
      });
    }
  } catch (cause) {
    throw new Error(`${fileName}: ${(cause as Error).message}`, { cause });
  }
  return entries;
}

/** A CSV of one column has a value on each line, which a spreadsheet or a database may have put in quotes. */
function unquoted(cell: string): string {
  return /^"(?:[^"]|"")*"$/.test(cell) ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
}

function readCsv(text: string, delimiter: string, add: (line: number, read: () => ListEntry) => void): void {
  let columns: string[] | undefined;
  const onRecord = (cells: string[], { lines }: { lines: number }): null => {
    if (columns) add(lines, () => entryOf(columns!, cells));
    else columns = cells.map((name) => (/^(value|expires_at)$/i.test(name) ? name.toLowerCase() : name));
    return null;
  };
  const record_delimiter = ["\r\n", "\n", "\r"];
  parse(text, {
    delimiter,
    record_delimiter,
    trim: true,
    skip_records_with_empty_values: true,
    skip_empty_lines: true,
    on_record: onRecord,
  });
}

function entryOf(columns: readonly string[], cells: readonly string[]): ListEntry {
  const {
    value,
    expires_at: expiry,
    ...others
  } = Object.fromEntries(columns.map((name, index) => [name, cells[index]]));
  if (value === "") throw new Error("the value is empty");
  const fields = Object.entries(others).flatMap(([name, cell]) => (cell === "" ? [] : [[name, dataValue(cell)]]));
  const data = fields.length > 0 ? stringifyJson(Object.fromEntries(fields)) : undefined;
  return { value, data, expiresAt: expiryOf(value, expiry) };
}

/** A cell that is a number, true or false as JSON writes them becomes that. So `007` stays text. */
function dataValue(cell: string): unknown {
  return /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(cell) ? parseJson(cell) : cell;
}
