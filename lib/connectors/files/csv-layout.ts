import { closest } from "fastest-levenshtein";
import type { FieldPath } from "../../core/event";
import { partsOfTime } from "../../formats/event-time";
import {
  checkDistinct,
  isNumberText,
  parseColumn,
  parseColumns,
  parseTypes,
  type CsvColumn,
} from "../../formats/csv-event";
import { parseDelimiter, splitRow } from "../../formats/csv-row";
import { excerpt } from "../../formats/excerpt";
import { isFiller } from "./reader";

export interface LayoutOptions {
  /** Names the columns of a file without a header: each `name` or `name:type`. */
  readonly columns?: readonly string[];
  /** Types some of a header's columns, or some fields of JSON: each `name:type`. */
  readonly types?: readonly string[];
  /** Whether `types` may name columns that only another file has. */
  readonly isOneOfSeveral?: boolean;
  readonly delimiter?: string;
}

export interface CsvLayout {
  readonly delimiter: string;
  readonly columns: readonly CsvColumn[];
  /** How many lines come before the data. */
  readonly skip: number;
  /** Columns that also go by another name, which differs only in letter case. */
  readonly aliases: readonly { readonly column: string; readonly alias: string }[];
}

const DELIMITERS = [",", ";", "\t", "|"];
const SEPARATOR_LINE = /^"?sep=(.)"?\s*$/i;

/** Works out a table's shape from its first lines. It must have a column for each of the `needed` fields. */
export function findLayout(
  head: readonly string[],
  options: LayoutOptions,
  needed: readonly FieldPath[],
  warn: (message: string) => void,
): CsvLayout {
  const announced = SEPARATOR_LINE.exec(head[0])?.[1];
  const lines = head.map((line, i) => (isFiller(line) || (i === 0 && announced) ? "" : line));
  const listed = options.columns && parseColumns(options.columns);
  const delimiter = options.delimiter ? parseDelimiter(options.delimiter) : (announced ?? findDelimiter(lines, listed));
  const rows = lines.map((line) => cellsOrNone(line, delimiter));
  const first = rows.findIndex((cells) => cells.some(Boolean));
  const header = listed ? -1 : findHeader(rows, first, needed);
  if (header > first) warn(`line ${header + 1} is taken as the header, and the text above it is left out`);
  const columns = withTypes(listed ?? columnsOfHeader(rows, header, warn), options);
  const names = columns.map(({ name }) => name).filter(Boolean);
  const aliases = needed
    .flatMap((path) => missingFrom(names, path))
    .map((path) => {
      const alias = path.join(".");
      const [column, another] = names.filter((name) => name.toLowerCase() === alias.toLowerCase());
      if (column === undefined || another !== undefined) throw noColumn(names, alias);
      warn(`there is no column ${excerpt(alias)}, so ${excerpt(column)} is taken for it`);
      return { column, alias };
    });
  return { delimiter, columns, aliases, skip: listed ? (first < 0 ? lines.length : first) : header + 1 };
}

/** The field, or the parts of a time made of two, that no column holds. A column of JSON may hold a nested field. */
function missingFrom(names: readonly string[], path: FieldPath): FieldPath[] {
  if (path.some((_, depth) => names.includes(path.slice(0, depth + 1).join(".")))) return [];
  return partsOfTime(path)?.flatMap((part) => missingFrom(names, part)) ?? [path];
}

function cellsOrNone(line: string, delimiter: string): string[] {
  try {
    return splitRow(line, delimiter);
  } catch {
    // A bad row is rejected later, when it is read. Here it just does not count towards the layout.
    return [];
  }
}

/** The delimiter under which the most lines have one width, the wider the better. */
function findDelimiter(lines: readonly string[], listed?: readonly CsvColumn[]): string {
  const scores = DELIMITERS.map((delimiter) => {
    const widths = lines.map((line) => cellsOrNone(line, delimiter).length).filter((width) => width > 1);
    const width = listed?.length ?? commonest(widths);
    return widths.filter((other) => other === width).length * 1000 + width;
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}

function commonest(widths: readonly number[]): number {
  const count = (width: number): number => widths.filter((other) => other === width).length;
  return widths.reduce((best, width) => (count(width) >= count(best) ? width : best), 0);
}

/** Titles and export details above a header fill one or two cells, and no row of data comes before it. */
function findHeader(rows: readonly string[][], first: number, needed: readonly FieldPath[]): number {
  if (first < 0) throw new Error("the first lines hold no header: name the columns with --columns a,b,c");
  const width = commonest(rows.filter((cells) => cells.some(Boolean)).map((cells) => cells.length));
  const filled = (cells: readonly string[]): number => cells.filter(Boolean).length;
  const names = (cells: readonly string[]): string[] => cells.map((cell) => parseColumn(cell).name);
  if (needed.length > 0) {
    const naming = rows.findIndex((cells) => needed.every((path) => missingFrom(names(cells), path).length === 0));
    if (naming >= 0) return naming;
  }
  const enough = Math.min(Math.max(...rows.map((cells) => filled(cells.slice(0, width)))), 3);
  const header = rows.findIndex((cells) => filled(cells) >= enough);
  return header < 0 || rows[header].some(isNumberText) ? first : header;
}

function columnsOfHeader(rows: readonly string[][], header: number, warn: (message: string) => void): CsvColumn[] {
  const number = rows[header].find(isNumberText);
  if (number !== undefined) {
    throw new Error(
      `line ${header + 1} is no header, as it holds the number ${number}: name the columns with --columns a,b,c`,
    );
  }
  rows[header].forEach((name, i) => {
    if (!name && rows.slice(header + 1).some((cells) => cells[i])) {
      warn(`column ${i + 1} has no name in the header on line ${header + 1}, and is left out`);
    }
  });
  return checkDistinct(rows[header].map(parseColumn));
}

function withTypes(columns: readonly CsvColumn[], { types = [], isOneOfSeveral }: LayoutOptions): CsvColumn[] {
  const typed = parseTypes(types);
  const names = columns.map(({ name }) => name).filter(Boolean);
  const unknown = typed.find(({ name }) => !names.includes(name));
  if (unknown && !isOneOfSeveral) throw noColumn(names, unknown.name);
  return columns.map((column) => typed.find(({ name }) => name === column.name) ?? column);
}

function noColumn(names: readonly string[], name: string): Error {
  const otherCase = names.find((other) => other.toLowerCase() === name.toLowerCase());
  const hint = otherCase
    ? `${excerpt(otherCase)} differs in letter case`
    : `the nearest is ${excerpt(closest(name, names))}; a file without a header needs --columns a,b,c`;
  return new Error(`there is no column ${excerpt(name)}: ${hint}`);
}
