import type { Authorship } from "../rule-source";
import { commaList, raw, type Sql, sql, type SqlValue } from "../sql/statement";
import { type Column, discoverColumns } from "../table/layout";
import { asText, plainValue, timeOf } from "../table/row-text";
import { type ListEntry, listKey, type ListName } from "./list-source";
import { entryColumns, entryOf, isOf, type ListLayout, type SqlListTable } from "./list-table";

/** Who last changed something, where the table records that. */
export interface LastChange extends Authorship {
  readonly time?: string | number;
}

export interface ListSummary extends ListName, LastChange {
  /** Expired ones included. */
  readonly entries: number;
}

/** Every list, in the order of their names. It counts their entries, so it is not for a poll. */
export async function summarizeLists(table: SqlListTable): Promise<ListSummary[]> {
  const layout = await table.layout();
  if (!layout.hasLists) return [];
  const { quoted, names } = layout;
  const rows = await table.connection.query(sql`
    SELECT name, tenant, ${changeColumns(layout, await discoverColumns(table.connection, names.lists), "changed_at")}
    FROM ${quoted.lists}`);
  const summaries: ListSummary[] = [];
  for (const [name, tenant, ...change] of rows) {
    const list = { name: String(name), tenant: tenant ? String(tenant) : undefined };
    const [[count]] = await table.connection.query(
      sql`SELECT COUNT(*) FROM ${quoted.entries} WHERE ${isOf(list, layout)}`,
    );
    summaries.push({ ...list, entries: Number(count), ...changeOf(change) });
  }
  return summaries.sort((a, b) => (listKey(a) < listKey(b) ? -1 : 1));
}

/** A list's entries in the order of their values, with who added each. `only` names the values to look up. */
export async function* listEntries(
  table: SqlListTable,
  list: ListName,
  only: readonly string[] = [],
): AsyncGenerator<ListEntry & LastChange> {
  const layout = await table.layout();
  const columns = await discoverColumns(table.connection, layout.names.entries);
  const more = changeColumns(layout, columns, "created_at");
  const lookUp = (): Promise<SqlValue[][]> =>
    table.connection.query(sql`
      SELECT ${entryColumns(layout.dialect, columns)}, ${more} FROM ${layout.quoted.entries} e
      WHERE ${isOf(list, layout, "e")} AND e.value IN (${commaList(only)}) ORDER BY e.value`);
  for await (const rows of only.length > 0 ? [await lookUp()] : table.rows(list, table.connection, layout, more)) {
    for (const row of rows) yield { ...entryOf(row), ...changeOf(row.slice(3)) };
  }
}

/** One page of the entries whose values hold a text, in any case. `after` is the last value of the page before. */
export async function searchEntries(
  table: SqlListTable,
  list: ListName,
  { text, after, limit }: { readonly text: string; readonly after?: string; readonly limit: number },
): Promise<(ListEntry & LastChange)[]> {
  const layout = await table.layout();
  const { dialect, quoted, names } = layout;
  const columns = await discoverColumns(table.connection, names.entries);
  const like = `%${text.replace(/[!%_]/g, "!$&")}%`;
  const holds = text === "" ? sql`` : sql`AND LOWER(${asText(dialect, sql`e.value`)}) LIKE LOWER(${like}) ESCAPE '!'`;
  const rows = await table.connection.query(sql`
    SELECT ${entryColumns(dialect, columns)}, ${changeColumns(layout, columns, "created_at")} FROM ${quoted.entries} e
    WHERE ${isOf(list, layout, "e")} ${holds} ${after === undefined ? sql`` : sql`AND e.value > ${after}`}
    ORDER BY e.value LIMIT ${raw(String(limit))}`);
  return rows.map((row) => ({ ...entryOf(row), ...changeOf(row.slice(3)) }));
}

function changeColumns({ dialect }: ListLayout, columns: ReadonlyMap<string, Column>, time: string): Sql {
  const found = ["author", time, "comment"].map((name) => columns.get(name));
  return commaList(found.map((column) => asText(dialect, column ? plainValue(dialect, column) : raw("NULL"))));
}

function changeOf([author, time, comment]: SqlValue[]): LastChange {
  return {
    author: author ? String(author) : undefined,
    time: time ? timeOf(String(time), "UTC") : undefined,
    comment: comment ? String(comment) : undefined,
  };
}
