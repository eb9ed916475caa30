/**
 * One aggregate's state for one key: a list of entries in time order, oldest first.
 *
 * An event adds an entry at the end, and entries leave at the front when the window has passed them, so each event
 * costs amortized constant time. Totals are kept up to date as entries come and go. `min` and `max` keep only the values
 * that can still become the answer (a monotonic queue). `countDistinct` and `seenBefore` keep each value's last time.
 *
 * The newest 2,001 entries are exact. An older one is merged into the entry before it if that is less than a hundredth
 * of the window older, and then leaves with it, a little early. So a list never has more than about 2,100 entries.
 */
import { digest } from "../../core/digest";
import { parseJson, stringifyJson } from "../../core/json";
import { valueText } from "../../core/lists";
import { pastLimit } from "../../core/text";
import { addAmounts } from "../../expression/functions/summaries";
import { renewBudget } from "../../expression/values/budget";
import { toPlain } from "../../expression/values/containers";
import { Decimal } from "../../expression/values/decimal";
import { asNumeric } from "../../expression/values/expect";
import {
  compareNumbers,
  double,
  isDouble,
  isNumeric,
  type Numeric,
  toFloat,
  whole,
} from "../../expression/values/numbers";
import { numberInText } from "../../expression/values/text";
import type { Value } from "../../expression/values/value";
import type { Aggregate } from "../../rule/model/rule";
import { type Exact, exactOf, ExactSum, exactToFloat, negated, plus, shortest, tenTo, times } from "./exact-sum";

/** One more than 2,000, so that `excludeCurrent` is exact for 2,000 too. */
const EXACT_ENTRIES = 2_001;
const SLICES = 100;
/** Of all the values in one window, as stored. With their times, they stay under 40 KB. */
const MAX_VALUE_BYTES = 26_000;
const MAX_BYTES_OF_ONE_VALUE = 16_000;
/** Any double fits in this, so that only long texts and decimals can fill a window early. */
const NUMBER_BYTES = 12;
/** Beyond these a decimal is rounded to a double, and a double is refused, since its square must stay finite. */
const LARGEST_EXACT = 10n ** 38n;
const LARGEST_FLOAT = 1e150;
/** A value for `countDistinct` that is short and plain is kept as it is, and any other as a hash of 16 digits. */
const SHORT_TOKEN = /^[ -~]{0,15}$/;

/** One event, or several neighbours that have been merged. */
export class WindowEntry {
  previous: WindowEntry | undefined = undefined;
  next: WindowEntry | undefined = undefined;

  constructor(
    /** Of its earliest event. */
    readonly time: number,
    /** For a total, the sum of its events' values. */
    public value: Value,
    public count = 1,
    /** For `stddev`, the sum of the squares of its values' distances from their mean. */
    public spread = 0,
  ) {}
}

export abstract class Window {
  first: WindowEntry | undefined = undefined;
  last: WindowEntry | undefined = undefined;
  size = 0;
  /** Values that a limit has dropped since the last overflow notice, and the time of that notice. */
  dropped = 0;
  noticeTime: number | undefined = undefined;

  constructor(protected readonly definition: Aggregate) {}

  /** The aggregate's value. `current` is the `inputOf` the event at hand, which only `seenBefore` needs. */
  abstract result(current: Value): Value;

  /** The entry must not be older than the last one. */
  abstract add(entry: WindowEntry): void;

  /** Removes the entries that the window has passed at this time. Returns whether there were any. */
  evict(time: number): boolean {
    const { size } = this;
    const edge = time - this.definition.window;
    while (this.first && this.first.time <= edge) this.remove(this.first);
    return this.size < size;
  }

  entries(): WindowEntry[] {
    const entries: WindowEntry[] = [];
    for (let entry = this.first; entry; entry = entry.next) entries.push(entry);
    return entries;
  }

  protected append(entry: WindowEntry): void {
    entry.previous = this.last;
    entry.next = undefined;
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    this.size++;
  }

  protected remove(entry: WindowEntry): void {
    const { previous, next } = entry;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    entry.previous = entry.next = undefined;
    this.size--;
  }
}

/** A window that stays bounded by merging its older entries. */
abstract class MergingWindow extends Window {
  /** The newest entry that is not among the exact ones. */
  private boundary: WindowEntry | undefined = undefined;
  protected bytes = 0;

  /** Makes the earlier entry stand for the later one too. */
  protected abstract absorb(earlier: WindowEntry, later: WindowEntry): void;

