import { isTopField, readField, type Event, type FieldPath } from "../core/event";
import { formatFieldPath, parseFieldPath } from "../core/field-path";
import { createDateReader } from "./date-text";
import { excerpt } from "./excerpt";

export const TIME_UNITS = ["ms", "s", "us", "ns"] as const;
export type EpochUnit = (typeof TIME_UNITS)[number];

export interface TimeFieldSettings {
  /** A path such as `date,time` that names no field of the event stands for two fields: see `partsOfTime`. */
  readonly field: FieldPath;
  /** Of times written as numbers. */
  readonly unit?: EpochUnit;
  /** Of dates written without an offset: an IANA name or an offset. UTC by default. */
  readonly zone?: string;
}

export interface TimeReader {
  /** Gives an event's time in whole epoch milliseconds, or throws with the cause. */
  (event: Event): number;
  /** The part of a valid time that lies below a millisecond, from 0 up to 1. */
  fraction(event: Event): number;
}

const EARLIEST = Date.parse("0001-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");
const MICROSECOND_DIGITS = { s: 6, ms: 3, us: 0, ns: -3 };
const FINER_DIGITS = /\d\d[.,]\d{3}(\d{1,9})/;
const SHORTEST_FINE_DATE = "20220901T095937.123".length;
const NUMBER = /^-?\d{1,30}(\.\d+)?([eE][+-]?\d+)?$/;

/** Throws at once on an unknown unit or zone. */
export function createTimeReader({ field, unit = "ms", zone = "UTC" }: TimeFieldSettings): TimeReader {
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

  const parts = partsOfTime(field);

  function valueOf(event: Event): unknown {
    const value = isTopField(event, field) ? event[field[0]] : readField(event, field);
    return value === undefined && parts ? joinDateAndTime(event, parts) : value;
  }

  function read(event: Event): number {
    const value = valueOf(event);
    if (value === undefined) throw new Error(`the event has no time field ${name}`);
    try {
      return timeOf(value);
    } catch (error) {
      throw new Error(`the time field ${name} holds ${excerpt(value)}, which ${(error as Error).message}`, {
        cause: error,
      });
    }
  }

  return Object.assign(read, { fraction: (event: Event) => fractionOf(valueOf(event), unit) });
}

/** The fields of the date and of the time of day, if the time field is written as two with a comma between. */
export function partsOfTime(field: FieldPath): [date: FieldPath, time: FieldPath] | undefined {
  const [, date, time] =
    /^((?:[^,`]|`[^`]*`)*[^,.`\s]|`[^`]*`)\s*,\s*([^,.\s][^,]*)$/.exec(formatFieldPath(field)) ?? [];
  return date === undefined ? undefined : [parseFieldPath(date), parseFieldPath(time)];
}

function joinDateAndTime(event: Event, parts: readonly FieldPath[]): string | undefined {
  const [date, time] = parts.map((path) => readField(event, path));
  if (date == null || time == null) return undefined;
  const day = String(date)
    .trim()
    .replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
  // Spreadsheets often write a date alone with a time of midnight.
  return `${day.replace(/[T ]0?0:00(:00(\.0+)?)?$/, "")} ${String(time).trim()}`;
}

function fractionOf(value: unknown, unit: EpochUnit): number {
  if (typeof value === "number") {
    if (unit === "ms") return value - Math.floor(value);
    const microseconds = unit === "s" ? Math.round(value * 1e6) : unit === "ns" ? value / 1000 : value;
    return (((microseconds % 1000) + 1000) % 1000) / 1000;
  }
  if (typeof value === "bigint")
    return unit === "ns" ? Math.abs(Number(value % 1_000_000n)) / 1e6 : fractionOf(Number(value), unit);
  if (typeof value !== "string") return 0;
  if (value[4] !== "-" && NUMBER.test(value.trim()))
    return fractionOf(/[.eE]/.test(value) ? Number(value) : BigInt(value), unit);
  const finer = value.length > SHORTEST_FINE_DATE ? FINER_DIGITS.exec(value) : null;
  return finer ? Number(`0.${finer[1]}`) : 0;
}

function fromEpoch(value: number | bigint, unit: EpochUnit): number {
  const time = toMilliseconds(value, unit);
  if (time >= EARLIEST && time <= LATEST) return time;
  if (Number.isNaN(time)) throw new Error("is not a time");
  throw new Error(`is outside the years 1 to 9999 when counted in ${unit}: set the time unit (s, ms, us or ns)`);
}

function toMilliseconds(value: number | bigint, unit: EpochUnit): number {
  if (unit === "ms") return Math.floor(Number(value));
  // A nanosecond count loses digits as a double, which could round it into the next millisecond.
  if (typeof value === "bigint" && unit === "ns") return Number(value / 1_000_000n);
  if (unit === "ns") return Math.floor(Number(value) / 1e6);
  // By way of whole microseconds, since 1.001 * 1000 is just under 1001.
  return Math.floor(Math.round(Number(value) * 10 ** MICROSECOND_DIGITS[unit]) / 1000);
}
