import { spend } from "./budget";
import { add, compareNumbers, isNumeric, multiply, type Numeric, subtract, toFloat, toWhole } from "./numbers";

/**
 * What an expression computes: JSON's values, `undefined` for unknown, a Numeric, or one of the classes here. Nothing
 * is ever changed in place, so events and constants can be shared.
 */
export type Value = unknown;

export type ValueKind = "unknown" | "null" | "boolean" | "number" | "text" | "list" | "map" | "other";

/** The base of values that JSON lacks, such as ranges and closures. A rule cannot read their JavaScript properties. */
export abstract class ComputedValue {
  abstract readonly kind: ValueKind;
  /** What a message calls it. */
  abstract readonly noun: string;
}

/** A list whose items are worked out on demand. */
export abstract class Sequence extends ComputedValue {
  readonly kind: ValueKind = "list";
  abstract items(): readonly Value[];
}

/** Items that are all different, and whose order does not count in a comparison. */
export class ValueSet extends Sequence {
  readonly noun = "a set";

  constructor(private readonly members: readonly Value[]) {
    super();
  }

  items(): readonly Value[] {
    spend(this.members.length);
    return this.members;
  }
}

/** `size` numbers from `first`, `step` apart. A test for membership does not list them. */
export class Range extends Sequence {
  readonly noun = "a range";

  constructor(
    readonly first: Numeric,
    readonly step: number,
    readonly size: number,
  ) {
    super();
  }

  has(value: Value): boolean {
    if (!isNumeric(value) || !Number.isFinite(toFloat(value))) return false;
    const index = Math.round(toFloat(subtract(value, this.first)) / this.step);
    return index >= 0 && index < this.size && compareNumbers(this.at(index), value) === 0;
  }

  items(): readonly Value[] {
    spend(this.size);
    return Array.from({ length: this.size }, (_, index) => this.at(index));
  }

  private at(index: number): Numeric {
    return add(this.first, multiply(toWhole(index), this.step));
  }
}

export class MapEntry extends ComputedValue {
  readonly kind = "other";
  readonly noun = "a map entry";

  constructor(
    readonly key: Value,
    readonly value: Value,
  ) {
    super();
  }
}

/** A map that an expression made. Its keys are any values, and one that it lacks is null, not unknown. */
export class Table extends ComputedValue {
  readonly kind = "map";
  readonly noun = "a map";

  /** By `identityOf` each key. */
  constructor(readonly entries: ReadonlyMap<string, MapEntry>) {
    super();
  }
}

export class Lambda extends ComputedValue {
  readonly kind = "other";
  readonly noun = "a function";

  constructor(
    readonly arity: number,
    readonly call: (...args: Value[]) => Value,
    /** The result as a condition; undefined if it is unknown. */
    readonly test: (...args: Value[]) => boolean | undefined,
  ) {
    super();
  }
}

export function kindOf(value: Value): ValueKind {
  if (typeof value === "string") return "text";
  if (typeof value === "boolean") return "boolean";
  if (value === undefined) return "unknown";
  if (value === null) return "null";
  if (isNumeric(value)) return "number";
  if (Array.isArray(value)) return "list";
  if (value instanceof ComputedValue) return value.kind;
  return typeof value === "object" ? "map" : "other";
}