  add(entry: WindowEntry): void {
    this.append(entry);
    this.count(entry, 1);
    const slice = this.definition.window / SLICES;
    if (this.size > EXACT_ENTRIES) {
      this.boundary = this.boundary ? this.boundary.next! : this.first!;
      this.mergeIfWithin(this.boundary, slice);
    }
    if (this.bytes > MAX_VALUE_BYTES) this.shrink(slice);
  }

  /** Brings the totals up to date for an entry that comes or goes. */
  protected count({ value }: WindowEntry, sign: 1 | -1): void {
    this.bytes += sign * bytesOf(value);
  }

  protected override remove(entry: WindowEntry): void {
    const { boundary } = this;
    if (boundary && (entry === boundary || entry === this.last)) this.boundary = boundary.previous;
    this.count(entry, -1);
    super.remove(entry);
  }

  private mergeIfWithin(entry: WindowEntry, slice: number): void {
    const { previous } = entry;
    if (!previous || entry.time - previous.time >= slice) return;
    this.count(previous, -1);
    this.absorb(previous, entry);
    this.count(previous, 1);
    this.remove(entry);
  }

  /** Long values have filled the window before it has 2,000 of them, so the exact entries must be merged too. */
  private shrink(slice: number): void {
    const { size } = this;
    this.boundary = undefined;
    for (; this.bytes > MAX_VALUE_BYTES || this.size > EXACT_ENTRIES; slice *= 2) {
      for (const entry of this.entries()) this.mergeIfWithin(entry, slice);
    }
    this.dropped += size - this.size;
  }
}

/** `count`, `sum`, `avg` and `stddev`. */
class TotalsWindow extends MergingWindow {
  private events = 0;
  /** How many entries hold a double, and how many a decimal. They decide the type of the sum, as for `sumOf`. */
  private doubles = 0;
  private decimals = 0;
  private readonly sum = this.definition.function === "count" ? undefined : new ExactSum();
  private readonly squares = this.definition.function === "stddev" ? new ExactSum() : undefined;

  result(): Value {
    const { events, sum, squares } = this;
    if (!sum) return events;
    if (squares) return events < 2 ? undefined : standardDeviation(events, sum.exact, squares.exact);
    if (this.definition.function === "avg") return events === 0 ? undefined : double(sum.float / events);
    const { float } = sum;
    if (this.doubles > 0) return double(float);
    if (this.decimals === 0 && Number.isSafeInteger(float)) return float;
    const { units, scale } = shortest(sum.exact);
    if (!isExactlyKept(units, scale)) return double(float);
    return this.decimals > 0 ? new Decimal(units, scale) : whole(units);
  }

  protected override count(entry: WindowEntry, sign: 1 | -1): void {
    this.events += sign * entry.count;
    if (!this.sum) return;
    super.count(entry, sign);
    const value = entry.value as Numeric;
    this.sum.add(value, sign);
    if (isDouble(value)) this.doubles += sign;
    else if (value instanceof Decimal) this.decimals += sign;
    this.squares?.addExact(squaresOf(entry), sign);
  }

  protected absorb(earlier: WindowEntry, later: WindowEntry): void {
    const [a, b] = [earlier.value as Numeric, later.value as Numeric];
    if (this.squares) {
      const gap = toFloat(a) / earlier.count - toFloat(b) / later.count;
      earlier.spread += later.spread + gap * gap * ((earlier.count * later.count) / (earlier.count + later.count));
    }
    earlier.count += later.count;
    // Exact arithmetic on large numbers draws on the budget, which the last expression may have used up.
    renewBudget();
    if (this.sum) earlier.value = keptNumber(addAmounts(a, b));
  }
}

/** The sum of the squares of an entry's values. */
function squaresOf({ value, count, spread }: WindowEntry): Exact {
  const sum = exactOf(value as Numeric);
  const square = times(sum, sum);
  if (count === 1) return square;
  return plus({ units: (square.units * tenTo(30)) / BigInt(count), scale: square.scale + 30 }, exactOf(double(spread)));
}

function standardDeviation(count: number, sum: Exact, squares: Exact): Numeric {
  const spread = exactToFloat(plus(times(squares, exactOf(count)), negated(times(sum, sum))));
  return double(Math.sqrt(Math.max(0, spread) / (count * (count - 1))));
}

