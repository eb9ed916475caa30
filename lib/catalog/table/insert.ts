import { overLimit } from "../../core/text";
import { ruleKey } from "../candidate";
import { type Authorship, type NewVersion, PublishConflictError, type VersionToInsert } from "../rule-source";
import type { Dialect, SqlConnection, SqlSession } from "../sql/connection";
import { commaList, raw, type Sql, sql, type SqlValue, valueRows } from "../sql/statement";
import type { Column, ColumnName, TableColumns } from "./layout";
import { asText } from "./row-text";

const LOCK_SECONDS = 14;
/** The Data API takes 64 KB of SQL, and 4 MB in a request. */
const BATCH = { rows: 100, characters: 500_000 };
const IDS_IN_QUERY = 250;

export type Cells = (readonly [Column, Sql])[];

/**
 * Inserts all the versions in one transaction, unless the table has any of them, or a higher one, by now. The table may
 * have no key to refuse a second publisher, so publishers take turns under a lock.
 */
export async function insertVersions(
  connection: SqlConnection,
  layout: TableColumns,
  versions: readonly VersionToInsert[],
  onProgress?: (inserted: number) => void,
): Promise<void> {
  const rows = versions.map((version) => cellsOf(layout, version));
  await connection.transaction((session) =>
    whileLocked(session, layout.dialect, async () => {
      await refuseConflicts(session, layout, versions);
      await insertRows(session, layout.quoted, rows, onProgress);
    }),
  );
}

/** An SQLite transaction is the only writer already. */
async function whileLocked(session: SqlSession, dialect: Dialect, work: () => Promise<void>): Promise<void> {
  if (dialect === "postgres")
    await session.query(sql`SELECT 1 FROM pg_advisory_xact_lock(hashtext('lambda-cep publish'))`);
  if (dialect !== "mysql") return work();
  const [[locked]] = await session.query(sql`SELECT GET_LOCK('lambda-cep publish', ${raw(String(LOCK_SECONDS))})`);
  if (Number(locked) !== 1) throw new Error(`another publisher has held the table for ${LOCK_SECONDS} seconds`);
  try {
    await work();
  } finally {
    await session.query(sql`SELECT RELEASE_LOCK('lambda-cep publish')`);
  }
}

async function refuseConflicts(
  session: SqlSession,
  layout: TableColumns,
  versions: readonly VersionToInsert[],
): Promise<void> {
  const { dialect, quoted, columns } = layout;
  const lowest = new Map<string, VersionToInsert>();
  for (const next of versions.toSorted((a, b) => a.version - b.version)) {
    if (!lowest.has(ruleKey(next))) lowest.set(ruleKey(next), next);
  }
  const id = asText(dialect, columns.id.quoted);
  const tenant = columns.tenant ? asText(dialect, columns.tenant.quoted) : sql`''`;
  const version = sql`CAST(${columns.version.quoted} AS DECIMAL(26, 6))`;
  // MySQL's named lock is released before the commit, so this read must itself wait for that publisher's rows.
  const lock = dialect === "mysql" ? sql`LOCK IN SHARE MODE` : sql``;
  const wanted = [...lowest.values()];
  for (let start = 0; start < wanted.length; start += IDS_IN_QUERY) {
    const batch = wanted.slice(start, start + IDS_IN_QUERY);
    const found = await session.query(sql`
      SELECT ${id}, ${tenant}, ${version} FROM ${quoted}
      WHERE ${version} >= ${batch[0].version} AND ${id} IN (${commaList(batch.map((next) => next.id))}) ${lock}`);
    // Ids differ by case, whatever the column's collation says, so they are compared here.
    for (const [foundId, foundTenant, foundVersion] of found) {
      const next = lowest.get(ruleKey({ id: String(foundId), tenant: foundTenant as string | null }));
      if (next && Number(foundVersion) >= next.version) throw new PublishConflictError(next.id, next.version - 1);
    }
  }
}

/** Inserts rows in few statements. Those with the same columns go together. */
export async function insertRows(
  session: SqlSession,
  table: Sql,
  rows: Iterable<Cells>,
  onProgress?: (inserted: number) => void,
  mostRows = BATCH.rows,
): Promise<void> {
  const batches = new Map<string, { rows: Cells[]; characters: number }>();
  let inserted = 0;
  const flush = async (names: string): Promise<void> => {
    const batch = batches.get(names)!.rows;
    batches.delete(names);
    const columns = commaList(batch[0].map(([column]) => column.quoted));
    await session.execute(
      sql`INSERT INTO ${table} (${columns}) VALUES ${valueRows(batch.map((cells) => cells.map(([, value]) => value)))}`,
    );
    onProgress?.((inserted += batch.length));
  };
  for (const cells of rows) {
    let [names, characters] = ["", 0];
    for (const [column, { values }] of cells) {
      names += `${column.name} `;
      for (const value of values) characters += String(value).length;
    }
    if (!batches.has(names)) batches.set(names, { rows: [], characters: 0 });
    const batch = batches.get(names)!;
    batch.characters += characters;
    if (batch.rows.push(cells) >= mostRows || batch.characters >= BATCH.characters) await flush(names);
  }
  for (const names of [...batches.keys()]) await flush(names);
}

