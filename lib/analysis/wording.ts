import stringWidth from "string-width";
import { formatCount, shorten } from "../core/text";
import { stringifyJson } from "../core/json";
import { printable } from "../rule/model/fault";

const LONGEST_VALUE = 160;

export function amount(count: number): string {
  return formatCount(Math.round(count));
}

/** `1 run`, `2 runs`. */
export function counted(count: number, one: string, several = `${one}s`): string {
  return `${amount(count)} ${count === 1 ? one : several}`;
}

/** `2024-01-01 10:00:00`, in UTC, with milliseconds only if there are any. */
export function instant(time: number): string {
  return new Date(time)
    .toISOString()
    .replace("T", " ")
    .replace(/(\.000)?Z$/, "");
}

/** Ascending numbers, with runs of three or more as ranges: `1, 2, 5-9`. */
export function ranges(numbers: readonly number[]): string {
  const parts: string[] = [];
  for (let start = 0, end = 0; start < numbers.length; start = end = end + 1) {
    while (numbers[end + 1] === numbers[end] + 1) end++;
    parts.push(end - start > 1 ? `${numbers[start]}-${numbers[end]}` : numbers.slice(start, end + 1).join(", "));
  }
  return parts.join(", ");
}

/** A value as JSON, cut to fit a line. */
export function brief(value: unknown): string {
  return shorten(stringifyJson(value ?? null), LONGEST_VALUE);
}

export function keyInWords(key: readonly unknown[]): string {
  const values = key.map((value) => (typeof value === "string" ? value : stringifyJson(value)));
  return shorten(values.join(", "), LONGEST_VALUE) || "(all events)";
}

/** Lines with aligned columns. Those in `right` are aligned to the right. */
export function table(rows: readonly (readonly string[])[], right: readonly number[] = []): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => stringWidth(row[column]))));
  function pad(cell: string, column: number): string {
    // A Chinese character or an emoji takes two columns of a terminal.
    const gap = " ".repeat(widths[column] - stringWidth(cell));
    return right.includes(column) ? gap + cell : cell + gap;
  }
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

/** Lines hold other people's text, which must not steer the terminal. */
export function page(lines: readonly string[]): string {
  return lines.map(printable).join("\n");
}
