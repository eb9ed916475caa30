// Avro, Protobuf and Kafka Connect each wrap decimals and times in types of their own. All of them become the same
// plain values here: a decimal is a number, an instant is epoch milliseconds, and a date is text such as 2024-03-01.
import { markDecimal } from "../core/json";
import { setField } from "./json-event";

/** A number of a fractional type. Where it happens to be whole, `setValue` marks it, so that it divides like `5.0`. */
export class Fractional {
  constructor(readonly value: number) {}
}

export function setValue(container: object, name: string | number, value: unknown): void {
  if (!(value instanceof Fractional)) return setField(container, name, value);
  // JSON, in which state and alerts are written, has no NaN or infinity.
  setField(container, name, Number.isFinite(value.value) ? value.value : null);
  if (Number.isSafeInteger(value.value)) markDecimal(container, name);
}

export function listOf<T>(items: readonly T[], convert: (item: T) => unknown): unknown[] {
  const list: unknown[] = [];
  items.forEach((item, index) => setValue(list, index, convert(item)));
  return list;
}

export function mapOf<T>(entries: Iterable<[string, T]>, convert: (item: T) => unknown): object {
  const map = {};
  for (const [name, item] of entries) setValue(map, name, convert(item));
  return map;
}

/** As in JSON events, an integer is a bigint only where a number would round it. */
export function exactInteger(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** The shortest decimal that gives this 32-bit float: 19.99, not 19.989999771118164. */
export function fromFloat(value: number): Fractional {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return new Fractional(short);
  }
  return new Fractional(Number(value.toPrecision(9)));
}

const MAX_DECIMAL_BYTES = 512;

/** `unscaled` is a big-endian two's complement integer: bytes, or in JSON their base64. */
export function fromDecimal(unscaled: Uint8Array | string, scale: number): unknown {
  const bytes = typeof unscaled === "string" ? Buffer.from(unscaled, "base64") : Buffer.from(unscaled);
  if (bytes.length > MAX_DECIMAL_BYTES)
    throw new Error(`a decimal of ${bytes.length} bytes (limit ${MAX_DECIMAL_BYTES})`);
  const digits = BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString("hex")}`));
  return scale === 0 ? exactInteger(digits) : new Fractional(Number(`${digits}e${-scale}`));
}

/** Digits below a millisecond stay as a fraction. */
function instant(perMillisecond: bigint): (count: number | bigint) => number {
  return (count) => {
    const exact = BigInt(count);
    return Number(exact / perMillisecond) + Number(exact % perMillisecond) / Number(perMillisecond);
  };
}

function date(days: number | bigint): string {
  return new Date(Number(days) * 86_400_000).toISOString().split("T")[0];
}

/** A time with no zone becomes text with no offset, so that the source's `timeZone` applies to it. */
function wallClock(perMillisecond: bigint): (count: number | bigint) => string {
  return (count) => {
    const exact = BigInt(count);
    const finer = ((exact % perMillisecond) + perMillisecond) % perMillisecond;
    const text = new Date(Number((exact - finer) / perMillisecond)).toISOString().slice(0, -1);
    return text + String(perMillisecond + finer).slice(1);
  };
}

/** By Avro's `logicalType`, or the name of a Kafka Connect schema. Types that count milliseconds need no entry. */
export const TIME_TYPES = new Map<string, (count: number | bigint) => unknown>([
  ["timestamp-micros", instant(1_000n)],
  ["timestamp-nanos", instant(1_000_000n)],
  ["local-timestamp-millis", wallClock(1n)],
  ["local-timestamp-micros", wallClock(1_000n)],
  ["local-timestamp-nanos", wallClock(1_000_000n)],
  ["date", date],
  ["io.debezium.time.MicroTimestamp", instant(1_000n)],
  ["io.debezium.time.NanoTimestamp", instant(1_000_000n)],
  ["io.debezium.time.Date", date],
  ["org.apache.kafka.connect.data.Date", date],
]);

export const VARIABLE_SCALE_DECIMAL = "io.debezium.data.VariableScaleDecimal";
