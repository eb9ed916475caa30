import { stringifyJson } from "./json";

/** A named set of values, such as blocked payees. `time` is the event's, by which an entry's expiry is judged. */
export interface ValueList {
  /** `text` is a value as `valueText` writes it. */
  has(text: string, time: number): boolean;
  /** The entry's JSON data; `undefined` if the list has no such entry. */
  data(text: string, time: number): unknown;
}

/** Every list that rules can name. A tenant never sees another tenant's lists. */
export interface Lists {
  get(name: string, tenant: string | undefined): ValueList | undefined;
}

/** The text by which keys and list values are compared, so that `7` and `"7"` are the same value. */
export function valueText(value: unknown): string {
  if (typeof value === "string") return value;
  return typeof value === "object" ? stringifyJson(value) : String(value);
}
