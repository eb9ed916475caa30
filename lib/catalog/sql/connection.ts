// One interface over MySQL, Aurora's Data API and SQLite. A statement keeps its text apart from its values
// (statement.ts), and each kind of connection writes the placeholders that its driver takes. The rule table, the list
// table and the SQL sink use only this interface.
import { raw, type Sql, type SqlValue } from "./statement";

export type Dialect = "mysql" | "postgres" | "sqlite";

/** Errors are the driver's own, with the server's code and message. */
export interface SqlSession {
  /** Gives the rows, each as its columns in order. It may be run twice, so it must change nothing. */
  query(statement: Sql): Promise<SqlValue[][]>;
  /** Gives the number of rows that it changed. */
  execute(statement: Sql): Promise<number>;
}

/** Connects when it is first used, and again after a failure. */
export interface SqlConnection extends SqlSession {
  /** Whether replies are bounded, as the Data API's are: 1 MiB, and 64 KB a row. */
  readonly boundsReplies: boolean;
  /** That of times stored without one, if the connection's settings name it. */
  readonly timeZone?: string;
  dialect(): Promise<Dialect>;
  /** Commits if `work` succeeds, and otherwise rolls back. */
  transaction<T>(work: (session: SqlSession) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/** Where a database is. The names are those of the deployment's settings. */
export interface DatabaseSettings {
  /** A `mysql:` or `jdbc:mysql:` URL, an Aurora cluster's ARN, or an SQLite file. */
  readonly database: string;
  /** The database within the server, unless the URL names it. */
  readonly databaseName?: string;
  /** The Secrets Manager secret with the login. */
  readonly databaseSecret?: string;
}

export function quoteName(dialect: Dialect, name: string): Sql {
  const mark = dialect === "mysql" ? "`" : '"';
  return raw(mark + name.replaceAll(mark, mark + mark) + mark);
}

/** Takes `table` or `schema.table`. */
export function quoteTable(dialect: Dialect, table: string): Sql {
  const { schema, name } = splitTable(table);
  const quoted = (schema === undefined ? [name] : [schema, name]).map((part) => quoteName(dialect, part));
  return raw(quoted.map((part) => part.render(String)).join("."));
}

/** The table of this name in the same schema as `table`. */
export function siblingTable(table: string, name: string): string {
  const { schema } = splitTable(table);
  return schema === undefined ? name : `${schema}.${name}`;
}

/** Whether the Data API refused to send a reply for its size. */
export function isReplyTooLarge(error: unknown): boolean {
  return /size limit|too large|too long/i.test((error as Error).message);
}

export function splitTable(table: string): { schema?: string; name: string } {
  const parts = table.split(".");
  if (parts.length > 2 || parts.includes("") || /\p{Cc}/u.test(table)) {
    throw new Error(`${JSON.stringify(table)} is no table's name: write "table" or "schema.table"`);
  }
  return parts.length === 2 ? { schema: parts[0], name: parts[1] } : { name: table };
}

export type DatabaseKind = "mysql" | "data-api" | "sqlite";

/** Which driver a `database` setting needs. Errors never quote the setting, which may hold a password. */
export function databaseKind(database: string): DatabaseKind {
  if (/^arn:[^:]+:rds:[^:]+:\d+:cluster:./.test(database)) return "data-api";
  if (database.startsWith("arn:")) {
    throw new Error("the database's ARN is not an Aurora cluster's: for an RDS instance, give a mysql:// URL");
  }
  const scheme = /^(?:jdbc:)?([a-z][a-z\d+-]+):/i.exec(database)?.[1].toLowerCase();
  if (scheme === "mysql") return "mysql";
  if (scheme === "sqlite" || (scheme === undefined && database !== "")) return "sqlite";
  if (scheme?.startsWith("postgres")) {
    throw new Error("PostgreSQL is reached through the Data API: give the Aurora cluster's ARN as the database");
  }
  throw new Error("the database must be a mysql:// or jdbc:mysql:// URL, an Aurora cluster's ARN, or an SQLite file");
}
