import { readFileSync } from "node:fs";
import { rootCertificates } from "node:tls";
import rds from "aws-ssl-profiles";
import { type Connection, createConnection, type ResultSetHeader, type SslOptions } from "mysql2/promise";
import { type LoginSource, Secret } from "../../connectors/aws/secret";
import type { DatabaseSettings, Dialect, SqlConnection, SqlSession } from "./connection";
import { type MysqlAddress, parseMysqlUrl } from "./mysql-url";
import type { Sql, SqlValue } from "./statement";

const CONNECT_TIMEOUT = 5_000;
/** After a failover the old server may just go silent. */
const STATEMENT_TIMEOUT = 15_000;

interface DriverError extends Error {
  readonly code?: string;
  /** Set only on an answer from the server. */
  readonly sqlState?: string;
  readonly fatal?: boolean;
}

export class MysqlConnection implements SqlConnection {
  readonly boundsReplies = false;
  readonly timeZone?: string;
  private readonly address: MysqlAddress;
  private readonly login?: LoginSource;
  private shared?: Promise<Connection>;

  constructor({ database, databaseName, databaseSecret }: DatabaseSettings) {
    const address = parseMysqlUrl(database);
    this.address = { ...address, database: address.database ?? databaseName };
    this.timeZone = address.timeZone;
    this.login = databaseSecret ? new Secret(databaseSecret) : undefined;
  }

  async dialect(): Promise<Dialect> {
    return "mysql";
  }

  /** A connection that died while Lambda was frozen shows it only when used, so a read is tried once more. */
  async query(statement: Sql): Promise<SqlValue[][]> {
    const wasOpen = this.shared !== undefined;
    try {
      return await this.use((session) => session.query(statement));
    } catch (error) {
      if (!wasOpen || !breaksConnection(error as DriverError)) throw error;
      return this.use((session) => session.query(statement));
    }
  }

  execute(statement: Sql): Promise<number> {
    return this.use((session) => session.execute(statement));
  }

  /** On a connection of its own, so that no other statement falls into it. Closing that rolls back what failed. */
  async transaction<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    const connection = await this.connect();
    try {
      await connection.beginTransaction();
      const result = await work(sessionOf(connection));
      await connection.commit();
      return result;
    } finally {
      connection.destroy();
    }
  }

  async close(): Promise<void> {
    const shared = this.shared;
    this.shared = undefined;
    // One that never opened, or has died, needs no closing.
    await shared?.then((connection) => connection.end()).catch(() => undefined);
  }

  private async use<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    const forget = (): void => {
      if (this.shared === shared) this.shared = undefined;
    };
    const shared = (this.shared ??= this.connect().then((connection) => connection.on("error", forget)));
    let connection: Connection | undefined;
    try {
      connection = await shared;
      return await work(sessionOf(connection));
    } catch (error) {
      if (!connection || breaksConnection(error as DriverError)) {
        forget();
        connection?.destroy();
      }
      throw error;
    }
  }

  private async connect(): Promise<Connection> {
    try {
      return await this.logIn();
    } catch (error) {
      if (!this.login || (error as DriverError).code !== "ER_ACCESS_DENIED_ERROR") throw error;
      this.login.forget();
      return this.logIn();
    }
  }

  private async logIn(): Promise<Connection> {
    const { host, port, database, user, password, allowPublicKeyRetrieval } = this.address;
    const login = await this.login?.read();
    const connection = await createConnection({
      host,
      port,
      database,
      user: login?.username ?? user,
      password: login?.password ?? password,
      ssl: tlsOf(this.address),
      allowPublicKeyRetrieval,
      connectTimeout: CONNECT_TIMEOUT,
      flags: ["-LOCAL_FILES"],
      // The server allows all its clients 16,382 together.
      maxPreparedStatements: 50,
      supportBigNumbers: true,
      dateStrings: true,
      // Spares compiling a parser for each statement.
      disableEval: true,
    });
    // Unheard, the error of an idle connection would end the process. The next statement reports it.
    return connection.on("error", () => undefined);
  }
}

function sessionOf(connection: Connection): SqlSession {
  const run = async (statement: Sql): Promise<unknown> => {
    const options = { sql: statement.render(() => "?"), rowsAsArray: true, timeout: STATEMENT_TIMEOUT };
    return (await connection.execute(options, [...statement.values]))[0];
  };
  return {
    query: async (statement) => (await run(statement)) as SqlValue[][],
    async execute(statement) {
      if (statement.values.length > 0) return ((await run(statement)) as ResultSetHeader).affectedRows;
      // CREATE TRIGGER cannot be prepared, and ALTER TABLE may take long.
      return ((await connection.query(statement.render(String)))[0] as ResultSetHeader).affectedRows;
    },
  };
}

/** A writer that a failover has made read-only counts too: its name now leads to another server. */
function breaksConnection({ fatal, sqlState, code }: DriverError): boolean {
  return Boolean(fatal) || !sqlState || sqlState.startsWith("08") || code === "ER_OPTION_PREVENTS_STATEMENT";
}

function tlsOf({ tls, caFile }: MysqlAddress): SslOptions | undefined {
  if (tls === "DISABLED") return undefined;
  if (tls === "REQUIRED") return { rejectUnauthorized: false };
  const ca = caFile ? readFileSync(caFile, "utf8") : [...rds.ca, ...rootCertificates];
  // The driver checks the host's name only when asked to.
  return { ca, rejectUnauthorized: true, verifyIdentity: tls === "VERIFY_IDENTITY" };
}
