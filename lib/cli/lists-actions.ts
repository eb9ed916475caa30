import { counted } from "../analysis/wording";
import {
  addToList,
  type ListEditOptions,
  type ListEditResult,
  removeFromList,
  replaceList,
  requireList,
} from "../catalog/lists/list-editing";
import { checkedEntry, type ListEntry, listLabel, type ListName } from "../catalog/lists/list-source";
import { type LastChange, listEntries, summarizeLists } from "../catalog/lists/list-summary";
import type { SqlListTable } from "../catalog/lists/list-table";
import { typedExpiry } from "../catalog/lists/memory-lists";
import { parseJson } from "../core/json";
import { formatCount } from "../core/text";
import { warn } from "./event-options";
import { readListFile } from "./list-option";
import type { ListsFlags } from "./lists";
import { showingProgress } from "./progress";
import { describeChange, instantOf, say } from "./rules-output";
import { authorshipOf, withRuleDatabase } from "./target";

const SHOWN_ENTRIES = 100;

export async function load(name: string, file: string, flags: ListsFlags): Promise<void> {
  const entries = await readListFile(file);
  // A failed export leaves an empty file, and loading that would unblock everyone.
  if (entries.size === 0 && !flags.allowEmpty)
    throw new Error(`${file} holds no values, so nothing was changed; to make the list empty, give --allow-empty`);
  await edit(name, flags, true, (table, list, options) => replaceList(table, list, entries, options));
}

export async function add(name: string, values: string[], flags: ListsFlags): Promise<void> {
  const entries = await entriesGiven(values, flags);
  await edit(name, flags, true, (table, list, options) => addToList(table, list, entries, options));
}

export async function remove(name: string, values: string[], flags: ListsFlags): Promise<void> {
  const given = [...(await entriesGiven(values, flags)).keys()];
  await edit(name, flags, false, (table, list, options) => removeFromList(table, list, given, options));
}

export function show(name: string | undefined, values: string[], flags: ListsFlags): Promise<void> {
  return withRuleDatabase(flags, {}, ({ table, selection }) => {
    const tenant = flags.tenant ?? selection.tenant;
    return name === undefined
      ? showLists(table.lists, tenant, flags)
      : showEntries(table.lists, { name, tenant }, values, flags);
  });
}

async function showLists(table: SqlListTable, tenant: string | undefined, flags: ListsFlags): Promise<void> {
  const lists = (await summarizeLists(table)).filter((list) => !tenant || list.tenant === tenant);
  if (lists.length === 0) console.error("There are no lists.");
  for (const list of lists) {
    const line = `${listLabel(list)}: ${counted(list.entries, "entry", "entries")}${remarkOn("changed", list)}`;
    say(flags, { ...list, time: instantOf(list.time) }, [line]);
  }
}

async function showEntries(table: SqlListTable, list: ListName, values: string[], flags: ListsFlags): Promise<void> {
  await requireList(table, list);
  const limit = flags.limit ?? (flags.json || values.length > 0 ? Infinity : SHOWN_ENTRIES);
  const missing = new Set(values);
  let count = 0;
  for await (const entry of listEntries(table, list, values)) {
    if (count++ >= limit) return console.error(`Only the first ${formatCount(limit)} are shown; --limit shows more.`);
    const { value, data, expiresAt } = entry;
    missing.delete(value);
    const expiry =
      expiresAt === undefined ? undefined : `${expiresAt > Date.now() ? "expires" : "expired"} ${instantOf(expiresAt)}`;
    const json = {
      ...entry,
      data: data && parseJson(data),
      expiresAt: instantOf(expiresAt),
      time: instantOf(entry.time),
    };
    say(flags, json, [
      [value, data, expiry].filter((part) => part !== undefined).join("  ") + remarkOn("added", entry),
    ]);
  }
  if (count === 0 && values.length === 0) console.error(`The list ${listLabel(list)} is empty.`);
  if (missing.size > 0) throw new Error(`the list ${listLabel(list)} has no entry ${[...missing].join(", nor ")}`);
}

function remarkOn(verb: string, change: LastChange): string {
  const text = describeChange(change);
  return text && `  (${verb} ${text})`;
}

function edit(
  name: string,
  flags: ListsFlags,
  create: boolean,
  change: (table: SqlListTable, list: ListName, options: ListEditOptions) => Promise<ListEditResult>,
): Promise<void> {
  return withRuleDatabase(flags, { create }, async ({ table, selection }) => {
    const list = { name, tenant: flags.tenant ?? selection.tenant };
    const result = await showingProgress("writing entries", (onProgress) =>
      change(table.lists, list, { ...authorshipOf(flags), onProgress }),
    );
    const counts = (["added", "changed", "removed"] as const)
      .filter((kind) => result[kind] > 0)
      .map((kind) => `${formatCount(result[kind])} ${kind}`);
    const facts = [...(result.created ? ["created"] : []), ...counts];
    say(flags, { ...list, ...result }, [`${listLabel(list)}: ${facts.join(", ") || "nothing changed"}`]);
  });
}

/** The flags apply to every entry that does not have its own data or expiry from the file. */
async function entriesGiven(
  values: string[],
  { file, entryData, expires }: ListsFlags,
): Promise<Map<string, ListEntry>> {
  if (values.length === 0 && file === undefined) throw new Error("name some values, or a file of them with --file");
  const given: ListEntry[] = [
    ...(file === undefined ? [] : (await readListFile(file)).values()),
    ...values.map((value) => ({ value })),
  ];
  const expiry = typedExpiry(given[0]?.value ?? "", expires);
  if (expiry !== undefined && expiry <= Date.now())
    warn(`the expiry ${expires} is in the past, so these entries do not apply to new events`);
  return new Map(
    given.map(({ value, data = entryData, expiresAt = expiry }) => [value, checkedEntry({ value, data, expiresAt })]),
  );
}
