import { type Event, findDottedField } from "../core/event";
import { isDecimal, markDecimal, parseJson } from "../core/json";
import { readCommonCell } from "./csv-fast-path";
import { excerpt } from "./excerpt";
import { isObject, setField } from "./json-event";

const TYPES = ["string", "number", "boolean", "json", "money", "days"] as const;

export interface CsvColumn {
  /** Empty for a column that is left out. */
  readonly name: string;
  readonly type?: (typeof TYPES)[number];
}

/** Once the decimal mark is known, thousands separators can be read, since 1,234 is no longer ambiguous. */
export type DecimalMark = "." | ",";

const NUMBER = /^-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const PADDED_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const LOCAL_NUMBER = {
  ".": /^-?(?:\d+|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)(?:\.\d+)?$/,
  ",": /^-?(?:\d+|[1-9]\d{0,2}(?:[.'’\s]\d{3})+)(?:,\d+)?$/,
};
const TYPOGRAPHIC_MINUS = "−";
const CURRENCY_SIGN = /\p{Sc}/u;
/** A sign such as `$` or `US$`, or a code such as `EUR`. */
const CURRENCY = /\s*(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3})\s*/u;
/** Spreadsheets count days from 30 December 1899, so 1 January 1970 is this day. */
const EPOCH_DAY = 25_569;
const BOOLEAN = /^(?:true|false)$/i;

/** Reads `name` or `name:type`. What follows a colon and is no type belongs to the name, as in a header's `dc:title`. */
export function parseColumn(text: string): CsvColumn {
  const colon = text.lastIndexOf(":");
  const type = colon < 0 ? undefined : TYPES.find((known) => known === text.slice(colon + 1).trim());
  return { name: (type ? text.slice(0, colon) : text).trim(), type };
}

/** Reads the columns that a user lists, where an unknown type is an error. */
export function parseColumns(texts: readonly string[]): CsvColumn[] {
  const columns = texts.map(parseColumn);
  const mistyped = columns.find(({ name, type }) => !type && name.includes(":"));
  if (mistyped) throw new Error(`the column ${excerpt(mistyped.name)} has an unknown type: use ${TYPES.join(", ")}`);
  return checkDistinct(columns);
}

/** Reads `--types`, where a name without a type would do nothing. */
export function parseTypes(texts: readonly string[]): CsvColumn[] {
  const columns = parseColumns(texts);
  const untyped = columns.find(({ type }) => !type);
  if (untyped)
    throw new Error(
      `${excerpt(untyped.name)} gives no type: write it like amount:number, with one of ${TYPES.join(", ")}`,
    );
  return columns;
}

export function checkDistinct(columns: CsvColumn[]): CsvColumn[] {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (name && seen.has(name)) throw new Error(`two columns are named ${excerpt(name)}`);
    seen.add(name);
  }
  return columns;
}

export function isNumberText(text: string): boolean {
  return NUMBER.test(text);
}

/** An empty cell gives no field, so that `amount < 5` is unknown rather than true. */
export function eventOfCells(cells: readonly string[], columns: readonly CsvColumn[], decimal?: DecimalMark): Event {
  if (cells.length !== columns.length) checkWidth(cells, columns);
  const event = {};
  for (let i = 0; i < columns.length && i < cells.length; i++) {
    const column = columns[i];
    if (!column.name || (cells[i] === "" && column.type !== "string")) continue;
    const value = column.type || decimal ? undefined : readCommonCell(cells[i]);
    if (value === undefined) readCell(event, column, cells[i], decimal);
    else setField(event, column.name, value);
  }
  return event;
}

/** Spreadsheets add empty cells at the end of a row. Any other difference may have shifted the values. */
function checkWidth(cells: readonly string[], columns: readonly CsvColumn[]): void {
  if (!cells.slice(columns.length).some(Boolean) && !columns.slice(cells.length).some(({ name }) => name)) return;
  const names = excerpt(columns.map(({ name }) => name).join(","));
  const values = cells.length === 1 ? "1 value" : `${cells.length} values`;
  throw new Error(`${values} for the ${columns.length} columns ${names}`);
}

function readCell(event: object, { name, type }: CsvColumn, cell: string, decimal?: DecimalMark): void {
  if (type === "string") return setField(event, name, cell);
  if (type === "json") return setField(event, name, parseJsonCell(name, cell));
  if (type === "days") return setField(event, name, dateOfDays(name, cell, decimal));
  if (type !== "number" && type !== "money" && BOOLEAN.test(cell)) return setField(event, name, cell.length === 4);
  if (type === "boolean") {
    if (cell !== "0" && cell !== "1") throw new Error(`${name} holds ${excerpt(cell)}, which is not true or false`);
    return setField(event, name, cell === "1");
  }
  const signed = cell[0] === TYPOGRAPHIC_MINUS ? `-${cell.slice(1)}` : cell;
  const isAmount = type === "money" || (type === "number" && CURRENCY_SIGN.test(signed));
  const text = isAmount ? plainAmount(name, signed, decimal) : decimal ? plainNumber(signed, decimal) : signed;
  const value = (type ? PADDED_NUMBER : NUMBER).test(text) ? Number(text) : NaN;
  if (!Number.isFinite(value)) {
    if (type) throw new Error(`${name} holds ${excerpt(cell)}, which is not a number`);
    return setField(event, name, cell);
  }
  const whole = !/[.eE]/.test(text);
  setField(event, name, whole && !Number.isSafeInteger(value) ? BigInt(text) : value);
  if (!whole && Number.isInteger(value)) markDecimal(event, name);
}

/** With a decimal comma, 1.5 is no number, and gives the empty text. */
function plainNumber(cell: string, decimal: DecimalMark): string {
  if (!LOCAL_NUMBER[decimal].test(cell)) return decimal === "," && cell.includes(".") ? "" : cell;
  const [whole, fraction] = cell.split(decimal);
  return whole.replace(/[^\d-]/g, "") + (fraction ? `.${fraction}` : "");
}

function parseJsonCell(name: string, cell: string): unknown {
  try {
    return parseJson(cell);
  } catch (error) {
    throw new Error(`${name} holds ${excerpt(cell)}, which is not valid JSON`, { cause: error });
  }
}

/** Reads `$1,200.50`, `-€5`, `12.00 EUR` and an accountant's `(30.00)`. */
function plainAmount(name: string, cell: string, stated?: DecimalMark): string {
  const bare = cell.replace(CURRENCY, "").replace(/^\((.*)\)$|^(\d.*)-$/, "-$1$2");
  if (stated) return plainNumber(bare, stated);
  const [asPoint, asComma] = [LOCAL_NUMBER["."].test(bare), LOCAL_NUMBER[","].test(bare)];
  if (asPoint && asComma && /[.,]/.test(bare)) {
    throw new Error(`${name} holds ${excerpt(cell)}, whose mark may be for thousands: add --decimal . or --decimal ,`);
  }
  return plainNumber(bare, asComma ? "," : ".");
}

/** The date has no offset, so it is in the time zone that the events are read in, as it was in the spreadsheet. */
function dateOfDays(name: string, cell: string, decimal?: DecimalMark): string {
  const text = decimal ? plainNumber(cell, decimal) : cell;
  const days = PADDED_NUMBER.test(text) ? Number(text) : NaN;
  if (!(days >= 0 && days < 2_958_466)) throw new Error(`${name} holds ${excerpt(cell)}, which is not a day number`);
  const date = new Date(Math.round((days - EPOCH_DAY) * 86_400_000)).toISOString().replace(/(\.000)?Z$/, "");
  // A cell with a time of day alone is a fraction of a day.
  return days < 1 ? date.slice(11) : date.replace("T", " ");
}

/** Gives fields of a JSON event the types that CSV columns can have. It changes the event, and returns it. */
export function withColumnTypes(columns: readonly CsvColumn[], decimal?: DecimalMark): (value: unknown) => unknown {
  const typed = columns.map(({ name, type }) => ({ path: name.split("."), type }));
  return (event) => {
    for (const { path, type } of isObject(event) ? typed : []) {
      const { holder, name } = findDottedField(event as Event, path) ?? {};
      const value = holder?.[name!];
      if (!holder || name === undefined || value === null || (type === "json" && typeof value !== "string")) continue;
      if (typeof value === "object") throw new Error(`${name} holds ${excerpt(value)}, which is not a ${type}`);
      const isText = typeof value === "string";
      if (!isText && (type === "number" || type === "money") && typeof value !== "boolean") continue;
      const cell = isText ? value : `${value}${isDecimal(holder, name) ? ".0" : ""}`;
      if (cell === "" && type !== "string") delete (holder as Record<string, unknown>)[name];
      else readCell(holder, { name, type }, type === "string" ? cell : cell.trim(), isText ? decimal : undefined);
    }
    return event;
  };
}
