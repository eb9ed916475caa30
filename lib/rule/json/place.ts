import { isDeepStrictEqual } from "node:util";
import type { Excerpt, Fault } from "../model/fault";
import { formatCount, LIMITS } from "../model/limits";
import { didYouMean } from "../../core/nearest";

/** The state of reading one pattern: its faults so far, and the counts that limits apply to. */
export class Reading {
  readonly faults: Fault[] = [];
  errors = 0;
  nodes = 0;
  conditions = 0;
  /** Messages use the words of the form that the pattern is written in. */
  form: "vendor" | "short" = "vendor";
  /** Adds a fault's line and column, where the pattern is YAML text. */
  locate?: (fault: Fault) => Fault;

  add(fault: Fault): void {
    // Counted apart, so that a flood of warnings cannot hide an error.
    const nth = fault.severity === "error" ? ++this.errors : this.faults.length;
    if (nth <= LIMITS.faults) this.faults.push(this.locate?.(fault) ?? fault);
  }
}

/**
 * A value in a pattern, and where it stands. Null is the same as absent. Each typed reader reports a missing or wrong
 * value and gives `undefined` for it, so that reading goes on and finds every fault.
 */
export class Place {
  /** The node that this place is, if it is one. Messages about anything inside it start with this name. */
  nodeName?: string;
  readonly value: unknown;
  readonly reading: Reading;
  private readonly parent?: Place;
  private readonly key: string | number;

  constructor(value: unknown, reading: Reading, key: string | number = "$", parent?: Place) {
    this.value = value ?? undefined;
    this.reading = reading;
    this.key = key;
    this.parent = parent;
    this.nodeName = parent?.nodeName;
  }

  get path(): string {
    return this.parent ? this.parent.path + pathSegment(this.key) : String(this.key);
  }

  /** Whether the other is this place, or lies inside it. */
  holds({ path }: Place): boolean {
    const own = this.path;
    return path === own || path.startsWith(`${own}.`);
  }

  get isAbsent(): boolean {
    return this.value === undefined;
  }

  /** `name` is one of the format's own field names, none of which an object inherits. */
  at(name: string): Place {
    return new Place((this.value as Record<string, unknown> | undefined)?.[name], this.reading, name, this);
  }

  /** The field, if it is there. */
  find(name: string): Place | undefined {
    const value = (this.value as Record<string, unknown> | undefined)?.[name];
    return value == null ? undefined : new Place(value, this.reading, name, this);
  }

  /** A field of the vendor's form. The short form has no such field, so there it is this place itself. */
  inVendorForm(name: string): Place {
    return this.reading.form === "vendor" ? this.at(name) : this;
  }

  /** Of two wordings, the one that suits the pattern's form. */
  worded(vendor: string, short: string): string {
    return this.reading.form === "vendor" ? vendor : short;
  }

  /** A copy of this place whose faults are not reported. */
  aside(): Place {
    return new Place(this.value, new Reading());
  }

  /** The field under either of its spellings, the second of which may stand elsewhere. */
  either(name: string, other: string, elsewhere: Place = this): Place | undefined {
    const first = this.find(name);
    const second = elsewhere.find(other);
    if (first && second && !isDeepStrictEqual(first.value, second.value)) {
      second.error(`this differs from ${first.path}; keep one of the two`);
    }
    return first ?? second;
  }

  error(message: string, excerpt?: Excerpt): undefined {
    this.report("error", message, excerpt);
  }

  warn(message: string, excerpt?: Excerpt): undefined {
    this.report("warning", message, excerpt);
  }

  report(severity: Fault["severity"], cause: string, excerpt?: Excerpt): void {
    const message = this.nodeName === undefined ? cause : `${this.nodeName}: ${cause}`;
    this.reading.add({ severity, path: this.path, message, ...(excerpt && { excerpt }) });
  }

  expected(what: string): undefined {
    const subject = typeof this.key === "string" && this.key !== "$" ? this.key : "this";
    this.error(
      this.isAbsent ? `${subject} is missing: give ${what}` : `${subject} must be ${what}, not ${shown(this.value)}`,
    );
  }

  /** Whether it is an object. Warns of fields that are not among `known`. */
  isObject(known: readonly string[]): boolean {
    const { value } = this;
    if (!isRecord(value)) return this.expected("an object") ?? false;
    for (const name in value) {
      if (known.includes(name) || value[name] == null) continue;
      this.at(name).warn(`unknown field ${shown(name)} is ignored${didYouMean(name, known)}`);
    }
    return true;
  }

  /** As `isObject`, but an unknown field is an error. */
  hasOnly(known: readonly string[], advice: Readonly<Record<string, string>> = {}): boolean {
    for (const [name, field] of this.entries() ?? []) {
      if (known.includes(name)) continue;
      const hint = Object.hasOwn(advice, name) ? `; ${advice[name]}` : didYouMean(name, known);
      field.error(`unknown field ${shown(name)}${hint || `; the fields here are ${inWords(known, "and")}`}`);
    }
    return isRecord(this.value);
  }

  /** To ignore a field that was left empty, such as a step's `where`, would match more than its author meant. */
  refuseEmptyFields(known: readonly string[]): void {
    for (const [name, field] of isRecord(this.value) ? this.entries()! : [])
      if (field.isAbsent && known.includes(name)) field.error(`${name} is empty; give it a value, or remove it`);
  }

  /** The fields of an object whose names are the author's own. */
  entries(): [name: string, place: Place][] | undefined {
    if (!isRecord(this.value)) return this.expected("an object");
    return Object.entries(this.value).map(([name, value]) => [name, new Place(value, this.reading, name, this)]);
  }

  list(): Place[] | undefined {
    if (!Array.isArray(this.value)) return this.expected("a list");
    const items: Place[] = [];
    for (let index = 0; index < this.value.length; index++)
      items.push(new Place(this.value[index], this.reading, index, this));
    return items;
  }

  text(): string | undefined {
    return typeof this.value === "string" && this.value.trim() !== "" ? this.value : this.expected("some text");
  }

  /** Short text on one line. */
  name(): string | undefined {
    const text = this.text();
    if (text === undefined || (text.length <= LIMITS.nameCharacters && !/\p{Cc}/u.test(text))) return text;
    return this.expected(`one line of at most ${LIMITS.nameCharacters} characters`);
  }

  boolean(): boolean | undefined {
    return typeof this.value === "boolean" ? this.value : this.expected("true or false");
  }

  /** Digits in quotes count too, as they do for the vendor's reader. */
  integer(least: number, most: number): number | undefined {
    const value = typeof this.value === "string" && /^\d+$/.test(this.value) ? Number(this.value) : this.value;
    if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
    return this.expected(`a whole number from ${formatCount(least)} to ${formatCount(most)}`);
  }

  /** In any letter case. */
  oneOf<Name extends string>(names: readonly Name[]): Name | undefined {
    if (names.includes(this.value as Name)) return this.value as Name;
    const upper = typeof this.value === "string" ? this.value.toUpperCase() : undefined;
    return names.find((name) => name.toUpperCase() === upper) ?? this.expected(inWords(names, "or"));
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function pathSegment(key: string | number): string {
  return typeof key === "string" && /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}

/** `a, b and c`. */
export function inWords(items: readonly string[], conjunction: "and" | "or"): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${conjunction} ${items.at(-1)}`;
}

function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (typeof value === "function") return "a function";
  if (typeof value === "object") return Array.isArray(value) ? "a list" : "an object";
  return String(value);
}
