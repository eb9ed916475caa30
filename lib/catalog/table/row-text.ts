import { createTimeReader } from "../../formats/event-time";
import { LIMITS, overLimit } from "../../rule/model/limits";
import type { SourceRow } from "../candidate";
import type { Dialect } from "../sql/connection";
import { commaList, raw, type Sql, sql } from "../sql/statement";
import type { Column, TableColumns } from "./layout";

// The database turns a row into one text: a JSON list of its small columns, then its pattern. Whatever the columns'
// types, that text can be hashed there and cut into pieces, and every driver returns it alike.

/** No pattern within the limit on characters is longer. */
const MOST_BYTES = 4 * LIMITS.characters;
const BETWEEN = "\n";

export function rowText({ dialect, columns }: TableColumns): Sql {
  const text = (column?: Column): Sql => (column ? asText(dialect, plainValue(dialect, column)) : sql`NULL`);
  const bytes = sql`octet_length(${text(columns.pattern)})`;
  const { id, version, tenant, effective_at, enabled } = columns;
  const authorship = [columns.author, columns.created_at, columns.comment].map((column) =>
    column ? sql`SUBSTR(${text(column)}, 1, 1000)` : sql`NULL`,
  );
  const small = commaList([
    ...[id, version, columns.function, tenant, effective_at, enabled].map(text),
    bytes,
    ...authorship,
  ]);
  const pattern = sql`CASE WHEN ${bytes} <= ${raw(String(MOST_BYTES))} THEN ${text(columns.pattern)} ELSE '' END`;
  switch (dialect) {
    case "mysql":
      return sql`CONCAT(CONVERT(JSON_ARRAY(${small}) USING utf8mb4), CHAR(10 USING utf8mb4), ${pattern})`;
    case "postgres":
      return sql`(CAST(json_build_array(${small}) AS text) || chr(10) || ${pattern})`;
    case "sqlite":
      // As bytes, since the driver cuts text at a zero character and cannot take text that is not UTF-8.
      return sql`CAST(json_array(${small}) || char(10) || ${pattern} AS BLOB)`;
  }
}

export function asText(dialect: Dialect, value: Sql): Sql {
  return dialect === "mysql" ? sql`CONVERT(${value} USING utf8mb4)` : sql`CAST(${value} AS text)`;
}

/** A type that holds an instant becomes epoch milliseconds, so that the session's time zone does not matter. */
export function plainValue(dialect: Dialect, { quoted, type }: Column): Sql {
  if (dialect === "mysql") {
    if (type === "timestamp") return sql`ROUND(UNIX_TIMESTAMP(${quoted}) * 1000)`;
    if (type === "bit") return sql`${quoted} + 0`;
  } else if (dialect === "postgres") {
    if (type === "timestamp with time zone") return sql`round(extract(epoch FROM ${quoted}) * 1000)`;
    // JSON has times in ISO 8601 under every DateStyle.
    if (type === "timestamp without time zone" || type === "date")
      return sql`btrim(CAST(to_json(${quoted}) AS text), '"')`;
  }
  return quoted;
}

type Text = string | null;

/** `zone`, if given, is that of an `effective_at` which names none. */
export function parseRowText(text: string, zone?: string): SourceRow {
  const cut = text.indexOf(BETWEEN);
  const small = JSON.parse(text.slice(0, cut)) as [Text, Text, Text, Text, Text, Text, number | null, ...Text[]];
  const [id, version, name, tenant, time, enabled, bytes, author, createdAt, comment] = small;
  return {
    id: id ?? "",
    version: version?.trim() ? Number(version) : NaN,
    pattern: text.slice(cut + BETWEEN.length),
    function: name ?? undefined,
    tenant: tenant ?? undefined,
    effective_at: time === null ? undefined : timeOf(time, zone),
    enabled: enabled ?? undefined,
    author: author ?? undefined,
    created_at: createdAt === null ? undefined : timeOf(createdAt, zone ?? "UTC"),
    comment: comment ?? undefined,
    unread: bytes !== null && bytes > MOST_BYTES ? overLimit("bytes", bytes, MOST_BYTES) : undefined,
  };
}

export function timeOf(text: string, zone?: string): string | number {
  if (/^-?\d+(\.0*)?$/.test(text)) return Number(text);
  if (!zone) return text;
  const read = createTimeReader({ field: ["effective_at"], zone });
  try {
    return read({ effective_at: text });
  } catch {
    // It is refused with the rest of its row's faults.
    return text;
  }
}
