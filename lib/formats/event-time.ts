import { isTopField, readField, type Event, type FieldPath } from "../core/event";
import { formatFieldPath } from "../core/field-path";
import { createDateReader } from "./date-text";
import { excerpt } from "./excerpt";

export const TIME_UNITS = ["ms", "s", "us", "ns"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export interface TimeSettings {
  readonly field: FieldPath;
  /** Of times written as numbers. */
  readonly unit?: TimeUnit;
  /** Of dates written without an offset: an IANA name or an offset. UTC by default. */
  readonly zone?: string;
}

/** Gives an event's time in whole epoch milliseconds, or throws with the cause. */
export type TimeReader = (event: Event) => number;

const EARLIEST = Date.parse("0001-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");
const MICROSECOND_DIGITS = { s: 6, ms: 3, us: 0, ns: -3 };
const NUMBER = /^-?\d{1,30}(\.\d+)?([eE][+-]?\d+)?$/;

/** Throws at once on an unknown unit or zone. */
export function createTimeReader({ field, unit = "ms", zone = "UTC" }: TimeSettings): TimeReader {
  if (!TIME_UNITS.includes(unit)) throw new Error(`unknown time unit ${excerpt(unit)}: use ${TIME_UNITS.join(", ")}`);
  const readDate = createDateReader(zone);
  const name = formatFieldPath(field);

  function timeOf(value: unknown): number {
    if (typeof value === "number" || typeof value === "bigint") return fromEpoch(value, unit);
    if (typeof value === "string") {
      const text = value.trim();
      if (text[4] === "-" && text[7] === "-") return readDate(text);
      if (!NUMBER.test(text)) return readDate(text);
      return fromEpoch(/[.eE]/.test(text) ? Number(text) : BigInt(text), unit);
    }
    if (Object.prototype.toString.call(value) === "[object Date]") return fromEpoch((value as Date).getTime(), "ms");
    throw new Error("is neither a number nor a date");
  }

  return (event) => {
    const value = isTopField(event, field) ? event[field[0]] : readField(event, field);
    if (value === undefined) throw new Error(`the event has no time field ${name}`);
    try {
      return timeOf(value);
    } catch (error) {
      throw new Error(`the time field ${name} holds ${excerpt(value)}, which ${(error as Error).message}`, {
        cause: error,
      });
    }
  };
}

function fromEpoch(value: number | bigint, unit: TimeUnit): number {
  const time = toMilliseconds(value, unit);
  if (time >= EARLIEST && time <= LATEST) return time;
  if (Number.isNaN(time)) throw new Error("is not a time");
  throw new Error(`is outside the years 1 to 9999 when counted in ${unit}: set the time unit (s, ms, us or ns)`);
}

function toMilliseconds(value: number | bigint, unit: TimeUnit): number {
  if (unit === "ms") return Math.floor(Number(value));
  // A nanosecond count loses digits as a double, which could round it into the next millisecond.
  if (typeof value === "bigint" && unit === "ns") return Number(value / 1_000_000n);
  // By way of whole microseconds, since 1.001 * 1000 is just under 1001.
  return Math.floor(Math.round(Number(value) * 10 ** MICROSECOND_DIGITS[unit]) / 1000);
}
