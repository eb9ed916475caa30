import type { RuleTable } from "../rule-source";
import { SqliteConnection } from "../sql/sqlite";
import { createStatement, schemaOf } from "./schema";
import { DEFAULT_TABLE, SqlRuleTable } from "./sql-table";

export interface SqliteOptions {
  readonly table?: string;
  /** Makes the file and its tables now, if they are not there. A rule table that exists keeps its columns. */
  readonly create?: boolean;
}

export function openSqliteTable(file: string, { table = DEFAULT_TABLE, create }: SqliteOptions = {}): RuleTable {
  const connection = new SqliteConnection(file, { create });
  if (create) {
    const { tables, objects } = schemaOf("sqlite", table);
    // The rule table's trigger fills a column that an older table may lack.
    const isNew = connection.open().prepare("SELECT 1 FROM pragma_table_info(?)").all([table]).length === 0;
    const statements = [
      // With a write-ahead log, a poll never makes another client's insert fail as "locked".
      "PRAGMA journal_mode = WAL",
      ...tables.map((definition) => createStatement("sqlite", definition)),
      ...objects.filter((object) => isNew || object.table !== table).map(({ statement }) => statement),
    ];
    for (const statement of statements) connection.open().exec(statement);
  }
  return new SqlRuleTable(connection, table);
}