function cellsOf(layout: TableColumns, next: VersionToInsert): Cells {
  const { dialect, columns } = layout;
  const values: Partial<Record<ColumnName, SqlValue>> = {
    id: next.id,
    version: next.version,
    pattern: columns.pattern.holdsUnicode ? next.pattern : escapeUnicode(next),
    function: next.function,
    tenant: next.tenant,
    effective_at: next.effectiveAt,
    enabled: next.enabled ?? (columns.enabled && true),
  };
  const cells = (Object.keys(values) as ColumnName[]).flatMap((name): Cells => {
    const [column, value] = [columns[name], values[name]];
    if (value === undefined) return [];
    if (!column) throw new Error(`the table ${layout.name} has no column ${name}: lambda-cep rules migrate adds it`);
    if (typeof value === "string") checkFit(name, column, value);
    return [[column, name === "effective_at" ? timeCell(layout, column, Number(value)) : cell(dialect, column, value)]];
  });
  return [...cells, ...authorshipCells(dialect, { ...columns, time: columns.created_at }, next)];
}

/** Fills those of the columns that the table has. One of an unexpected type is the user's own, and is left alone. */
export function authorshipCells(
  dialect: Dialect,
  columns: Partial<Record<"author" | "comment" | "time", Column>>,
  authorship: Authorship,
): Cells {
  const cells: Cells = [];
  for (const name of ["author", "comment"] as const) {
    const [column, value] = [columns[name], authorship[name]];
    if (!column || !value || !/char|text|^$/.test(column.type)) continue;
    if (name === "comment") checkFit(name, column, value);
    cells.push([column, sql`${value.slice(0, column.mostCharacters)}`]);
  }
  const { time } = columns;
  if (time && (dialect === "sqlite" ? !/int|real/.test(time.type) : /char|text/.test(time.type))) {
    cells.push([time, sql`${new Date().toISOString()}`]);
  } else if (time && /timestamp|datetime/.test(time.type)) cells.push([time, sql`CURRENT_TIMESTAMP(3)`]);
  return cells;
}

/** Outside strict mode, which is how RDS comes, MySQL cuts a value short and only warns. */
export function checkFit(name: string, column: Column, text: string): void {
  const { mostCharacters = Infinity, mostBytes = Infinity, holdsUnicode } = column;
  if (text.length <= mostCharacters && 3 * text.length <= mostBytes) return;
  const [characters, bytes] = [[...text].length, holdsUnicode ? Buffer.byteLength(text) : text.length];
  if (characters <= mostCharacters && bytes <= mostBytes) return;
  const excess =
    characters > mostCharacters
      ? overLimit("characters", characters, mostCharacters)
      : overLimit("bytes", bytes, mostBytes);
  throw new Error(`the column ${name} is too narrow, with ${excess}: widen it`);
}

/** In JSON such characters occur only within strings, where an escape means the same. In YAML it would not. */
function escapeUnicode({ id, pattern }: NewVersion): string {
  const escaped = pattern.replace(
    /[\u0080-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  if (escaped === pattern || /^\s*\{\s*"/.test(pattern)) return escaped;
  throw new Error(`rule ${id} has characters that the column pattern may lose: convert the table to utf8mb4`);
}

/** PostgreSQL takes a parameter only in its column's own type. */
export function cell(dialect: Dialect, { type }: Column, value: SqlValue): Sql {
  const plain = typeof value === "boolean" ? Number(value) : value;
  return dialect === "postgres" ? sql`CAST(${String(plain)} AS ${raw(type)})` : sql`${plain}`;
}

export function timeCell({ dialect, name }: Pick<TableColumns, "dialect" | "name">, column: Column, time: number): Sql {
  const { type } = column;
  if (/int|numeric|decimal/.test(type)) return cell(dialect, column, time);
  if (dialect === "mysql" && type === "timestamp") return sql`FROM_UNIXTIME(${time} / 1000)`;
  if (dialect === "sqlite" || /char|text|with time zone/.test(type))
    return cell(dialect, column, new Date(time).toISOString());
  throw new Error(
    `${column.name} in ${name} is a ${type}, whose zone is each reader's setting: insert the row with SQL, ` +
      `or make the column a ${dialect === "mysql" ? "TIMESTAMP" : "timestamptz"}`,
  );
}
