import type { Event } from "../../core/event";
import { eventOfCells, parseColumn, type DecimalMark } from "../../formats/csv-event";
import { OpenQuoteError, splitRow } from "../../formats/csv-row";
import { setField } from "../../formats/json-event";
import { ColumnWarnings } from "./column-warnings";
import type { CsvLayout } from "./csv-layout";
import { lineReader, MAX_EVENT_LENGTH, type LineConsumer, type Reader } from "./reader";

/** A quote that stays open for more lines than this is taken as a mistake, and the lines after it are rows of their own. */
const MAX_ROW_LINES = 1_000;

/** Joins the lines of each row. Of a bad row only the first line is rejected, and the others are read again as rows. */
export class CsvReader implements Reader {
  private readonly lines: Reader;
  private readonly warnings: ColumnWarnings;
  /** A row whose quoted value goes on past its first line. */
  private open?: { readonly line: number; readonly texts: string[]; length: number };

  constructor(
    private readonly layout: CsvLayout,
    private readonly consumer: LineConsumer,
    private readonly decimal?: DecimalMark,
  ) {
    // Where the comma is the decimal mark, spreadsheets set cells apart by something else.
    this.warnings = new ColumnWarnings(layout.columns, !decimal && layout.delimiter !== ",", consumer.warn);
    this.lines = lineReader(consumer, (text, line) => {
      if (line > layout.skip) this.takeLine(detached(text), line);
    });
  }

  push(text: string): void {
    this.lines.push(text);
  }

  end(): void {
    this.lines.end();
    while (this.open) this.abandonRow();
  }

  private takeLine(text: string, line: number): void {
    if (this.open) return this.continueRow(text);
    const cells = this.split(text);
    if (cells instanceof OpenQuoteError) this.open = { line, texts: [text], length: text.length };
    else if (cells instanceof Error) this.consumer.reject(text, line, cells.message);
    else if (this.holdsData(cells, text)) this.takeRow(cells, text, line);
  }

  private holdsData(cells: readonly string[], text: string): boolean {
    if (cells[0] === "" && !cells.some(Boolean)) return false;
    return !(text[0] === "`" && /^```\w*$/.test(text)) && !this.isHeader(cells);
  }

  private continueRow(text: string): void {
    const open = this.open!;
    open.texts.push(text);
    open.length += text.length;
    if (open.texts.length > MAX_ROW_LINES || open.length > MAX_EVENT_LENGTH) return this.abandonRow();
    if (!text.replaceAll('""', "").includes('"')) return;
    const row = open.texts.join("\n");
    const cells = this.split(row);
    if (cells instanceof OpenQuoteError) return;
    if (cells instanceof Error) return this.abandonRow();
    this.open = undefined;
    this.takeRow(cells, row, open.line);
  }

  private abandonRow(): void {
    const { line, texts } = this.open!;
    this.open = undefined;
    this.consumer.reject(texts[0], line, new OpenQuoteError().message);
    for (let i = 1; i < texts.length; i++) this.takeLine(texts[i], line + i);
  }

  private split(row: string): string[] | Error {
    try {
      return splitRow(row, this.layout.delimiter);
    } catch (error) {
      return error as Error;
    }
  }

  /** A header can appear among the rows: in files that were joined, or where `--columns` was given as well. */
  private isHeader(cells: readonly string[]): boolean {
    const { columns } = this.layout;
    for (let i = 0; i < columns.length; i++) {
      const { name } = columns[i];
      if (name && !(cells[i]?.startsWith(name) && parseColumn(cells[i]).name === name)) return false;
    }
    return true;
  }

  private takeRow(cells: readonly string[], text: string, line: number): void {
    this.consumer.take(text, line, (): Event => {
      const event = eventOfCells(cells, this.layout.columns, this.decimal);
      this.warnings.inspect(event, cells, line);
      for (const { column, alias } of this.layout.aliases) if (column in event) setField(event, alias, event[column]);
      return event;
    });
  }
}

/** V8 makes a part of 13 characters or more a view, which would keep a whole piece of a file alive with its event. */
function detached(part: string): string {
  return part.length < 13 ? part : ` ${part}`.slice(1);
}
