import { parseDuration } from "../../core/duration";
import { parseJson, stringifyJson } from "../../core/json";
import { type Lists, valueText } from "../../core/lists";
import { createTimeReader } from "../../formats/event-time";
import { valueListOf } from "./list-cache";
import { checkedEntry, entryError, type ListEntry, type ListSource } from "./list-source";

/** A value with more to it. `expiresAt` is epoch milliseconds, a date, or a date's text. */
export interface ListEntryInput {
  readonly value: unknown;
  readonly data?: unknown;
  readonly expiresAt?: number | string | Date | null;
}

/** A list's values or entries, or a `Map` from each value to its data. */
export type ListInput = Iterable<string | number | bigint | boolean | ListEntryInput> | ReadonlyMap<unknown, unknown>;

/** Lists by name. The rules of every tenant see them. */
export type ListsInput = Readonly<Record<string, ListInput>>;

/** A list that has been read and checked. A tool makes many matchers from one set of options, and reads it only once. */
export class ParsedList implements Iterable<ListEntryInput> {
  constructor(readonly entries: ReadonlyMap<string, ListEntry>) {}

  *[Symbol.iterator](): Iterator<ListEntryInput> {
    for (const { data, ...entry } of this.entries.values()) yield { ...entry, data: data && parseJson(data) };
  }
}

/** The lists of the library and the file tools. Throws a `TypeError` on one that is not valid. */
export function memoryLists(lists: ListsInput = {}): Lists {
  if (typeof lists !== "object" || lists === null || Symbol.iterator in lists) {
    throw new TypeError('lists must be an object, as in { blocked: ["a", "b"] }');
  }
  const byName = new Map(
    Object.entries(lists).map(([name, list]) => {
      const entries = entriesOf(name, list);
      return [name, valueListOf((value) => entries.get(value))];
    }),
  );
  return { get: (name) => byName.get(name) };
}

/** For each list that has entries, the fields that their data holds. */
export function fieldsOfLists(lists: ListsInput = {}): Map<string, string[]> {
  const byName = new Map<string, string[]>();
  for (const [name, list] of Object.entries(lists)) {
    const entries = entriesOf(name, list);
    const fields = new Set<string>();
    for (const { data } of entries.values()) {
      if (data === undefined) continue;
      // A field of a list of objects is read from each of them.
      for (const item of [parseJson(data)].flat()) {
        if (typeof item === "object" && item !== null) for (const field of Object.keys(item)) fields.add(field);
      }
    }
    if (entries.size > 0) byName.set(name, [...fields]);
  }
  return byName;
}

/** The same lists as a database would give them to the refresher, once for each of these tenants. */
export function memoryListSource(lists: ListsInput, tenants: readonly (string | undefined)[]): ListSource {
  const entries = new Map(Object.entries(lists).map(([name, list]) => [name, [...entriesOf(name, list).values()]]));
  const position = { version: 1, stamp: "" };
  return {
    states: async () =>
      [...new Set(tenants)].flatMap((tenant) =>
        [...entries].map(([name, { length }]) => ({ name, tenant, isEmpty: length === 0, position })),
      ),
    entries: ({ name }) => [entries.get(name)!],
    changesSince: async () => ({ changes: [], position }),
  };
}

/** By value. Of two entries for one value, the later counts. */
export function entriesOf(name: string, list: ListInput): ReadonlyMap<string, ListEntry> {
  if (typeof list !== "object" || list === null || !(Symbol.iterator in list) || "next" in list) {
    throw new TypeError(`the list ${name} must be an array of values, as in ["a", "b"], or a Map from values to data`);
  }
  if (list instanceof ParsedList) return list.entries;
  const entries = new Map<string, ListEntry>();
  const isMap = "get" in list;
  try {
    for (const item of list as Iterable<unknown>) {
      const entry = entryOf(isMap ? { value: (item as unknown[])[0], data: (item as unknown[])[1] } : item);
      entries.set(entry.value, entry);
    }
  } catch (cause) {
    throw new TypeError(`the list ${name}: ${(cause as Error).message}`, { cause });
  }
  return entries;
}

function entryOf(item: unknown): ListEntry {
  const { value, data, expiresAt } = (typeof item === "object" && item ? item : { value: item }) as ListEntryInput;
  if (value == null) throw new Error("an entry has no value");
  const text = valueText(value);
  return checkedEntry({
    value: text,
    data: data === undefined ? undefined : stringifyJson(data),
    expiresAt: expiryOf(text, expiresAt),
  });
}

let readTime: ReturnType<typeof createTimeReader> | undefined;

/** Epoch milliseconds. A date without a zone is in UTC. */
export function expiryOf(value: string, time: ListEntryInput["expiresAt"]): number | undefined {
  if (time == null || time === "") return undefined;
  const given = time instanceof Date ? time.getTime() : time;
  if (Number.isFinite(given) || /^-?\d+(\.\d*)?$/.test(String(given))) return Math.round(Number(given));
  try {
    return (readTime ??= createTimeReader({ field: ["expires_at"] }))({ expires_at: given });
  } catch (error) {
    throw entryError(value, `has a bad expiry: ${(error as Error).message}`);
  }
}

/** In 1973. A smaller number is seconds, a spreadsheet's day number or a count of days, and never meant as milliseconds. */
const EARLIEST_WRITTEN_EXPIRY = 1e11;

/** An expiry that a person wrote. A number that is not plausible would give an entry that never applies, so it is refused. */
export function writtenExpiry(value: string, text: string | undefined): number | undefined {
  const time = expiryOf(value, text);
  if (time !== undefined && time < EARLIEST_WRITTEN_EXPIRY && Number.isFinite(Number(text)))
    throw entryError(value, `has a bad expiry: ${text} is not epoch milliseconds; write a date such as 2031-01-01`);
  return time;
}

/** The expiry of entries that are added by hand, which may also be a time from now such as `24h`. */
export function typedExpiry(value: string, text: string | undefined): number | undefined {
  const isFromNow = text !== undefined && /^[\d.]+\s*[a-z]/i.test(text) && !/^\d{8}T/.test(text);
  return isFromNow ? Date.now() + parseDuration(text) : writtenExpiry(value, text);
}
