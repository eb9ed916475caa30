import {
  type Dialect,
  quoteName,
  quoteTable,
  splitTable,
  type SqlConnection,
  type SqlSession,
} from "../sql/connection";
import { type Sql, sql } from "../sql/statement";

const REQUIRED = ["id", "version", "pattern"] as const;
const OPTIONAL = ["function", "tenant", "effective_at", "enabled", "author", "created_at", "comment"] as const;

export type ColumnName = (typeof REQUIRED)[number] | (typeof OPTIONAL)[number];

export interface Column {
  readonly name: string;
  readonly quoted: Sql;
  /** The database's own word, without a length. */
  readonly type: string;
  readonly mostCharacters?: number;
  readonly mostBytes?: number;
  /** False for MySQL's older character sets, which turn what they lack into question marks. */
  readonly holdsUnicode: boolean;
}

/** A rule table as it is now. */
export interface TableColumns {
  readonly dialect: Dialect;
  readonly name: string;
  readonly quoted: Sql;
  readonly columns: Record<(typeof REQUIRED)[number], Column> & Partial<Record<ColumnName, Column>>;
}

/** A table's columns by their names in lower case; none if it does not exist or cannot be read. */
export async function discoverColumns(session: SqlConnection, table: string): Promise<Map<string, Column>>;
export async function discoverColumns(
  session: SqlSession,
  table: string,
  dialect: Dialect,
): Promise<Map<string, Column>>;
export async function discoverColumns(
  session: SqlSession,
  table: string,
  dialect?: Dialect,
): Promise<Map<string, Column>> {
  dialect ??= await (session as SqlConnection).dialect();
  const columns = new Map<string, Column>();
  for (const [spelling, type, characters, bytes, charset] of await session.query(columnsQuery(dialect, table))) {
    const name = String(spelling).toLowerCase();
    columns.set(name, {
      name,
      quoted: quoteName(dialect, String(spelling)),
      type: String(type),
      mostCharacters: Number(characters) || undefined,
      mostBytes: Number(bytes) || undefined,
      holdsUnicode: charset === null || charset === "utf8mb4",
    });
  }
  return columns;
}

export async function discoverLayout(connection: SqlConnection, name: string): Promise<TableColumns> {
  const dialect = await connection.dialect();
  const found = await discoverColumns(connection, name);
  if (found.size === 0) {
    throw new Error(
      `the database has no table ${name} that this login can read: check the table's and the database's names`,
    );
  }
  const columns = Object.fromEntries([...REQUIRED, ...OPTIONAL].map((column) => [column, found.get(column)]));
  const missing = REQUIRED.filter((column) => !columns[column]);
  if (missing.length > 0) throw new Error(`the table ${name} has no column ${missing.join(", nor ")}`);
  return { dialect, name, quoted: quoteTable(dialect, name), columns: columns as TableColumns["columns"] };
}

/** Each column's name, type, most characters, most bytes and character set, in types that the Data API can return. */
function columnsQuery(dialect: Dialect, table: string): Sql {
  const { schema, name } = splitTable(table);
  switch (dialect) {
    case "mysql":
      return sql`
        SELECT CAST(column_name AS CHAR), CAST(data_type AS CHAR), CAST(character_maximum_length AS CHAR),
          CAST(character_octet_length AS CHAR), CAST(character_set_name AS CHAR)
        FROM information_schema.columns WHERE table_schema = ${schema ?? sql`DATABASE()`} AND table_name = ${name}`;
    case "postgres":
      return sql`
        SELECT CAST(attname AS text), format_type(atttypid, -1),
          CASE WHEN atttypid IN (to_regtype('varchar'), to_regtype('bpchar')) AND atttypmod > 4 THEN atttypmod - 4 END,
          CAST(NULL AS text), CAST(NULL AS text)
        FROM pg_attribute
        WHERE attrelid = to_regclass(${quoteTable(dialect, table).render(String)}) AND attnum > 0 AND NOT attisdropped`;
    case "sqlite":
      return sql`SELECT name, lower(type), NULL, NULL, NULL FROM pragma_table_xinfo(${name}, ${schema ?? "main"})`;
  }
}
