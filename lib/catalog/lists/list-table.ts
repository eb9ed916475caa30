import {
  type Dialect,
  isReplyTooLarge,
  quoteTable,
  siblingTable,
  splitTable,
  type SqlConnection,
  type SqlSession,
} from "../sql/connection";
import { commaList, raw, type Sql, sql, type SqlValue } from "../sql/statement";
import { type Column, discoverColumns } from "../table/layout";
import { asText, plainValue } from "../table/row-text";
import { LIST_TABLES } from "../table/schema";
import {
  InvalidListError,
  LIST_LIMITS,
  type ListChange,
  type ListEntry,
  type ListName,
  type ListSource,
  type ListState,
  type LoggedChanges,
  type LogPosition,
} from "./list-source";
import { expiryOf } from "./memory-lists";

const PAGE_ROWS = 5_000;

type TableName = keyof typeof LIST_TABLES;

/** The list tables as they are now. */
export interface ListLayout {
  readonly dialect: Dialect;
  readonly names: Record<TableName, string>;
  readonly quoted: Record<TableName, Sql>;
  readonly hasLists: boolean;
  readonly hasLog: boolean;
}

/** The lists beside a rule table. A database without the list tables has no lists. */
export class SqlListTable implements ListSource {
  constructor(
    readonly connection: SqlConnection,
    readonly ruleTable: string,
  ) {}

  async states(): Promise<ListState[]> {
    const layout = await this.layout();
    if (!layout.hasLists) return [];
    const { quoted, hasLog } = layout;
    const sameTenant = hasLog ? sql`e.tenant = l.tenant` : sql`COALESCE(e.tenant, '') = COALESCE(l.tenant, '')`;
    // Ordered, so that the database looks in the index and does not scan for a row that fits.
    const first = sql`SELECT 1 FROM ${quoted.entries} e WHERE ${sameTenant} AND e.list = l.name ORDER BY e.value LIMIT 1`;
    const rows = await this.connection.query(sql`
      SELECT l.name, l.tenant, (${first}), ${hasLog ? sql`v.version, v.stamp` : sql`0, 0`} FROM ${quoted.lists} l
      ${hasLog ? sql`LEFT JOIN ${quoted.versions} v ON v.tenant = l.tenant AND v.list = l.name` : sql``}`);
    return rows.map(([name, tenant, hasEntry, version, stamp]) => ({
      name: String(name),
      tenant: tenant ? String(tenant) : undefined,
      isEmpty: hasEntry === null,
      position: version ? positionOf(version, stamp) : undefined,
    }));
  }

  async *entries(list: ListName): AsyncGenerator<ListEntry[]> {
    for await (const rows of this.rows(list, this.connection, await this.layout())) yield rows.map(entryOf);
  }

  /** Pages of a list's rows: those of `entryColumns`, and then `more`. */
  async *rows(list: ListName, session: SqlSession, layout: ListLayout, more?: Sql): AsyncGenerator<SqlValue[][]> {
    const columns = entryColumns(layout.dialect, await discoverColumns(session, layout.names.entries, layout.dialect));
    const selected = more ? sql`${columns}, ${more}` : columns;
    const pager = new Pager(session);
    for (let after = sql`e.value IS NOT NULL`; ;) {
      const rows = await pager.read(sql`
        SELECT ${selected} FROM ${layout.quoted.entries} e WHERE ${isOf(list, layout, "e")} AND ${after} ORDER BY e.value`);
      yield rows;
      if (!pager.wasFull) return;
      after = sql`e.value > ${rows.at(-1)![0]}`;
    }
  }

  /**
   * Pages through the log, joined to the entries. A value that changes again comes again on a later page, and the last
   * page is one statement, so the result is the list's at the moment of that statement.
   */
  async changesSince(list: ListName, since: LogPosition): Promise<LoggedChanges | undefined> {
    const layout = await this.layout();
    const { dialect, quoted, names } = layout;
    if (!layout.hasLog) return undefined;
    const [row] = await this.connection.query(
      sql`SELECT version, stamp FROM ${quoted.versions} v WHERE ${isOf(list, layout, "v")}`,
    );
    const latest = row && positionOf(row[0], row[1]);
    if (!latest || latest.version - since.version >= LIST_LIMITS.loggedChanges) return undefined;
    if (latest.version === since.version && latest.stamp === since.stamp) return { changes: [], position: since };

    const selected = entryColumns(dialect, await discoverColumns(this.connection, names.entries, dialect));
    const changes = new Map<string, ListChange>();
    const pager = new Pager(this.connection);
    let position = since;
    do {
      // Each page starts with the row that the one before ended on, to show that the log has not overwritten it.
      const [first, ...rows] = await pager.read(sql`
        SELECT c.version, c.stamp, ${textOf(dialect, sql`c.value`)}, ${selected} FROM ${quoted.changes} c
        LEFT JOIN ${quoted.entries} e ON e.tenant = c.tenant AND e.list = c.list AND e.value = c.value
        WHERE ${isOf(list, layout, "c")} AND c.version >= ${position.version} ORDER BY c.version`);
      if (!first || Number(first[0]) !== position.version || String(first[1]) !== position.stamp) return undefined;
      for (const [version, stamp, value, ...entry] of rows) {
        if (Number(version) !== position.version + 1) return undefined;
        position = positionOf(version, stamp);
        changes.set(String(value), entry[0] === value ? entryOf(entry) : { value: String(value), removed: true });
      }
    } while (pager.wasFull);
    return position.version < latest.version ? undefined : { changes: [...changes.values()], position };
  }

