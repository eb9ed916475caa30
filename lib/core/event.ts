// What an event is, how a field is read from one, and what else a condition may read. The engine supplies those things,
// and expressions use them, so their types are here, below both.
import type { ValueList } from "./lists";

/** A decoded record. Values are JSON's, but an integer beyond 2^53 is a bigint. */
export type Event = Readonly<Record<string, unknown>>;

/** The names that lead to a field, outermost first. */
export type FieldPath = readonly string[];

/** The events that a run has taken so far. */
export interface History {
  /** Oldest first; empty if the run has taken none under this step. */
  eventsOf(step: string): readonly Event[];
  /** @internal Gives what reducing `eventsOf` would, but goes on from the result for an earlier part of the run. */
  fold?<T>(fold: Fold<T>): T;
}

export interface Fold<T> {
  /** Folds of one name give the same result. */
  readonly name: string;
  readonly step: string;
  readonly start: T;
  readonly add: (soFar: T, event: Event) => T;
}

/**
 * All that a condition can read besides the event itself. A plain `History` is a context too: in it every aggregate is
 * unknown, and a list cannot be read.
 */
export interface EvaluationContext extends History {
  /** The current value of one of the rule's aggregates; `undefined` where it is unknown. */
  aggregate?(name: string): unknown;
  /** A list of the rule's tenant. */
  valueList?(name: string): ValueList | undefined;
  /** The event's time, by which the entries of a list expire. */
  readonly time?: number;
  /** Called when `<` or `>` puts two numbers in alphabetical order because both are text, as in `"9.50" > "10.00"`. */
  comparedAsText?(comparison: string): void;
}

export const NO_HISTORY: History = { eventsOf: () => [] };

/** A longer path is read only as nested fields, which bounds the work on an event that lacks it. */
export const LONGEST_DOTTED_PATH = 8;

/**
 * Reads a field, own properties only; `undefined` where the event lacks it. `log.level` is the field `level` of `log`
 * or, if there is none, the field whose whole name is "log.level".
 */
export function readField(event: Event, path: FieldPath): unknown {
  const value = readNestedField(event, path);
  if (value !== undefined || path.length < 2) return value;
  const found = findDottedField(event, path);
  return found && found.holder[found.name];
}

/** Finds a field where some of the path's dots are part of a name. */
export function findDottedField(event: Event, path: FieldPath, from = 0): { holder: Event; name: string } | undefined {
  if (path.length > LONGEST_DOTTED_PATH) return undefined;
  let name = "";
  for (let depth = from; depth < path.length; depth++) {
    name = depth === from ? path[depth] : `${name}.${path[depth]}`;
    const value = ownField(event, name);
    if (value === undefined) continue;
    if (depth === path.length - 1) return { holder: event, name };
    const found = typeof value === "object" && value !== null && findDottedField(value as Event, path, depth + 1);
    if (found) return found;
  }
  return undefined;
}

export function readNestedField(event: Event, path: FieldPath): unknown {
  let value: unknown = event;
  for (let depth = 0; depth < path.length; depth++) {
    if (typeof value !== "object" || value === null) return undefined;
    value = ownField(value as Event, path[depth]);
  }
  return value;
}

// V8 reaches this by two calls fewer than `Object.hasOwn`.
const { hasOwnProperty } = Object.prototype;

export function ownField(event: Event, name: string): unknown {
  return hasOwnProperty.call(event, name) ? event[name] : undefined;
}

/**
 * Whether `event[path[0]]` is the field. V8 makes such a read quick only at a place in the code that always sees one
 * name, so those that read one field of every event have their own.
 */
export function isTopField(event: Event, path: FieldPath): boolean {
  return path.length === 1 && hasOwnProperty.call(event, path[0]);
}
