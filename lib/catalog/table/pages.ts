import { isReplyTooLarge, type SqlConnection } from "../sql/connection";
import { commaList, raw, sql } from "../sql/statement";
import type { TableColumns } from "./layout";
import { digested, querySummary, summaryOf } from "./summary";

/** A reply holds 1 MiB, and JSON's escapes can make ordinary text three times as long. */
const PAGE_BYTES = 300_000;
const PAGE_ROWS = 500;
/** About 100 bytes each in a reply. */
const LISTED_ROWS = 8_000;
/** A row holds 64 KB, and a character takes up to four bytes. */
const ROW_BYTES = 60_000;
const PIECE = ROW_BYTES / 4;
/** In one reply, even if each character becomes twelve bytes of escapes. */
const PIECES = 5;
const ATTEMPTS = 5;

interface Listed {
  readonly digest: string;
  readonly copies: number;
  readonly bytes: number;
}

/**
 * Reads a table through replies of bounded size. A table may have no key to page by, and may change between pages, so
 * rows are named by their digests: list those, then fetch the texts that are not in `texts` yet and put them there.
 * Gives a digest for each row that the table had at one moment.
 */
export async function readInPages(
  connection: SqlConnection,
  layout: TableColumns,
  texts: Map<string, string>,
): Promise<string[]> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const listed = await list(connection, layout);
    const digests = listed.flatMap(({ digest, copies }) => Array<string>(copies).fill(digest));
    // One statement sees one moment; several may not have.
    if (listed.length >= LISTED_ROWS && summaryOf(digests) !== (await querySummary(connection, layout))) continue;

    const wanted = listed.filter(({ digest }) => !texts.has(digest));
    for (const page of pagesOf(wanted.filter(({ bytes }) => bytes <= ROW_BYTES))) {
      await fetchWhole(connection, layout, page, texts);
    }
    for (const row of wanted.filter(({ bytes }) => bytes > ROW_BYTES)) {
      await fetchInPieces(connection, layout, row, texts);
    }
    // A row that was edited or deleted since the listing is not found under its digest.
    if (wanted.every(({ digest }) => texts.has(digest))) return digests;
  }
  throw new Error(`the table ${layout.name} changed during each of ${ATTEMPTS} attempts to read it`);
}

async function list(connection: SqlConnection, layout: TableColumns): Promise<Listed[]> {
  const listed: Listed[] = [];
  for (;;) {
    const page = await connection.query(sql`
      SELECT digest, COUNT(*), MAX(octet_length(body)) FROM ${digested(layout)}
      WHERE digest > ${listed.at(-1)?.digest ?? ""} GROUP BY digest ORDER BY digest LIMIT ${raw(String(LISTED_ROWS))}`);
    for (const [digest, copies, bytes] of page) {
      listed.push({ digest: String(digest), copies: Number(copies), bytes: Number(bytes) });
    }
    if (page.length < LISTED_ROWS) return listed;
  }
}

function pagesOf(rows: readonly Listed[]): Listed[][] {
  const pages: Listed[][] = [];
  let room = 0;
  for (const row of rows) {
    if (row.bytes > room || pages.at(-1)!.length === PAGE_ROWS) {
      pages.push([]);
      room = PAGE_BYTES;
    }
    pages.at(-1)!.push(row);
    room -= row.bytes;
  }
  return pages;
}

async function fetchWhole(
  connection: SqlConnection,
  layout: TableColumns,
  page: Listed[],
  texts: Map<string, string>,
): Promise<void> {
  try {
    const digests = commaList(page.map(({ digest }) => digest));
    const rows = await connection.query(
      sql`SELECT digest, MIN(body) FROM ${digested(layout)} WHERE digest IN (${digests}) GROUP BY digest`,
    );
    for (const [digest, body] of rows) texts.set(String(digest), String(body));
  } catch (error) {
    // Control characters grow sixfold in a reply, and a few rows full of them must not keep the others unread.
    if (page.length === 1 || !isReplyTooLarge(error)) throw error;
    await fetchWhole(connection, layout, page.slice(0, page.length >> 1), texts);
    await fetchWhole(connection, layout, page.slice(page.length >> 1), texts);
  }
}

async function fetchInPieces(
  connection: SqlConnection,
  layout: TableColumns,
  row: Listed,
  texts: Map<string, string>,
): Promise<void> {
  let text = "";
  for (let start = 1; ; start += PIECES * PIECE) {
    const starts = Array.from({ length: PIECES }, (_, index) => `SELECT ${start + index * PIECE} AS place`);
    const pieces = await connection.query(sql`
      SELECT SUBSTRING(body, place, ${raw(String(PIECE))})
      FROM (SELECT body FROM ${digested(layout)} WHERE digest = ${row.digest} LIMIT 1) AS chosen
      CROSS JOIN (${raw(starts.join(" UNION ALL "))}) AS places ORDER BY place`);
    if (pieces.length === 0) return;
    text += pieces.map(([piece]) => piece).join("");
    if (pieces[PIECES - 1][0] === "") break;
  }
  texts.set(row.digest, text);
}
