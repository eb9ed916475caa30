// Reads what someone typed into a field. Each function gives the value, or throws a sentence that says what to write.
import { durationInWords, parseDuration } from "../../core/duration";
import { parseFieldPath } from "../../core/field-path";
import { formatCount, LIMITS } from "../../rule/model/limits";

const NUMBER = /^([+-]?)([1-9]\d{0,2}(?:,\d{3})+|\d*)(\.\d+)?(e[+-]?\d{1,2})?$/i;
const WEEKS = /(\d+(?:\.\d+)?) *(?:weeks?|w)(?![a-z])/gi;
/** A capital M may have meant months, and would be read as minutes. */
const UNEVEN_UNIT = /\d *(?:M|[Mm]o|[Mm]onths?|[Yy]|[Yy]ears?)(?![A-Za-z])/;

/** Milliseconds. */
export function readDuration(typed: string): number {
  if (UNEVEN_UNIT.test(typed)) throw new Error("Months and years differ in length. Write days, as in 60d.");
  const inDays = typed.replace(WEEKS, (_, weeks: string) => `${Number(weeks) * 7}d`);
  const time = valueOr(() => parseDuration(inDays), undefined);
  if (time === undefined) throw new Error("Write each number with its unit, as in 90s, 10m, 1h30m or 7d.");
  if (time === 0) throw new Error("The time must be more than zero.");
  if (time > LIMITS.time) throw new Error(`The time can be at most ${durationInWords(LIMITS.time)}.`);
  return time;
}

export function readWholeNumber(typed: string, least: number, most: number): number {
  const number = Number(numberLiteral(typed));
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  throw new Error(`Write a whole number from ${formatCount(least)} to ${formatCount(most)}.`);
}

/** A number as both expression languages write it, from `1,000`, `.5` or `1e3`. Nothing if the text is no number. */
export function numberLiteral(typed: string): string | undefined {
  const [, sign, whole, fraction = "", exponent] = NUMBER.exec(typed.trim()) ?? [];
  if (!whole && !fraction) return undefined;
  const plain = (sign === "-" ? "-" : "") + (whole.replaceAll(",", "").replace(/^0+/, "") || "0") + fraction;
  if (!exponent) return plain;
  return Number(plain + exponent).toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 21 });
}

/** Items with commas between them. A comma within backquotes is part of a field's name. */
export function readItems(typed: string): string[] {
  return (typed.match(/(?:`[^`]*`|[^,])+/g) ?? []).map((item) => item.trim()).filter(Boolean);
}

export function readKeyFields(typed: string): string[] {
  const fields = readItems(typed);
  for (const field of fields) parseFieldPath(field);
  return fields;
}

export function valueOr<Value, Other>(read: () => Value, other: Other): Value | Other {
  try {
    return read();
  } catch {
    return other;
  }
}

/** Why `read` fails, if it does. */
export function failureOf(read: () => unknown): string | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}