/** `min`, `max`, `first` and `last`. The answer is the first entry, and the others take over as it leaves. */
class SelectionWindow extends MergingWindow {
  result(): Value {
    return this.first?.value;
  }

  override add(entry: WindowEntry): void {
    while (this.last && this.replaces(entry.value, this.last.value)) this.remove(this.last);
    super.add(entry);
  }

  protected absorb(): void {
    // The earlier value is the answer for as long as it stays, so nothing of the later one is needed.
  }

  /** Whether the older value can never be the answer again. A number always wins over text such as "N/A". */
  private replaces(newer: Value, older: Value): boolean {
    const name = this.definition.function;
    if (name === "first" || name === "last") return name === "last";
    if (typeof newer !== "string") {
      if (typeof older === "string") return true;
      const order = compareNumbers(newer as Numeric, older as Numeric);
      return name === "max" ? order >= 0 : order <= 0;
    }
    return typeof older === "string" && (name === "max" ? newer >= older : newer <= older);
  }
}

/** `countDistinct` and `seenBefore`. Each value has one entry, at the time when it was last seen. */
class DistinctWindow extends Window {
  private readonly byValue = new Map<Value, WindowEntry>();

  result(current: Value): Value {
    if (this.definition.function === "countDistinct") return this.size;
    return current === undefined ? undefined : this.byValue.has(current);
  }

  add(entry: WindowEntry): void {
    const known = this.byValue.get(entry.value);
    if (known) super.remove(known);
    this.byValue.set(entry.value, entry);
    this.append(entry);
    if (this.size > this.definition.maxValues) {
      this.remove(this.first!);
      this.dropped++;
    }
  }

  protected override remove(entry: WindowEntry): void {
    this.byValue.delete(entry.value);
    super.remove(entry);
  }
}

const TOTALS = ["count", "sum", "avg", "stddev"];

export function isTotal({ function: name }: Aggregate): boolean {
  return TOTALS.includes(name);
}

export function countsDistinct({ function: name }: Aggregate): boolean {
  return name === "countDistinct" || name === "seenBefore";
}

export function createWindow(definition: Aggregate): Window {
  if (isTotal(definition)) return new TotalsWindow(definition);
  return countsDistinct(definition) ? new DistinctWindow(definition) : new SelectionWindow(definition);
}

/** What a window keeps of an expression's value, in the form that a restore gives back. Throws if it cannot be used. */
export function inputOf(definition: Aggregate, value: Value): Value {
  const name = definition.function;
  if (name === "count") return true;
  if (countsDistinct(definition)) {
    const text = valueText(toPlain(value));
    return SHORT_TOKEN.test(text) ? text : digest(text, 16);
  }
  const picksByTime = name === "first" || name === "last";
  const input = picksByTime ? value : numberInText(value);
  if (isNumeric(input) || TOTALS.includes(name) || (!picksByTime && typeof input !== "string")) {
    const float = toFloat(asNumeric(input));
    if (!(Math.abs(float) <= LARGEST_FLOAT)) throw new Error(`${float} is not a number between -1e150 and 1e150`);
    return keptNumber(input as Numeric);
  }
  const plain = typeof input === "object" ? parseJson(stringifyJson(toPlain(input))) : input;
  const bytes = bytesOf(plain);
  if (bytes > MAX_BYTES_OF_ONE_VALUE)
    throw new Error(pastLimit("value too long", bytes, "bytes", MAX_BYTES_OF_ONE_VALUE));
  return plain;
}

function keptNumber(value: Numeric): Numeric {
  if (typeof value === "bigint") return isExactlyKept(value, 0) ? value : Number(value);
  if (value instanceof Decimal) return isExactlyKept(value.units, value.scale) ? value : double(value.toNumber());
  // Adding zero turns -0, which is not stored, into 0.
  return typeof value === "number" ? value + 0 : double(value.value + 0);
}

function isExactlyKept(units: bigint, scale: number): boolean {
  return units < LARGEST_EXACT && units > -LARGEST_EXACT && Math.abs(scale) <= 18;
}

function bytesOf(value: Value): number {
  if (typeof value === "number") return NUMBER_BYTES;
  if (!isNumeric(value)) return 3 + Buffer.byteLength(stringifyJson(value));
  const units = value instanceof Decimal ? value.units : typeof value === "bigint" ? value : 0n;
  return units < tenTo(17) && units > -tenTo(17) ? NUMBER_BYTES : 2 * NUMBER_BYTES;
}
