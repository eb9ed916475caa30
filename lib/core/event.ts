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

export const NO_HISTORY: History = { eventsOf: () => [] };

/** Reads a field, own properties only; `undefined` where the event lacks it. */
export function readField(event: Event, path: FieldPath): unknown {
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
