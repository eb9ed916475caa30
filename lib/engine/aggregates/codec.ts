/**
 * A window as two short fields of text: its times, and its values.
 *
 * Whole numbers are written in base 46, most significant digit first. The last digit comes from one half of an alphabet
 * of 92 characters and the others from the other half, so numbers need no separator. Times are written as the gaps
 * between them, and amounts as whole numbers of cents, or of whatever unit they all share. No field holds a tab or a
 * line break.
 */
import { parseJson, stringifyJson } from "../../core/json";
import { Decimal } from "../../expression/values/decimal";
import { double, isDouble, isNumeric, type Numeric, toFloat, whole } from "../../expression/values/numbers";
import type { Value } from "../../expression/values/value";
import type { Aggregate } from "../../rule/model/rule";
import { exactOf, exactToFloat } from "./exact-sum";
import { createWindow, type Window, WindowEntry } from "./window";

const BASE = 46;
const BIG_BASE = BigInt(BASE);
/** Printable ASCII but for the space and the two characters that JSON would escape. */
const ALPHABET = Array.from({ length: 94 }, (_, index) => String.fromCharCode(33 + index)).filter(
  (character) => character !== '"' && character !== "\\",
);
const DIGITS = new Int8Array(128).fill(-1);
ALPHABET.forEach((character, digit) => (DIGITS[character.charCodeAt(0)] = digit));

/** The first number of the values' field is their scale or `TAGGED`, plus `HAS_NOTICE`, plus a multiple of `MERGED`. */
const TAGGED = 7;
const HAS_NOTICE = 8;
const MERGED = 16;
const POWERS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6];

/** The two low bits of a tagged value's first number. */
const [WHOLE, DOUBLE, DECIMAL, TEXT] = [0, 1, 2, 3];
const PRINTABLE = /^[ -~]*$/;

/** `number` is whole, safe and not negative. */
export function writeNumber(number: number): string {
  let digit = number % BASE;
  let text = ALPHABET[digit];
  while ((number = (number - digit) / BASE) > 0) text = ALPHABET[BASE + (digit = number % BASE)] + text;
  return text;
}

export function writeSigned(number: number): string {
  return writeNumber(zigzag(number));
}

function writeBig(number: bigint): string {
  if (number <= Number.MAX_SAFE_INTEGER) return writeNumber(Number(number));
  let text = ALPHABET[Number(number % BIG_BASE)];
  while ((number /= BIG_BASE) > 0n) text = ALPHABET[BASE + Number(number % BIG_BASE)] + text;
  return text;
}

/** Numbers 0, -1, 1, -2, 2… as 0, 1, 2, 3, 4…. */
function zigzag(number: number): number {
  return number < 0 ? -2 * number - 1 : 2 * number;
}

function unzigzag(number: number): number {
  return number % 2 === 1 ? -(number + 1) / 2 : number / 2;
}

/** Each method throws on text that was not written here. */
export class FieldReader {
  private at = 0;

  constructor(private readonly text: string) {}

  get isAtEnd(): boolean {
    return this.at >= this.text.length;
  }

  get rest(): string {
    return this.text.slice(this.at);
  }

  number(): number {
    for (let number = 0; ;) {
      const digit = this.digit();
      if (digit < BASE) return number * BASE + digit;
      number = number * BASE + (digit - BASE);
    }
  }

  signed(): number {
    return unzigzag(this.number());
  }

  value(): Value {
    const tag = this.number();
    const [kind, flag, size] = [tag % 4, (tag >> 2) % 2 === 1, tag >> 3];
    if (kind === TEXT) {
      const text = this.text.slice(this.at, (this.at += size));
      if (text.length < size) throw new Error("a stored aggregate is cut short");
      return flag ? parseJson(text) : text;
    }
    const [units, scale] = [flag ? -this.big() : this.big(), unzigzag(size)];
    if (kind === WHOLE) return whole(units);
    return kind === DOUBLE ? double(exactToFloat({ units, scale })) : new Decimal(units, scale);
  }

