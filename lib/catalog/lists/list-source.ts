import { parseJson, stringifyJson } from "../../core/json";
import { overLimit, shorten } from "../../core/text";

export const LIST_LIMITS = {
  entries: 2_000_000,
  /** Of the memory that all of a deployment's lists take together. The smallest function has 256 MB. */
  bytes: 80_000_000,
  nameCharacters: 64,
  valueCharacters: 500,
  dataCharacters: 8_000,
  /** How many of its latest changes the database's log keeps for each list. */
  loggedChanges: 20_000,
} as const;

/** Names are per tenant. */
export interface ListName {
  readonly name: string;
  readonly tenant?: string;
}

export interface ListEntry {
  readonly value: string;
  /** JSON text. */
  readonly data?: string;
  /** The entry applies to events before this time. */
  readonly expiresAt?: number;
}

/** What a value's entry has become. */
export interface ListChange extends ListEntry {
  readonly removed?: true;
}

/** A place in a list's change log. The stamp is random, so a restored database never repeats a position. */
export interface LogPosition {
  readonly version: number;
  readonly stamp: string;
}

export interface ListState extends ListName {
  readonly isEmpty: boolean;
  /** Of its latest change; none if the database keeps no log for it. */
  readonly position?: LogPosition;
}

export interface ListSource {
  /** Every list. It is asked at each poll, so it must be cheap. */
  states(): Promise<readonly ListState[]>;
  /** The entries in pages, which need not be of one moment. */
  entries(list: ListName): AsyncIterable<readonly ListEntry[]> | Iterable<readonly ListEntry[]>;
  /**
   * Every value that changed after a position, as it was at the one moment of the position that is returned.
   * `undefined` if the log does not reach back that far.
   */
  changesSince(list: ListName, position: LogPosition): Promise<LoggedChanges | undefined>;
}

export interface LoggedChanges {
  readonly changes: readonly ListChange[];
  readonly position: LogPosition;
}

/** The list's content is at fault, so trying again will not help. */
export class InvalidListError extends Error {
  override readonly name = "InvalidListError";
}

export function listKey({ name, tenant }: ListName): string {
  return JSON.stringify([tenant || null, name]);
}

/** For people: `name`, or `tenant/name`. */
export function listLabel({ name, tenant }: ListName): string {
  return tenant ? `${tenant}/${name}` : name;
}

export function entryError(value: string, cause: string): InvalidListError {
  return new InvalidListError(`the entry ${JSON.stringify(shorten(value, 60))} ${cause}`);
}

/** Holds an entry to the limits, and writes its data in one form, on one line. */
export function checkedEntry(entry: ListEntry): ListEntry {
  const { value, data } = entry;
  if (value.length > LIST_LIMITS.valueCharacters) {
    throw entryError(value, `has ${overLimit("characters", value.length, LIST_LIMITS.valueCharacters)}`);
  }
  if (data === undefined) return entry;
  let parsed: unknown;
  try {
    parsed = parseJson(data);
  } catch {
    throw entryError(value, "has data that is not JSON");
  }
  const text = stringifyJson(parsed);
  if (text.length > LIST_LIMITS.dataCharacters) {
    throw entryError(value, `has ${overLimit("characters of data", text.length, LIST_LIMITS.dataCharacters)}`);
  }
  return { ...entry, data: parsed === null ? undefined : text };
}
