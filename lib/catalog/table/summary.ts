import { createHash } from "node:crypto";
import type { SqlConnection } from "../sql/connection";
import { type Sql, sql } from "../sql/statement";
import type { TableColumns } from "./layout";
import { asText, rowText } from "./row-text";

// A table's summary is the count of its rows and the sum of their digests' first 60 bits. It needs no key and no order,
// and comes out the same in the database and from the rows read, so it shows whether those are the table's rows.

export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}

/** A subquery with each row's `body` and `digest`. Not for SQLite, which has no hash function. */
export function digested(layout: TableColumns): Sql {
  const body = rowText(layout);
  const hash =
    layout.dialect === "mysql" ? sql`SHA2(${body}, 256)` : sql`encode(sha256(convert_to(${body}, 'UTF8')), 'hex')`;
  return sql`(SELECT ${body} AS body, SUBSTRING(${hash}, 1, 32) AS digest FROM ${layout.quoted}) AS digested`;
}

export async function querySummary(connection: SqlConnection, layout: TableColumns): Promise<string> {
  const bits =
    layout.dialect === "mysql"
      ? sql`CAST(CONV(SUBSTRING(digest, 1, 15), 16, 10) AS UNSIGNED)`
      : sql`CAST(CAST('x' || SUBSTRING(digest, 1, 15) AS bit(60)) AS bigint)`;
  const [[count, sum]] = await connection.query(
    sql`SELECT COUNT(*), ${asText(layout.dialect, sql`SUM(${bits})`)} FROM ${digested(layout)}`,
  );
  return `${count} ${sum ?? 0}`;
}

/** Takes a digest for each row, repeated where rows are. */
export function summaryOf(digests: readonly string[]): string {
  return `${digests.length} ${digests.reduce((sum, digest) => sum + BigInt(`0x${digest.slice(0, 15)}`), 0n)}`;
}
