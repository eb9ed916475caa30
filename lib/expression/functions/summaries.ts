import { compare } from "../values/compare";
import { identityOf } from "../values/containers";
import { asNumeric } from "../values/expect";
import { add, double, isDouble, type Numeric, toFloat } from "../values/numbers";
import { numberInText } from "../values/text";
import type { Value } from "../values/value";

/** Sums up a field's values one at a time. `add` leaves what it is given usable, since runs that split share it. */
export interface Summary<State = unknown> {
  readonly start: State;
  add(state: State, value: Value): State;
  result(state: State): Value;
}

/** Millionths, then hundredths for the largest amounts. */
const SCALES = [1e6, 1e2];
/** A double tells apart all decimals of 15 digits. */
const EXACT_UNITS = 1e15;

/** Adds amounts as the decimals that were written, so that a total of exactly 10,000 is not found to be over it. */
export function addAmounts(a: Numeric, b: Numeric): Numeric {
  if (!isDouble(a) && !isDouble(b)) return add(a, b);
  const [x, y] = [toFloat(a), toFloat(b)];
  for (const scale of SCALES) {
    const [xUnits, yUnits] = [Math.round(x * scale), Math.round(y * scale)];
    const fit = Math.abs(xUnits) + Math.abs(yUnits) < EXACT_UNITS;
    if (fit && xUnits / scale === x && yUnits / scale === y) return double((xUnits + yUnits) / scale);
  }
  return double(x + y);
}

/** Leaves out null values, just as missing fields are left out. */
function ofPresent<State>({ start, add, result }: Summary<State>): Summary<State> {
  return { start, result, add: (state, value) => (value == null ? state : add(state, value)) };
}

function ofValue(start: Value, add: Summary<Value>["add"]): Summary<Value> {
  return { start, add, result: (value) => value };
}

/** The order of lowest and highest values: as `compare`, but numbers that were sent as text rank as numbers. */
export function rank(a: Value, b: Value): number {
  const [x, y] = [numberInText(a), numberInText(b)];
  return typeof x === "string" || typeof y === "string" ? compare(a, b) : compare(x, y);
}

function extremeBy(sign: 1 | -1): Summary<Value> {
  return ofPresent(
    ofValue(undefined, (best, value) => (best === undefined || rank(value, best) * sign > 0 ? value : best)),
  );
}

const AVERAGE: Summary<{ readonly sum: Numeric; readonly count: number }> = {
  start: { sum: 0, count: 0 },
  add: ({ sum, count }, value) => ({ sum: addAmounts(sum, asNumeric(value)), count: count + 1 }),
  result: ({ sum, count }) => (count === 0 ? undefined : double(toFloat(sum) / count)),
};

/** States share one map, to avoid copying it. A state owns the first `count` entries; later states added the rest. */
const DISTINCT: Summary<{ readonly places?: Map<string, number>; readonly count: number }> = {
  start: { count: 0 },
  add(state, value) {
    const { places = new Map<string, number>(), count } = state;
    const identity = identityOf(value);
    if ((places.get(identity) ?? Infinity) < count) return state;
    const own = places.size === count ? places : new Map([...places].slice(0, count));
    return { places: own.set(identity, count), count: count + 1 };
  },
  result: ({ count }) => count,
};

export const SUMMARIES: Readonly<Record<string, Summary>> = {
  countOf: ofValue(0, (count) => (count as number) + 1),
  firstOf: ofValue(undefined, (first, value) => (first === undefined ? value : first)),
  lastOf: ofValue(undefined, (last, value) => (value === undefined ? last : value)),
  sumOf: ofPresent(ofValue(0, (sum, value) => addAmounts(sum as Numeric, asNumeric(value)))),
  avgOf: ofPresent(AVERAGE),
  minOf: extremeBy(-1),
  maxOf: extremeBy(1),
  distinctOf: ofPresent(DISTINCT),
};
