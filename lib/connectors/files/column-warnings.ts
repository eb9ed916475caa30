import type { Event } from "../../core/event";
import type { CsvColumn } from "../../formats/csv-event";
import { excerpt } from "../../formats/excerpt";

const SEPARATED = /^[-−]?\d{1,3}(?:[.,'’\s]\d{3})*(?:[.,]\d+)?$|^[-−]?\d+,\d+$/;
const THOUSANDS_OR_FRACTION = /^[-−]?[1-9]\d{0,2}\.\d{3}$/;
/** How a spreadsheet writes a number of twelve digits or more, such as a card's, after it has dropped most of them. */
const SHORTENED = /^\d\.\d{1,5}E\+[12]\d$/;
const STATE_MARK = "state the decimal mark with --decimal . or --decimal ,";
const ADDRESS = /^\d+(?:\.\d+){3}$/;
/** In brackets, with a sign after it, with a currency or a unit, or in full-width digits. */
const DECORATED =
  /^(?:\(\d[\d.,]*\)|\d[\d.,]*-|-?\p{Sc} ?-?\d[\d.,]*|-?\d[\d.,]*(?: ?[\p{Sc}%]| \p{L}{1,3})|[０-９．]+)$/u;

interface Watched {
  readonly name: string;
  readonly index: number;
  number?: number;
  text?: { readonly value: string; readonly line: number };
}

/** Warns, once for each untyped column, of a cell that may have been meant as another number, or as one at all. */
export class ColumnWarnings {
  private watched: Watched[];

  constructor(
    columns: readonly CsvColumn[],
    private readonly mayHaveDecimalComma: boolean,
    private readonly warn: (message: string) => void,
  ) {
    this.watched = columns.flatMap(({ name, type }, index) => (name && !type ? [{ name, index }] : []));
  }

  inspect(event: Event, cells: readonly string[], line: number): void {
    for (const column of this.watched) {
      const value = event[column.name];
      const cell = cells[column.index];
      if (this.mayHaveDecimalComma && typeof value === "number" && THOUSANDS_OR_FRACTION.test(cell)) {
        this.report(column, cell, line, `is read as ${value}, but its point may mark thousands: ${STATE_MARK}`);
        continue;
      }
      if (typeof value === "number" && value >= 1e11 && SHORTENED.test(cell)) {
        this.report(
          column,
          cell,
          line,
          "has lost digits, so different values may look the same: export the column as text",
        );
        continue;
      }
      if (typeof value === "string" && !column.text) column.text = { value, line };
      else if (typeof value === "number" && !column.number) column.number = line;
      else continue;
      const warning = warningOf(column);
      if (warning) this.report(column, column.text!.value, column.text!.line, warning);
    }
  }

  private report(column: Watched, cell: string, line: number, warning: string): void {
    this.warn(`line ${line}: ${column.name} holds ${excerpt(cell)}, which ${warning}`);
    this.watched = this.watched.filter((other) => other !== column);
  }
}

function warningOf({ name, number, text }: Watched): string | undefined {
  if (!text) return undefined;
  const typing = `--types ${name}:string or ${name}:number`;
  if (SEPARATED.test(text.value) && !ADDRESS.test(text.value) && /\D/.test(text.value)) {
    return `is read as text: if it is a number, ${STATE_MARK}`;
  }
  if (DECORATED.test(text.value))
    return `is read as text: if it is an amount, add --types ${name}:money; if not, ${name}:string`;
  return number ? `is read as text, while line ${number} has a number there: settle it with ${typing}` : undefined;
}
