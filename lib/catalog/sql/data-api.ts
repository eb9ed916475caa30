import { setTimeout as sleep } from "node:timers/promises";
import {
  BeginTransactionCommand,
  CommitTransactionCommand,
  ExecuteStatementCommand,
  type ExecuteStatementCommandOutput,
  type Field,
  RDSDataClient,
  RollbackTransactionCommand,
} from "@aws-sdk/client-rds-data";
import { clientConfig } from "../../connectors/aws/client-config";
import type { DatabaseSettings, Dialect, SqlConnection, SqlSession } from "./connection";
import { type Sql, sql, type SqlValue } from "./statement";

/** A paused cluster takes about 15 seconds to resume, and 30 or more after a day's pause. */
const RESUME_WAIT = 45_000;
const REQUEST_TIMEOUT = 15_000;

export interface DataApiOptions {
  readonly client?: RDSDataClient;
  /** How long to wait for a paused cluster. */
  readonly resumeWait?: number;
}

/** Aurora MySQL or PostgreSQL. The service reads the secret itself, so a rotation needs nothing here. */
export class DataApiConnection implements SqlConnection {
  readonly boundsReplies = true;
  private readonly client: RDSDataClient;
  private readonly cluster: { readonly resourceArn: string; readonly secretArn: string };
  private readonly database?: string;
  private known?: Dialect;

  constructor(
    { database, databaseName, databaseSecret }: DatabaseSettings,
    private readonly options: DataApiOptions = {},
  ) {
    if (!databaseSecret) throw new Error("the Data API needs the ARN of a secret with the database's login");
    this.cluster = { resourceArn: database, secretArn: databaseSecret };
    this.database = databaseName;
    this.client =
      options.client ?? new RDSDataClient({ ...clientConfig(REQUEST_TIMEOUT), region: database.split(":")[3] });
  }

  /** The ARN does not tell which engine a cluster runs. */
  async dialect(): Promise<Dialect> {
    if (this.known) return this.known;
    const [[version]] = await this.query(sql`SELECT version()`);
    return (this.known = String(version).startsWith("PostgreSQL") ? "postgres" : "mysql");
  }

  query(statement: Sql): Promise<SqlValue[][]> {
    return this.session().query(statement);
  }

  execute(statement: Sql): Promise<number> {
    return this.session().execute(statement);
  }

  async transaction<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    const { client, cluster, database } = this;
    const { transactionId } = await this.whenAwake(() =>
      client.send(new BeginTransactionCommand({ ...cluster, database })),
    );
    try {
      const result = await work(this.session(transactionId));
      await client.send(new CommitTransactionCommand({ ...cluster, transactionId }));
      return result;
    } catch (error) {
      // If this fails too, the service rolls back by itself after three minutes.
      await client.send(new RollbackTransactionCommand({ ...cluster, transactionId })).catch(() => undefined);
      throw error;
    }
  }

  async close(): Promise<void> {
    if (!this.options.client) this.client.destroy();
  }

  private session(transactionId?: string): SqlSession {
    const run = (statement: Sql): Promise<ExecuteStatementCommandOutput> => {
      const input = {
        ...this.cluster,
        database: this.database,
        transactionId,
        sql: statement.render((index) => `:p${index}`),
        parameters: statement.values.map((value, index) => ({ name: `p${index}`, value: fieldOf(value) })),
      };
      return this.whenAwake(() => this.client.send(new ExecuteStatementCommand(input)));
    };
    return {
      query: async (statement) => ((await run(statement)).records ?? []).map((record) => record.map(valueOf)),
      execute: async (statement) => (await run(statement)).numberOfRecordsUpdated ?? 0,
    };
  }

  /** The SDK does not retry this refusal. The request was cancelled, so even a write is safe to send again. */
  private async whenAwake<T>(call: () => Promise<T>): Promise<T> {
    const deadline = Date.now() + (this.options.resumeWait ?? RESUME_WAIT);
    for (let pause = 250; ; pause = Math.min(2 * pause, 2_000)) {
      try {
        return await call();
      } catch (error) {
        if ((error as Error).name !== "DatabaseResumingException" || Date.now() + pause > deadline) throw error;
      }
      await sleep(pause);
    }
  }
}

function fieldOf(value: SqlValue): Field {
  if (value === null) return { isNull: true };
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "boolean") return { booleanValue: value };
  return Number.isSafeInteger(value) ? { longValue: value } : { doubleValue: value };
}

function valueOf(field: Field): SqlValue {
  // MySQL marks some text as binary, such as that of its information schema.
  if (field.blobValue) return Buffer.from(field.blobValue).toString();
  return field.stringValue ?? field.longValue ?? field.doubleValue ?? field.booleanValue ?? null;
}
