// What the `lists` command does to the list tables. Each edit is one transaction, and writes only the entries that
// differ, so loading a large file again costs the deployment no more than its changes.
import { isDeepStrictEqual } from "node:util";
import { parseJson } from "../../core/json";
import { didYouMean } from "../../core/nearest";
import { overLimit, pastLimit } from "../../core/text";
import type { Authorship } from "../rule-source";
import type { SqlSession } from "../sql/connection";
import { commaList, type Sql, sql, type SqlValue } from "../sql/statement";
import { authorshipCells, cell, type Cells, checkFit, insertRows, timeCell } from "../table/insert";
import { type Column, discoverColumns } from "../table/layout";
import { migrate } from "../table/migration";
import { namesOfLists } from "../validation";
import { checkedEntry, InvalidListError, LIST_LIMITS, type ListEntry, listLabel, type ListName } from "./list-source";
import { entryColumns, entryOf, isOf, type ListLayout, type SqlListTable } from "./list-table";
import { lineOf } from "./segments";
import { withoutLog } from "./unlogged";

const BATCH_ROWS = 400;

export interface ListEditOptions extends Authorship {
  /** Hears how many of the entries that differ have been written. */
  readonly onProgress?: (done: number, total: number) => void;
}

export interface ListEditResult {
  readonly created: boolean;
  readonly added: number;
  readonly changed: number;
  readonly removed: number;
}

/** Makes the list hold exactly these entries. It creates the list, and the list tables, if they are missing. */
export async function replaceList(
  table: SqlListTable,
  list: ListName,
  entries: ReadonlyMap<string, ListEntry>,
  options: ListEditOptions = {},
): Promise<ListEditResult> {
  if (entries.size > LIST_LIMITS.entries)
    throw new InvalidListError(overLimit("entries", entries.size, LIST_LIMITS.entries));
  let bytes = 0;
  for (const entry of entries.values()) bytes += lineOf(entry).length;
  if (bytes > LIST_LIMITS.bytes) throw new InvalidListError(overLimit("bytes", bytes, LIST_LIMITS.bytes));
  return edit(table, list, options, (editor) => editor.apply(editor.allEntries(), entries));
}

/** Adds entries, each in place of any that has its value. It creates the list if it is missing. */
export function addToList(
  table: SqlListTable,
  list: ListName,
  entries: ReadonlyMap<string, ListEntry>,
  options: ListEditOptions = {},
): Promise<ListEditResult> {
  return edit(table, list, options, (editor) => editor.apply(editor.entriesOf([...entries.keys()]), entries));
}

export async function removeFromList(
  table: SqlListTable,
  list: ListName,
  values: readonly string[],
  options: ListEditOptions = {},
): Promise<ListEditResult> {
  await requireList(table, list);
  return edit(table, list, options, (editor) => editor.apply(editor.entriesOf([...new Set(values)]), new Map()));
}

export async function requireList(table: SqlListTable, list: ListName): Promise<void> {
  const names = namesOfLists(await table.states(), list.tenant);
  if (!names.includes(list.name)) throw new Error(`there is no list ${listLabel(list)}${didYouMean(list.name, names)}`);
}

async function edit(
  table: SqlListTable,
  list: ListName,
  options: ListEditOptions,
  change: (editor: ListEditor) => Promise<Omit<ListEditResult, "created">>,
): Promise<ListEditResult> {
  const { name, tenant = "" } = list;
  const longest = Math.max(name.length, tenant.length);
  if (name.trim() === "") throw new Error("a list needs a name");
  if (longest > LIST_LIMITS.nameCharacters)
    throw new Error(pastLimit("the name is too long", longest, "characters", LIST_LIMITS.nameCharacters));
  if (!(await table.layout()).hasLists) await migrate(table.connection, table.ruleTable, { listsOnly: true });

  const layout = await table.layout();
  const listColumns = await discoverColumns(table.connection, layout.names.lists);
  const columns = await discoverColumns(table.connection, layout.names.entries);
  const attempt = (): Promise<ListEditResult> =>
    table.connection.transaction(async (session) => {
      const editor = new ListEditor(table, session, { ...layout, columns, listColumns }, list, options);
      const created = await editor.lockOrCreate();
      const counts = await change(editor);
      if (!created && counts.added + counts.changed + counts.removed > 0) await editor.recordAuthor();
      return { created, ...counts };
    });
  // Of two who create the list at once, one fails, and then finds it there.
  return attempt().catch((error: Error) =>
    /duplicate|deadlock/i.test(error.message) ? attempt() : Promise.reject(error),
  );
}