  private big(): bigint {
    for (let number = 0n; ;) {
      const digit = this.digit();
      number = number * BIG_BASE + BigInt(digit % BASE);
      if (digit < BASE) return number;
    }
  }

  private digit(): number {
    const digit = DIGITS[this.text.charCodeAt(this.at++)];
    if (digit >= 0) return digit;
    throw new Error("a stored aggregate is cut short or damaged");
  }
}

function writeTagged(value: Value): string {
  if (isNumeric(value)) {
    const { units, scale } = exactOf(value);
    const kind = value instanceof Decimal ? DECIMAL : isDouble(value) ? DOUBLE : WHOLE;
    return writeNumber(zigzag(scale) * 8 + (units < 0n ? 4 : 0) + kind) + writeBig(units < 0n ? -units : units);
  }
  const isRaw = typeof value === "string" && PRINTABLE.test(value);
  const text = isRaw ? value : stringifyJson(value);
  return writeNumber(text.length * 8 + (isRaw ? 0 : 4) + TEXT) + text;
}

/** The fewest decimals that write every value exactly, or `TAGGED` unless all are plain numbers of zero or more. */
function scaleOf(entries: readonly WindowEntry[]): number {
  let scale = 0;
  let largest = 0;
  for (const { value } of entries) {
    if (typeof value !== "number" || value < 0) return TAGGED;
    while (scale < TAGGED && Math.round(value * POWERS[scale]) / POWERS[scale] !== value) scale++;
    if (scale === TAGGED) return TAGGED;
    if (value > largest) largest = value;
  }
  return largest * POWERS[scale] < 1e15 ? scale : TAGGED;
}

/** The time of the last entry is not part of either field. A plain count has no values, so its second field is empty. */
export function encodeWindow(window: Window, definition: Aggregate): { gaps: string; values: string } {
  const entries = window.entries();
  let gaps = "";
  for (let index = entries.length - 1; index > 0; index--)
    gaps += writeNumber(entries[index].time - entries[index - 1].time);

  const hasValues = definition.function !== "count";
  const merged = entries.findLastIndex(({ count }) => count > 1) + 1;
  const scale = hasValues ? scaleOf(entries) : 0;
  const { noticeTime, dropped } = window;
  const head = merged * MERGED + (noticeTime === undefined ? 0 : HAS_NOTICE) + scale;
  let values = head > 0 || hasValues ? writeNumber(head) : "";
  if (noticeTime !== undefined) values += writeSigned(window.last!.time - noticeTime) + writeNumber(dropped);
  for (const { count, spread } of entries.slice(0, merged)) {
    values += writeNumber(count) + (definition.function === "stddev" ? writeTagged(spread) : "");
  }
  if (hasValues) {
    for (const { value } of entries) {
      values += scale === TAGGED ? writeTagged(value) : writeNumber(Math.round((value as number) * POWERS[scale]));
    }
  }
  return { gaps, values };
}

export function decodeWindow(definition: Aggregate, lastTime: number, gaps: string, values: string): Window {
  const times = [lastTime];
  for (let time = lastTime, reader = new FieldReader(gaps); !reader.isAtEnd;) times.push((time -= reader.number()));
  const entries = times.reverse().map((time) => new WindowEntry(time, true));

  const window = createWindow(definition);
  const reader = new FieldReader(values);
  const head = reader.isAtEnd ? 0 : reader.number();
  if (head & HAS_NOTICE) {
    window.noticeTime = lastTime - reader.signed();
    window.dropped = reader.number();
  }
  for (const entry of entries.slice(0, Math.floor(head / MERGED))) {
    entry.count = reader.number();
    if (definition.function === "stddev") entry.spread = toFloat(reader.value() as Numeric);
  }
  const scale = head % HAS_NOTICE;
  for (const entry of entries) {
    if (definition.function !== "count")
      entry.value = scale === TAGGED ? reader.value() : reader.number() / POWERS[scale];
    window.add(entry);
  }
  return window;
}
