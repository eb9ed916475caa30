import { excerpt } from "./excerpt";

const DAY = 86_400_000;
const OFFSET = /^(?:UTC|GMT)?(?:Z|([+-])(\d\d)(?::?([0-5]\d)(?::([0-5]\d))?)?)?$/i;
const DATE =
  /^(?<year>\d{4})[-/](?<month>\d\d?)[-/](?<day>\d\d?)(?:[T ](?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)? ?(?<offset>[^[]*)(?:\[[\w/+-]+\])?)?$/i;
const BASIC_DATE =
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)T(?<hour>\d\d)(?<minute>\d\d)(?:(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?(?<offset>.*)$/i;
const USUAL_DATE = /^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:)([0-5]\d(?:\.\d{1,9})?)((?:Z|[+-][\d:]+)?)$/;
const MINUTE_LENGTH = "2022-09-01 09:59:".length;
/** What each digit of `05.123456789` is worth, in milliseconds. -1 marks the place of the point. */
const WEIGHTS = [10_000, 1_000, -1, 100, 10, 1, 0, 0, 0, 0, 0, 0];
const YEAR_LAST = /^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b/;
const ADVICE = "write it like 2022-09-01 09:59:37, in ISO 8601, or as epoch milliseconds";

/** Reads dates that start with the year. Its errors complete the sentence "…, which". */
export function createDateReader(zone: string): (text: string) => number {
  const fromWallClock = wallClockOf(zone);
  const readFully = fullReader(fromWallClock);
  // Events come many to a minute, so most dates differ from the one before only in their seconds.
  let known = { head: "", tail: "", length: -1, minute: 0 };
  return (text) => {
    const within = text.length === known.length ? timeWithinMinute(text, text.length - known.tail.length) : NaN;
    if (within >= 0 && text.slice(0, MINUTE_LENGTH) === known.head && text.endsWith(known.tail)) {
      return known.minute + within;
    }
    const time = readFully(text);
    const [, head, seconds, tail] = USUAL_DATE.exec(text) ?? [];
    if (head)
      known = { head, tail, length: text.length, minute: time - timeWithinMinute(text, head.length + seconds.length) };
    return time;
  };
}

/** The milliseconds that `05` or `05.123456` stand for, from after the minute up to `end`; NaN for anything else. */
function timeWithinMinute(text: string, end: number): number {
  let time = 0;
  for (let at = MINUTE_LENGTH; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    const weight = WEIGHTS[at - MINUTE_LENGTH];
    if (weight < 0 ? text[at] !== "." : digit < 0 || digit > 9) return NaN;
    if (weight > 0) time += digit * weight;
  }
  return time < 60_000 ? time : NaN;
}

function fullReader(fromWallClock: (wall: number) => number): (text: string) => number {
  return (text) => {
    const parts = (DATE.exec(text) ?? BASIC_DATE.exec(text))?.groups;
    if (!parts) {
      throw new Error(`${YEAR_LAST.test(text) ? "may have the day or the month first" : "is not a time"}: ${ADVICE}`);
    }
    const wall = asUtc(parts);
    if (!parts.offset) {
      if (text.endsWith("]")) throw new Error("names a zone without its offset");
      return fromWallClock(wall);
    }
    const offset = parseOffset(parts.offset);
    if (offset === undefined) throw new Error(`ends in ${excerpt(parts.offset)}, not in Z or an offset like +01:00`);
    return wall - offset;
  };
}

function asUtc({
  year,
  month,
  day,
  hour = "0",
  minute = "0",
  second = "0",
  fraction = "",
}: Record<string, string>): number {
  const date = new Date(0);
  date.setUTCFullYear(+year, +month - 1, +day);
  if (date.getUTCMonth() !== +month - 1) throw new Error("is no day of the calendar");
  if (+hour > 23 || +minute > 59 || +second > 60) throw new Error("is no time of the day");
  return date.setUTCHours(+hour, +minute, +second, +fraction.padEnd(3, "0").slice(0, 3));
}

function parseOffset(text: string): number | undefined {
  const parts = OFFSET.exec(text);
  if (!parts) return undefined;
  const [, sign, hours = "0", minutes = "0", seconds = "0"] = parts;
  return +hours > 18 ? undefined : (sign === "-" ? -1000 : 1000) * (+hours * 3600 + +minutes * 60 + +seconds);
}

/** Turns what a zone's clocks show, counted as if it were UTC, into the instant. */
function wallClockOf(zone: string): (wall: number) => number {
  const fixed = parseOffset(zone);
  if (fixed !== undefined) return (wall) => wall - fixed;
  // Loading it takes several milliseconds, which only a named zone should cost, and a reader is made synchronously.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { DateTime, IANAZone } = require("luxon") as typeof import("luxon");
  const named = IANAZone.create(zone);
  if (!named.isValid) {
    throw new Error(`unknown time zone ${excerpt(zone)}: use a name like Europe/Berlin, or an offset like +08:00`);
  }
  const offsetAt = (time: number): number => Math.round(named.offset(time) * 60_000);
  // Asking the zone is slow, so its offset is cached for the latest day, unless the clocks change around that day.
  let cached = { day: NaN, offset: NaN };
  return (wall) => {
    const day = Math.floor(wall / DAY);
    if (day !== cached.day) {
      const offset = offsetAt((day - 1) * DAY);
      cached = { day, offset: offset === offsetAt((day + 2) * DAY) ? offset : NaN };
    }
    if (!Number.isNaN(cached.offset)) return wall - cached.offset;
    const time = DateTime.fromMillis(wall, { zone: "utc" }).setZone(named, { keepLocalTime: true });
    const isSkipped = time.setZone("utc", { keepLocalTime: true }).toMillis() !== wall;
    if (!isSkipped && time.getPossibleOffsets().length === 1) return time.toMillis();
    throw new Error(
      `${isSkipped ? "is skipped" : "happens twice"} in ${zone} as the clocks change: write it with its offset`,
    );
  };
}
