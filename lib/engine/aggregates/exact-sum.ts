import { Decimal } from "../../expression/values/decimal";
import { isDouble, type Numeric, toFloat } from "../../expression/values/numbers";

/** The number `units` × 10^-`scale`. */
export interface Exact {
  readonly units: bigint;
  readonly scale: number;
}

const MICROS_SCALE = 6;
const MICROS = 1e6;
/** A double tells apart all decimals of 15 digits. */
const EXACT_UNITS = 1e15;

/** A double is taken as the shortest decimal that names it, which is how it was written: 0.1 is one tenth. */
export function exactOf(value: Numeric): Exact {
  if (value instanceof Decimal) return value;
  if (!isDouble(value)) return { units: BigInt(value as number | bigint), scale: 0 };
  const float = toFloat(value);
  const cents = Math.round(float * 100);
  if (cents / 100 === float && Math.abs(cents) < EXACT_UNITS) return { units: BigInt(cents), scale: 2 };
  const [digits, exponent] = float.toExponential().split("e");
  const point = digits.indexOf(".");
  const decimals = point < 0 ? 0 : digits.length - point - 1;
  return { units: BigInt(digits.replace(".", "")), scale: decimals - Number(exponent) };
}

const POWERS_OF_TEN: bigint[] = [];

export function tenTo(power: number): bigint {
  return (POWERS_OF_TEN[power] ??= 10n ** BigInt(power));
}

export function exactToFloat({ units, scale }: Exact): number {
  return Number(`${units}e${-scale}`);
}

export function plus(a: Exact, b: Exact): Exact {
  if (a.scale === b.scale) return { units: a.units + b.units, scale: a.scale };
  return a.scale < b.scale ? plus(b, a) : { units: a.units + b.units * tenTo(a.scale - b.scale), scale: a.scale };
}

export function times(a: Exact, b: Exact): Exact {
  return { units: a.units * b.units, scale: a.scale + b.scale };
}

export function negated({ units, scale }: Exact): Exact {
  return { units: -units, scale };
}

/** The same number with no trailing zeros after the point, and a scale of zero or more. */
export function shortest({ units, scale }: Exact): Exact {
  if (scale < 0) return { units: units * tenTo(-scale), scale: 0 };
  for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
  return { units, scale };
}

/**
 * A sum that never rounds. Taking a value out therefore undoes adding it, so a window's total does not drift, and does
 * not depend on when the key was last restored.
 */
export class ExactSum {
  /** Ordinary amounts are added here, in millionths, which needs no big integers. */
  private micros = 0;
  private rest: Exact | undefined = undefined;

  add(value: Numeric, sign: 1 | -1): void {
    if (typeof value !== "bigint" && !(value instanceof Decimal)) {
      const float = toFloat(value);
      const micros = Math.round(float * MICROS);
      const total = this.micros + sign * micros;
      if (micros / MICROS === float && Math.abs(micros) < EXACT_UNITS && Number.isSafeInteger(total)) {
        this.micros = total;
        return;
      }
    }
    this.addExact(exactOf(value), sign);
  }

  addExact(value: Exact, sign: 1 | -1): void {
    const signed = sign < 0 ? negated(value) : value;
    const rest = this.rest ? plus(this.rest, signed) : signed;
    this.rest = rest.units === 0n ? undefined : rest;
  }

  get exact(): Exact {
    const micros = { units: BigInt(this.micros), scale: MICROS_SCALE };
    return this.rest ? plus(this.rest, micros) : micros;
  }

  /** The nearest double. */
  get float(): number {
    return this.rest ? exactToFloat(this.exact) : this.micros / MICROS;
  }
}
