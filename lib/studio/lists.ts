// What the Lists page reads and changes. Each change is one transaction, as with the `lists` command.
import { addToList, type ListEditResult, replaceList, requireList } from "../catalog/lists/list-editing";
import { parseListFile } from "../catalog/lists/list-file";
import { checkedEntry, type ListEntry, type ListName } from "../catalog/lists/list-source";
import { type LastChange, type ListSummary, searchEntries, summarizeLists } from "../catalog/lists/list-summary";
import { typedExpiry } from "../catalog/lists/memory-lists";
import { hasBadBytes, readText } from "../connectors/files/text";
import { overLimit } from "../core/text";
import type { StudioContext } from "./context";
import { RequestError } from "./request-error";
import { MOST_FILE_BYTES } from "./sample-file";

export interface EntryPage {
  readonly entries: readonly (ListEntry & LastChange)[];
  readonly hasMore: boolean;
}

export interface UploadResult extends ListEditResult {
  /** What was read, but may not be what was meant. */
  readonly warnings?: readonly string[];
}

export interface NewEntries {
  readonly values: readonly string[];
  /** JSON. */
  readonly data?: string;
  /** A date, or a time from now such as `24h`. */
  readonly expires?: string;
  readonly comment?: string;
}

const PAGE_SIZE = 50;

export async function listsOf({ table, selection: { tenant } }: StudioContext): Promise<ListSummary[]> {
  return (await summarizeLists(table.lists)).filter((list) => !tenant || list.tenant === tenant);
}

export async function pageOfEntries(
  { table }: StudioContext,
  list: ListName,
  text: string,
  after?: string,
): Promise<EntryPage> {
  await requireList(table.lists, list);
  const found = await searchEntries(table.lists, list, { text, after, limit: PAGE_SIZE + 1 });
  return { entries: found.slice(0, PAGE_SIZE), hasMore: found.length > PAGE_SIZE };
}

/** Creates the list if it is missing, also with no values. */
export function addEntries(
  context: StudioContext,
  list: ListName,
  { values, data, expires, comment }: NewEntries,
): Promise<ListEditResult> {
  const expiresAt = typedExpiry(values[0] ?? "", expires);
  if (expiresAt !== undefined && expiresAt <= Date.now())
    throw new RequestError(
      422,
      `the expiry ${expires} is in the past: write a later date, or a time from now such as 24h`,
    );
  const entries = new Map(values.map((value) => [value, checkedEntry({ value, data, expiresAt })]));
  return addToList(context.table.lists, list, entries, { author: context.author, comment });
}

/** Adds a file's entries to the list or, with `replaces`, makes the list hold exactly those. */
export async function uploadList(
  context: StudioContext,
  list: ListName,
  file: { readonly name: string; readonly bytes: Buffer },
  replaces: boolean,
): Promise<UploadResult> {
  let text = "";
  for await (const piece of readText([file.bytes])) {
    text += piece;
    if (text.length > MOST_FILE_BYTES)
      throw new RequestError(413, overLimit("characters in the file", text.length, MOST_FILE_BYTES));
  }
  if (hasBadBytes(text)) throw new RequestError(422, `${file.name} is not UTF-8 text: save it as UTF-8`);
  const warnings: string[] = [];
  const entries = parseListFile(text, file.name.replace(/\.gz$/, ""), (warning) => warnings.push(warning));
  if (entries.size === 0) throw new RequestError(422, `${file.name} holds no values`);
  const change = replaces ? replaceList : addToList;
  return { ...(await change(context.table.lists, list, entries, { author: context.author })), warnings };
}
