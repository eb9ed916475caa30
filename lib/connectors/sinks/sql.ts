import { quoteTable, splitTable, type DatabaseSettings, type Dialect } from "../../catalog/sql/connection";
import { openConnection } from "../../catalog/sql/open-connection";
import { commaList, sql, type Sql } from "../../catalog/sql/statement";
import type { Message, Sink } from "../../runtime/delivery/sink";
import { sendInBatches, type BatchService } from "./batches";

/** Even when escaping doubles it, a statement fits the Data API's 4 MiB, and MySQL 5.7's default packet. */
const MAX_BYTES = 1024 * 1024;

/** The servers' words for a value that they cannot hold. The Data API passes on the words, but not always a code. */
const BAD_VALUE = [
  /(Data too long|Incorrect string value: .*) for column '(body|rule_id)'/,
  /Invalid JSON text|JSON document exceeds the maximum depth/,
  /unsupported Unicode escape sequence|invalid input syntax for type json|invalid byte sequence for encoding/,
];

/** The table's key is the message's id, so a message that is sent again adds no row. */
export async function openSqlSink(table: string, settings: DatabaseSettings): Promise<Sink> {
  splitTable(table);
  const connection = await openConnection(settings);
  const service: BatchService = {
    name: `the table ${table}`,
    maxCount: 100,
    maxBytes: MAX_BYTES,
    concurrency: 1,
    ordered: false,
    sizeOf: ({ body }) => Buffer.byteLength(body),
    blamesMessage: ({ message }) => BAD_VALUE.some((words) => words.test(message)),
    async call(batch) {
      await connection.execute(insert(await connection.dialect(), table, batch));
      return [];
    },
  };
  return { maxBytes: MAX_BYTES, send: (messages) => sendInBatches(service, messages), close: () => connection.close() };
}

function insert(dialect: Dialect, table: string, batch: readonly Message[]): Sql {
  const rows = batch.map(
    ({ id, kind, ruleId = null, body }) =>
      sql`(${id}, ${kind}, ${ruleId}, ${dialect === "postgres" ? sql`CAST(${body} AS json)` : body})`,
  );
  // INSERT IGNORE would also ignore a body that was cut short.
  const onRepeat = dialect === "mysql" ? sql`ON DUPLICATE KEY UPDATE id = id` : sql`ON CONFLICT (id) DO NOTHING`;
  return sql`INSERT INTO ${quoteTable(dialect, table)} (id, kind, rule_id, body) VALUES ${commaList(rows)} ${onRepeat}`;
}