interface EditorLayout extends ListLayout {
  /** Of the entries' table. */
  readonly columns: ReadonlyMap<string, Column>;
  readonly listColumns: ReadonlyMap<string, Column>;
}

class ListEditor {
  private readonly isTheList: Sql;

  constructor(
    private readonly table: SqlListTable,
    private readonly session: SqlSession,
    private readonly layout: EditorLayout,
    private readonly list: ListName,
    private readonly options: ListEditOptions,
  ) {
    this.isTheList = sql`COALESCE(tenant, '') = ${list.tenant ?? ""} AND name = ${list.name}`;
  }

  /** Editors of one list take turns, by the lock on its row. Tells whether the list is new. */
  async lockOrCreate(): Promise<boolean> {
    const { dialect, quoted, listColumns } = this.layout;
    const lock = dialect === "sqlite" ? sql`` : sql`FOR UPDATE`;
    if ((await this.session.query(sql`SELECT 1 FROM ${quoted.lists} WHERE ${this.isTheList} ${lock}`)).length > 0)
      return false;
    const { name, tenant = "" } = this.list;
    const cells = [...this.cells(listColumns, { name, tenant }), ...this.authorship(listColumns, "changed_at")];
    await insertRows(this.session, quoted.lists, [cells]);
    return true;
  }

  async recordAuthor(): Promise<void> {
    const { quoted, listColumns } = this.layout;
    const cells = this.authorship(listColumns, "changed_at");
    const comment = listColumns.get("comment");
    if (comment && !this.options.comment) cells.push([comment, sql`NULL`]);
    const settings = cells.map(([column, value]) => sql`${column.quoted} = ${value}`);
    if (cells.length > 0)
      await this.session.execute(sql`UPDATE ${quoted.lists} SET ${commaList(settings)} WHERE ${this.isTheList}`);
  }

  /** An entry that is not valid is still read, so that an edit can replace it. */
  async *allEntries(): AsyncGenerator<readonly ListEntry[]> {
    for await (const rows of this.table.rows(this.list, this.session, this.layout)) yield rows.map(entryOrInvalid);
  }

  async *entriesOf(values: readonly string[]): AsyncGenerator<readonly ListEntry[]> {
    const { dialect, quoted, columns } = this.layout;
    // A reply of the Data API holds this many entries of the largest size.
    for (const batch of batches(values, this.table.connection.boundsReplies ? 30 : BATCH_ROWS)) {
      const rows = await this.session.query(sql`
        SELECT ${entryColumns(dialect, columns)} FROM ${quoted.entries} e
        WHERE ${isOf(this.list, this.layout, "e")} AND e.value IN (${commaList(batch)})`);
      yield rows.map(entryOrInvalid);
    }
  }

