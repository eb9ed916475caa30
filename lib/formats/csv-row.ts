import { parse } from "csv-parse/sync";

/** The row may go on in the next line. */
export class OpenQuoteError extends Error {
  constructor() {
    super("a quoted value is never closed");
  }
}

/** One row's cells, without their quotes and the spaces outside them. */
export function splitRow(row: string, delimiter: string): string[] {
  // Setting up the parser costs many times what a row does, so only the rows that need it get it.
  const hasQuotes = row.includes('"');
  const cells: string[] = [];
  for (let start = 0, end = 0; end >= 0; start = end + delimiter.length) {
    end = row.indexOf(delimiter, start);
    const cell = trimmed(row.slice(start, end < 0 ? row.length : end));
    if (!hasQuotes || !cell.includes('"')) cells.push(cell);
    else if (cell[0] === '"' && cell.indexOf('"', 1) === cell.length - 1) cells.push(cell.slice(1, -1));
    else return parseRow(row, delimiter);
  }
  return cells;
}

/** Most cells need no trimming, and testing the first and last characters is faster than calling `trim`. */
function trimmed(cell: string): string {
  if (cell === "") return cell;
  const [first, last] = [cell.charCodeAt(0), cell.charCodeAt(cell.length - 1)];
  return first > 32 && first < 127 && last > 32 && last < 127 ? cell : cell.trim();
}

function parseRow(row: string, delimiter: string): string[] {
  try {
    // Accept a stray quote within one line, as in 5" pipe. Across lines, two of them would join all the rows between.
    return parse(row, { delimiter, trim: true, relax_quotes: !row.includes("\n"), record_delimiter: "\n" })[0];
  } catch (error) {
    if ((error as { code?: string }).code === "CSV_QUOTE_NOT_CLOSED") throw new OpenQuoteError();
    throw new Error('a quote is out of place: inside a quoted value, write it as ""', { cause: error });
  }
}

/** Takes `tab` and `\t` too, since a tab is hard to type in a flag or a setting. */
export function parseDelimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === "" || /["\r\n]/.test(text)) throw new Error("a delimiter cannot be empty, a quote or a line end");
  return text;
}