  async layout(): Promise<ListLayout> {
    const dialect = await this.connection.dialect();
    const each = <T>(make: (name: string) => T): Record<TableName, T> =>
      Object.fromEntries(
        Object.entries(LIST_TABLES).map(([key, name]) => [key, make(siblingTable(this.ruleTable, name))]),
      ) as Record<TableName, T>;
    const found = (await this.connection.query(readableTablesQuery(dialect, this.ruleTable))).map(([name]) => name);
    const has = (...tables: TableName[]): boolean => tables.every((table) => found.includes(LIST_TABLES[table]));
    const quoted = each((name) => quoteTable(dialect, name));
    return {
      dialect,
      names: each(String),
      quoted,
      hasLists: has("lists", "entries"),
      hasLog: has("versions", "changes"),
    };
  }
}

/** Reads pages as large as a reply can be. */
class Pager {
  wasFull = false;
  private size = PAGE_ROWS;

  constructor(private readonly session: SqlSession) {}

  async read(query: Sql): Promise<SqlValue[][]> {
    for (;;) {
      try {
        const rows = await this.session.query(sql`${query} LIMIT ${raw(String(this.size))}`);
        this.wasFull = rows.length === this.size;
        return rows;
      } catch (error) {
        if (!isReplyTooLarge(error)) throw error;
        if (this.size <= 2) throw new InvalidListError("an entry is too large to be read");
        this.size = Math.ceil(this.size / 2);
      }
    }
  }
}

/** A table that someone made without the log may have nulls for no tenant. */
export function isOf({ name, tenant = "" }: ListName, { hasLog }: ListLayout, alias?: string): Sql {
  const table = raw(alias ? `${alias}.` : "");
  const orNull = tenant === "" && !hasLog ? sql`OR ${table}tenant IS NULL` : sql``;
  return sql`(${table}tenant = ${tenant} ${orNull}) AND ${table}list = ${name}`;
}

function positionOf(version: SqlValue, stamp: SqlValue): LogPosition {
  return { version: Number(version), stamp: String(stamp) };
}

/** SQLite's driver cuts text at a zero character, and bytes come whole. */
export function textOf(dialect: Dialect, value: Sql): Sql {
  return dialect === "sqlite" ? sql`CAST(${asText(dialect, value)} AS BLOB)` : asText(dialect, value);
}

/** The value, data and expiry of the entry `e`, as text. */
export function entryColumns(dialect: Dialect, columns: ReadonlyMap<string, Column>): Sql {
  const [data, expiry] = [columns.get("data"), columns.get("expires_at")];
  // A DATETIME is in the server's time zone, as NOW() is.
  const inUtc = expiry && sql`CONVERT_TZ(${expiry.quoted}, @@session.time_zone, '+00:00')`;
  const time = expiry && (dialect === "mysql" && expiry.type === "datetime" ? inUtc : plainValue(dialect, expiry));
  const texts = [sql`e.value`, data?.quoted, time].map((value) =>
    value ? textOf(dialect, value) : asText(dialect, sql`NULL`),
  );
  return commaList(texts);
}

export function entryOf([value, data, expiry]: SqlValue[]): ListEntry {
  return {
    value: String(value),
    data: data === null || data === "" ? undefined : String(data),
    expiresAt: expiry === "Infinity" ? undefined : expiryOf(String(value), expiry as string | null),
  };
}

function readableTablesQuery(dialect: Dialect, ruleTable: string): Sql {
  const { schema } = splitTable(ruleTable);
  const names = Object.values(LIST_TABLES);
  switch (dialect) {
    case "mysql":
      return sql`
        SELECT CAST(table_name AS CHAR) FROM information_schema.tables
        WHERE table_schema = ${schema ?? sql`DATABASE()`} AND table_name IN (${commaList(names)})`;
    case "postgres": {
      const ids = names.map(
        (name) => sql`to_regclass(${quoteTable(dialect, siblingTable(ruleTable, name)).render(String)})`,
      );
      return sql`SELECT CAST(relname AS text) FROM pg_class WHERE oid IN (${commaList(ids)}) AND has_table_privilege(oid, 'SELECT')`;
    }
    case "sqlite":
      return sql`SELECT name FROM sqlite_master WHERE name IN (${commaList(names)})`;
  }
}
