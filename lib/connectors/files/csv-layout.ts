import { closest } from "fastest-levenshtein";
import { checkDistinct, isNumberText, parseColumn, parseColumns, type Column } from "../../formats/csv-event";
import { parseDelimiter, splitRow } from "../../formats/csv-row";
import { excerpt } from "../../formats/excerpt";
import { isFiller } from "./reader";

export interface LayoutOptions {
  /** Names the columns of a file without a header: each `name` or `name:type`. */
  readonly columns?: readonly string[];
  /** Types some of a header's columns: each `name:type`. */
  readonly types?: readonly string[];
  readonly delimiter?: string;
}

export interface CsvLayout {
  readonly delimiter: string;
  readonly columns: readonly Column[];
  /** How many lines come before the data. */
  readonly skip: number;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SEPARATOR_LINE = /^"?sep=(.)"?\s*$/i;

/** Works out a table's shape from its first lines. `needed` names columns that it must have. */
export function findLayout(
  head: readonly string[],
  options: LayoutOptions,
  needed: readonly string[],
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
  const columns = withTypes(listed ?? columnsOfHeader(rows, header, warn), options.types ?? []);
  for (const name of needed) requireColumn(columns, name);
  return { delimiter, columns, skip: listed ? (first < 0 ? lines.length : first) : header + 1 };
}

function cellsOrNone(line: string, delimiter: string): string[] {
  try {
    return splitRow(line, delimiter);
  } catch {
    // The row is judged when it is read; here it is only no evidence.
    return [];
  }
}

/** The delimiter under which the most lines have one width, the wider the better. */
function findDelimiter(lines: readonly string[], listed?: readonly Column[]): string {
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
function findHeader(rows: readonly string[][], first: number, needed: readonly string[]): number {
  if (first < 0) throw new Error("the first lines hold no header: name the columns with --columns a,b,c");
  const width = commonest(rows.filter((cells) => cells.some(Boolean)).map((cells) => cells.length));
  const filled = (cells: readonly string[]): number => cells.filter(Boolean).length;
  const names = (cells: readonly string[]): string[] => cells.map((cell) => parseColumn(cell).name);
  if (needed.length > 0) {
    const naming = rows.findIndex((cells) => needed.every((name) => names(cells).includes(name)));
    if (naming >= 0) return naming;
  }
  const enough = Math.min(Math.max(...rows.map((cells) => filled(cells.slice(0, width)))), 3);
  const header = rows.findIndex((cells) => filled(cells) >= enough);
  return header < 0 || rows[header].some(isNumberText) ? first : header;
}

function columnsOfHeader(rows: readonly string[][], header: number, warn: (message: string) => void): Column[] {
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

function withTypes(columns: readonly Column[], types: readonly string[]): Column[] {
  const typed = parseColumns(types);
  for (const { name } of typed) requireColumn(columns, name);
  return columns.map((column) => typed.find(({ name }) => name === column.name) ?? column);
}

function requireColumn(columns: readonly Column[], name: string): void {
  const names = columns.map((column) => column.name).filter(Boolean);
  if (names.includes(name)) return;
  const dotted = names.find((other) => other.startsWith(`${name}.`));
  if (dotted)
    throw new Error(`there is no column ${excerpt(name)}: name ${excerpt(dotted)} in backquotes, as '\`${dotted}\`'`);
  const otherCase = names.find((other) => other.toLowerCase() === name.toLowerCase());
  const hint = otherCase
    ? `${excerpt(otherCase)} differs in letter case`
    : `the nearest is ${excerpt(closest(name, names))}; a file without a header needs --columns a,b,c`;
  throw new Error(`there is no column ${excerpt(name)}: ${hint}`);
}
