import { existsSync } from "node:fs";
import Database from "libsql";
import type { Dialect, SqlConnection, SqlSession } from "./connection";
import type { Sql, SqlValue } from "./statement";

/** How long a statement waits for another client's write to end. */
const LOCK_WAIT = 15_000;

export type SqliteFile = Database.Database;

/**
 * Opens an SQLite file, and creates it if it is missing. The driver is libsql, because its packages hold a build for
 * each platform, so installing needs no compiler. It takes the operating system's file locks, as other clients do.
 */
export function openSqliteFile(path: string, lockWait = LOCK_WAIT): SqliteFile {
  let file: SqliteFile;
  try {
    // The driver would take a path that looks like a URL for the address of a server.
    file = new Database(/^[a-z]{2,}:/i.test(path) ? `./${path}` : path, { timeout: lockWait });
  } catch (cause) {
    throw new Error(`cannot open the SQLite file ${path}: its folder is missing or cannot be written`, { cause });
  }
  // The driver reads nothing until the first statement, and its errors do not name the file.
  try {
    file.exec("PRAGMA schema_version");
  } catch (cause) {
    if (/^SQLITE_(NOTADB|CORRUPT)/.test(String((cause as { code?: string }).code))) {
      file.close();
      throw new Error(`cannot open the SQLite file ${path}: ${(cause as Error).message}`, { cause });
    }
    // Any other fault, such as another client's lock, is for the caller's own statement to meet.
  }
  return file;
}

/** Holds no lock outside a statement or a transaction, so any other client may write to the file meanwhile. */
export class SqliteConnection implements SqlConnection {
  readonly boundsReplies = false;
  private readonly path: string;
  private file?: SqliteFile;
  private hasWritten = false;

  /** `file` is a path, which may start with `sqlite:`. */
  constructor(
    file: string,
    private readonly options: { readonly create?: boolean } = {},
  ) {
    this.path = file.replace(/^(jdbc:)?sqlite:(\/\/)?/i, "");
  }

  async dialect(): Promise<Dialect> {
    return "sqlite";
  }

  async query(statement: Sql): Promise<SqlValue[][]> {
    return sessionOf(this.open()).query(statement);
  }

  async execute(statement: Sql): Promise<number> {
    this.hasWritten = true;
    return sessionOf(this.open()).execute(statement);
  }

  async transaction<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    this.hasWritten = true;
    // A connection of its own keeps other statements out of the transaction.
    const file = this.connect(0);
    try {
      await beginWriting(file);
      const result = await work(sessionOf(file));
      file.exec("COMMIT");
      return result;
    } finally {
      if (file.inTransaction) file.exec("ROLLBACK");
      file.close();
    }
  }

  async close(): Promise<void> {
    // The driver closes the file only once its statements are collected, which may be never. Moving the write-ahead
    // log into the file now keeps a copy of the file alone complete.
    if (this.hasWritten) this.file?.exec("PRAGMA wal_checkpoint(PASSIVE)");
    this.file?.close();
    this.file = undefined;
  }

  /** The driver's own handle, opened if need be. */
  open(): SqliteFile {
    return (this.file ??= this.connect(LOCK_WAIT));
  }

  private connect(lockWait: number): SqliteFile {
    if (!this.options.create && !existsSync(this.path)) {
      throw new Error(`cannot open the SQLite file ${this.path}: there is no such file`);
    }
    return openSqliteFile(this.path, lockWait);
  }
}

/** The driver's own wait would block the process, and with it a transaction of this process that holds the lock. */
async function beginWriting(file: SqliteFile): Promise<void> {
  for (const end = Date.now() + LOCK_WAIT; ; await new Promise((resolve) => setTimeout(resolve, 10))) {
    try {
      return void file.exec(`BEGIN IMMEDIATE; PRAGMA busy_timeout = ${LOCK_WAIT}`);
    } catch (error) {
      if ((error as { code?: string }).code !== "SQLITE_BUSY" || Date.now() > end) throw error;
    }
  }
}

function sessionOf(file: SqliteFile): SqlSession {
  // A bulk insert repeats one statement, which takes longer to prepare than to run.
  let last: { text: string; prepared: Database.Statement<unknown[]> } | undefined;
  const prepare = (statement: Sql): Database.Statement<unknown[]> => {
    const text = statement.render(() => "?");
    if (last?.text !== text) last = { text, prepared: file.prepare(text) };
    return last.prepared;
  };
  // The driver refuses booleans, and binds every number as a float.
  const valuesOf = ({ values }: Sql): unknown[] =>
    values.map((value) => (typeof value === "boolean" || Number.isInteger(value) ? BigInt(value!) : value));
  const asValue = (cell: SqlValue | Buffer): SqlValue => (Buffer.isBuffer(cell) ? cell.toString() : cell);
  return {
    async query(statement) {
      const rows = prepare(statement).raw().all(valuesOf(statement)) as (SqlValue | Buffer)[][];
      return rows.map((row) => row.map(asValue));
    },
    execute: async (statement) => prepare(statement).run(valuesOf(statement)).changes,
  };
}