  /** Replaces the `present` entries with the `wanted` ones. */
  async apply(
    present: AsyncIterable<readonly ListEntry[]>,
    wanted: ReadonlyMap<string, ListEntry>,
  ): Promise<Omit<ListEditResult, "created">> {
    const toInsert = new Map(wanted);
    const toDelete: string[] = [];
    for await (const page of present) {
      for (const { value, data, expiresAt } of page) {
        const entry = wanted.get(value);
        if (entry && entry.expiresAt === expiresAt && isSameJson(entry.data, data)) toInsert.delete(value);
        else toDelete.push(value);
      }
    }

    // In the order of the index, they are written to few pages at a time.
    const inserts = [...toInsert.keys()].sort().map((value) => toInsert.get(value)!);
    const total = toDelete.length + inserts.length;
    /** Makes some of the changes, of which the deletions come first. */
    const write = (session: SqlSession, from: number, to: number): Promise<void> => {
      const [first, end] = [from, to].map((index) => Math.max(0, index - toDelete.length));
      const onProgress = (done: number): void => this.options.onProgress?.(from + done, total);
      return this.write(session, toDelete.slice(from, to), inserts.slice(first, end), onProgress);
    };
    const unlogged = Math.max(0, total - LIST_LIMITS.loggedChanges - 1);
    if (unlogged > 0) await withoutLog(this.session, this.layout.dialect, (session) => write(session, 0, unlogged));
    await write(this.session, unlogged, total);

    const changed = toDelete.filter((value) => wanted.has(value)).length;
    return { added: toInsert.size - changed, changed, removed: toDelete.length - changed };
  }

  private async write(
    session: SqlSession,
    deletions: readonly string[],
    inserts: readonly ListEntry[],
    onProgress: (done: number) => void,
  ): Promise<void> {
    const { list, layout } = this;
    const { quoted, columns } = layout;
    let deleted = 0;
    for (const batch of batches(deletions, BATCH_ROWS)) {
      await session.execute(
        sql`DELETE FROM ${quoted.entries} WHERE ${isOf(list, layout)} AND value IN (${commaList(batch)})`,
      );
      onProgress((deleted += batch.length));
    }
    const shared = [
      ...this.cells(columns, { list: list.name, tenant: list.tenant ?? "" }),
      ...this.authorship(columns, "created_at"),
    ];
    await insertRows(
      session,
      quoted.entries,
      this.rowsOf(inserts, shared),
      (inserted) => onProgress(deleted + inserted),
      BATCH_ROWS,
    );
  }

  private *rowsOf(entries: Iterable<ListEntry>, shared: Cells): Generator<Cells> {
    const { columns } = this.layout;
    for (const { value, data, expiresAt } of entries) {
      const cells = [...shared, ...this.cells(columns, { value, data })];
      if (expiresAt !== undefined) cells.push(this.expiryCell(columnOf(columns, "expires_at"), expiresAt));
      yield cells;
    }
  }

  private expiryCell(column: Column, time: number): Cells[number] {
    const { dialect, names } = this.layout;
    if (dialect !== "mysql" || column.type !== "datetime")
      return [column, timeCell({ dialect, name: names.entries }, column, time)];
    const inUtc = new Date(time).toISOString().replace("T", " ").slice(0, -1);
    return [column, sql`CONVERT_TZ(CAST(${inUtc} AS DATETIME(3)), '+00:00', @@session.time_zone)`];
  }

  private cells(columns: ReadonlyMap<string, Column>, values: Record<string, string | undefined>): Cells {
    const cells: Cells = [];
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) continue;
      const column = columnOf(columns, name);
      checkFit(name, column, value);
      cells.push([column, /char|text/.test(column.type) ? sql`${value}` : cell(this.layout.dialect, column, value)]);
    }
    return cells;
  }

  private authorship(columns: ReadonlyMap<string, Column>, time: string): Cells {
    const found = { author: columns.get("author"), comment: columns.get("comment"), time: columns.get(time) };
    return authorshipCells(this.layout.dialect, found, this.options);
  }
}

function columnOf(columns: ReadonlyMap<string, Column>, name: string): Column {
  const column = columns.get(name);
  if (column) return column;
  throw new Error(`the list tables have no column ${name}: lambda-cep rules migrate adds it`);
}

/** An invalid entry gets an expiry that equals no other. */
function entryOrInvalid(row: SqlValue[]): ListEntry {
  try {
    return checkedEntry(entryOf(row));
  } catch (error) {
    if (error instanceof InvalidListError) return { value: String(row[0]), expiresAt: NaN };
    throw error;
  }
}

/** MySQL's JSON type puts an object's fields in an order of its own. */
function isSameJson(a: string | undefined, b: string | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && isDeepStrictEqual(parseJson(a), parseJson(b)));
}

function* batches<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
