import { overLimit } from "../../rule/model/limits";
import { type NewVersion, PublishConflictError } from "../rule-source";
import type { SqlConnection, SqlSession } from "../sql/connection";
import { commaList, raw, type Sql, sql, type SqlValue } from "../sql/statement";
import type { Column, ColumnName, Layout } from "./layout";
import { asText } from "./row-text";

const LOCK_SECONDS = 10;

/**
 * Inserts the version after `latest`, unless the table has a higher one by now. The table may have no key to refuse a
 * second publisher, so publishers take turns under a lock.
 */
export async function insertVersion(
  connection: SqlConnection,
  layout: Layout,
  next: NewVersion,
  latest: number,
): Promise<void> {
  const cells = cellsOf(layout, next, latest + 1);
  const insert = async (session: SqlSession): Promise<void> => {
    const inserted = await session.execute(sql`
      INSERT INTO ${layout.quoted} (${commaList(cells.map(([column]) => column.quoted))})
      SELECT ${commaList(cells.map(([, value]) => value))} FROM (SELECT 1) AS one
      WHERE NOT EXISTS (${higherVersions(layout, next, latest)})`);
    if (inserted === 0) throw new PublishConflictError(next.id, latest);
  };
  // SQLite runs one writing statement at a time.
  if (layout.dialect === "sqlite") return insert(connection);

  await connection.transaction(async (session) => {
    if (layout.dialect === "postgres") {
      await session.query(sql`SELECT 1 FROM pg_advisory_xact_lock(hashtext('lambda-cep publish'))`);
      return insert(session);
    }
    const [[locked]] = await session.query(sql`SELECT GET_LOCK('lambda-cep publish', ${raw(String(LOCK_SECONDS))})`);
    if (Number(locked) !== 1) throw new Error(`another publisher has held the table for ${LOCK_SECONDS} seconds`);
    try {
      await insert(session);
    } finally {
      await session.query(sql`SELECT RELEASE_LOCK('lambda-cep publish')`);
    }
  });
}

function higherVersions({ dialect, quoted, columns }: Layout, { id, tenant = "" }: NewVersion, latest: number): Sql {
  // Ids differ by case, whatever the column's collation says.
  const exact = (text: Sql): Sql => (dialect === "mysql" ? sql`CAST(${text} AS BINARY)` : text);
  const is = (column: Column, value: string): Sql =>
    sql`${exact(sql`COALESCE(${asText(dialect, column.quoted)}, '')`)} = ${exact(sql`${value}`)}`;
  const sameTenant = columns.tenant ? sql`AND ${is(columns.tenant, tenant)}` : sql``;
  // MySQL's lock is let go before the commit. A locking read waits for that row all the same.
  const lock = dialect === "mysql" ? sql`LOCK IN SHARE MODE` : sql``;
  return sql`
    SELECT 1 FROM ${quoted}
    WHERE ${is(columns.id, id)} ${sameTenant} AND CAST(${columns.version.quoted} AS DECIMAL(20)) > ${latest} ${lock}`;
}

function cellsOf(layout: Layout, next: NewVersion, version: number): [Column, Sql][] {
  const { columns } = layout;
  const values: Record<ColumnName, SqlValue | undefined> = {
    id: next.id,
    version,
    pattern: columns.pattern.holdsUnicode ? next.pattern : escapeUnicode(next.pattern),
    function: next.function,
    tenant: next.tenant,
    effective_at: next.effectiveAt,
    enabled: next.enabled ?? (columns.enabled && true),
  };
  return (Object.keys(values) as ColumnName[]).flatMap((name): [Column, Sql][] => {
    const [column, value] = [columns[name], values[name]];
    if (value === undefined) return [];
    if (!column) throw new Error(`the table ${layout.name} has no column ${name}`);
    if (typeof value === "string") checkFit(name, column, value);
    return [[column, name === "effective_at" ? timeCell(layout, column, Number(value)) : cell(layout, column, value)]];
  });
}

/** Outside strict mode, which is how RDS comes, MySQL cuts a value short and only warns. */
function checkFit(
  name: string,
  { mostCharacters = Infinity, mostBytes = Infinity, holdsUnicode }: Column,
  text: string,
): void {
  const [characters, bytes] = [[...text].length, holdsUnicode ? Buffer.byteLength(text) : text.length];
  if (characters <= mostCharacters && bytes <= mostBytes) return;
  const excess =
    characters > mostCharacters
      ? overLimit("characters", characters, mostCharacters)
      : overLimit("bytes", bytes, mostBytes);
  throw new Error(`the column ${name} is too narrow, with ${excess}: widen it`);
}

/** Such characters occur only within JSON's strings, where an escape means the same. */
function escapeUnicode(json: string): string {
  return json.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** PostgreSQL takes a parameter only in its column's own type. */
function cell({ dialect }: Layout, { type }: Column, value: SqlValue): Sql {
  const plain = typeof value === "boolean" ? Number(value) : value;
  return dialect === "postgres" ? sql`CAST(${String(plain)} AS ${raw(type)})` : sql`${plain}`;
}

function timeCell(layout: Layout, column: Column, time: number): Sql {
  const { dialect, name } = layout;
  const { type } = column;
  if (/int|numeric|decimal/.test(type)) return cell(layout, column, time);
  if (dialect === "mysql" && type === "timestamp") return sql`FROM_UNIXTIME(${time} / 1000)`;
  if (dialect === "sqlite" || /char|text|with time zone/.test(type))
    return cell(layout, column, new Date(time).toISOString());
  throw new Error(
    `effective_at in ${name} is a ${type}, whose zone is each reader's setting: insert the row with SQL, ` +
      `or make the column a ${dialect === "mysql" ? "TIMESTAMP" : "timestamptz"}`,
  );
}
