import { type Event, type FieldPath, findDottedField, readField } from "../../core/event";
import { formatFieldPath } from "../../core/field-path";
import { excerpt } from "../../formats/excerpt";
import { setField } from "../../formats/json-event";

export const DATE_ORDERS = ["dmy", "mdy"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const MONTHS = "january february march april may june july august september october november december".split(" ");
const YEAR_LAST =
  /^(?:[a-z]{3,9},? )??(\d\d?|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{4}|\d\d)(?:(?:,? +|T)(.+))?$/i;
const HALF_DAY = /^(0?[1-9]|1[0-2])(:[\d:.,]+)\s?([ap])m\b(.*)$/i;

/**
 * Rewrites a date as spreadsheets show it, `1 Mar 2024` or `3/1/24 9:00 PM`, to start with its year: conditions and the
 * handlers then read it as they would a topic's. Throws where the day cannot be told from the month.
 */
export function putYearFirst(event: Event, field: FieldPath, order: DateOrder | undefined): void {
  const value = readField(event, field);
  if (typeof value !== "string" || (value[4] === "-" && value[7] === "-")) return;
  const [, first, mark, second, year, time] = YEAR_LAST.exec(value.trim()) ?? [];
  if (year === undefined) return;
  // No country that writes its dates with points puts the month first.
  const known = monthNamed(first)
    ? "mdy"
    : monthNamed(second)
      ? "dmy"
      : (order ?? (mark === "." && year.length === 4 ? "dmy" : undefined));
  if (!known && !/^\d+$/.test(first + second)) return;
  if (!known) {
    const holds = `the time field ${formatFieldPath(field)} holds ${excerpt(value)}`;
    throw new Error(`${holds}, which may have the day or the month first: add --date-order dmy or --date-order mdy`);
  }
  const [day, month] = known === "dmy" ? [first, second] : [second, first];
  const numbers = [year.padStart(4, "20"), monthNamed(month) || month, day];
  const date = numbers.map((part) => String(part).padStart(2, "0")).join("-");
  replaceField(event, field, time ? `${date} ${of24Hours(time)}` : date);
}

/** Rewrites a time of day such as `9:00 PM`, which is in a field of its own. */
export function writeIn24Hours(event: Event, field: FieldPath): void {
  const value = readField(event, field);
  if (typeof value === "string") replaceField(event, field, of24Hours(value.trim()));
}

function replaceField(event: Event, field: FieldPath, value: string): void {
  const { holder, name } = findDottedField(event, field) ?? {
    holder: readField(event, field.slice(0, -1)),
    name: field.at(-1)!,
  };
  setField(holder as object, name, value);
}

/** From 1, or 0 if it names none. */
function monthNamed(text: string): number {
  return MONTHS.findIndex((month) => month.startsWith(text.toLowerCase())) + 1;
}

function of24Hours(time: string): string {
  const [, hour, rest, half, offset] = HALF_DAY.exec(time) ?? [];
  return hour ? `${(Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0)}${rest}${offset}` : time;
}
