import { openSqliteFile, type SqliteFile } from "../catalog/sql/sqlite";
import type { Probe } from "../runtime/watermark/probe";
import type { SourceRecord } from "../formats/source";
import type { Sources } from "../formats/source-settings";

/** The topic of a stack without `sources`. */
export const LOCAL_TOPIC = "events";

/** How long committed records are kept for `replay` and `backfill`, and how many. */
const RETENTION = { time: 7 * 86_400_000, records: 1_000_000 };
const PAGE_SIZE = 1_000;
const COLUMNS = 'topic, "offset", timestamp, value';

/**
 * Stands in for Kafka: one topic of one partition for each source. A record waits in the table `records` until it is
 * committed, and then moves to `committed`. The topics share one sequence of offsets, so their records are delivered in
 * the order in which they were appended.
 */
export class LocalTopic {
  private readonly db: SqliteFile;

  constructor(
    file: string,
    private readonly now: () => number = Date.now,
    private readonly topics: readonly string[] = [LOCAL_TOPIC],
  ) {
    this.db = openSqliteFile(file);
    this.db.exec(`
      PRAGMA synchronous = NORMAL;
      PRAGMA journal_mode = WAL;
      PRAGMA secure_delete = ON;
      CREATE TABLE IF NOT EXISTS committed (
        "offset" INTEGER PRIMARY KEY, timestamp INTEGER NOT NULL, value BLOB NOT NULL, topic TEXT NOT NULL);
      CREATE INDEX IF NOT EXISTS committed_by_time ON committed (timestamp);
      CREATE TABLE IF NOT EXISTS records (
        "offset" INTEGER PRIMARY KEY AUTOINCREMENT, timestamp INTEGER NOT NULL, value BLOB NOT NULL)`);
    // The first version of this file had no such column, and held only the default topic.
    if (this.db.prepare("SELECT 1 FROM pragma_table_info('records') WHERE name = 'topic'").all().length === 0) {
      this.db.exec(`ALTER TABLE records ADD COLUMN topic TEXT NOT NULL DEFAULT '${LOCAL_TOPIC}'`);
    }
  }

  /** Once this returns, the records outlive the process. A value alone goes to the first topic. */
  append(records: readonly (string | { readonly topic: string; readonly value: string })[]): void {
    const insert = this.db.prepare("INSERT INTO records (timestamp, topic, value) VALUES (?, ?, ?)");
    const timestamp = this.now();
    this.db.transaction(() => {
      for (const record of records) {
        const { topic, value } = typeof record === "string" ? { topic: this.topics[0], value: record } : record;
        insert.run(timestamp, topic, Buffer.from(value));
      }
    })();
  }

  /** The oldest records that are not committed. */
  fetch(limit: number): SourceRecord[] {
    return this.select(`SELECT ${COLUMNS} FROM records ORDER BY "offset" LIMIT ?`, [limit]);
  }

  commit({ offset }: SourceRecord): void {
    const run = (statement: string, value: number): unknown => this.db.prepare(statement).run([value]);
    this.db.transaction(() => {
      run(`INSERT INTO committed (${COLUMNS}) SELECT ${COLUMNS} FROM records WHERE "offset" <= ?`, offset);
      run('DELETE FROM records WHERE "offset" <= ?', offset);
      run('DELETE FROM committed WHERE "offset" <= ?', offset - RETENTION.records);
      run("DELETE FROM committed WHERE timestamp < ?", this.now() - RETENTION.time);
    })();
  }

  /** Pages of all the records that are kept, committed or not, which were appended at `from` or later. */
  *history(from = 0): Iterable<SourceRecord[]> {
    const after = (table: string): string => `SELECT ${COLUMNS} FROM ${table} WHERE "offset" > ?1 AND timestamp >= ?2`;
    const statement = `${after("committed")} UNION ALL ${after("records")} ORDER BY 2 LIMIT ${PAGE_SIZE}`;
    for (let offset = -1; ;) {
      const page = this.select(statement, [offset, from]);
      if (page.length === 0) return;
      offset = page.at(-1)!.offset;
      yield page;
    }
  }

  /** A topic's newest records, committed or not, oldest first. */
  latest(topic: string, count: number): SourceRecord[] {
    const own = (table: string): string => `SELECT ${COLUMNS} FROM ${table} WHERE topic = ?1`;
    return this.select(`${own("committed")} UNION ALL ${own("records")} ORDER BY 2 DESC LIMIT ?2`, [
      topic,
      count,
    ]).reverse();
  }

  /** Removes records, and overwrites their bytes in the file. */
  remove(offsets: readonly number[]): void {
    const removals = ["records", "committed"].map((table) =>
      this.db.prepare(`DELETE FROM ${table} WHERE "offset" = ?`),
    );
    this.db.transaction(() => {
      for (const offset of offsets) for (const removal of removals) removal.run([offset]);
    })();
    this.db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  }

  readonly probe: Probe = async (unread) => {
    const time = this.now();
    const [last = 0] = this.db.prepare("SELECT seq FROM sqlite_sequence").pluck().all() as number[];
    const waiting = this.db.prepare('SELECT 1 FROM records WHERE topic = ? AND "offset" >= ? LIMIT 1');
    const partitions = this.topics.map((topic) => {
      const from = unread.find((each) => each.topic === topic)?.offset ?? 0;
      return { topic, partition: 0, offset: last + 1, drained: waiting.all(topic, from).length === 0 };
    });
    return { time, partitions };
  };

  close(): void {
    this.db.close();
  }

  private select(statement: string, values: (number | string)[]): SourceRecord[] {
    const rows = this.db.prepare(statement).raw().all(values) as [string, number, number, Buffer][];
    return rows.map(([topic, offset, timestamp, value]) => ({
      topic,
      partition: 0,
      offset,
      timestamp,
      value,
      key: null,
      headers: [],
    }));
  }
}

/** The topics of the `sources` setting, which is JSON. */
export function topicsOf({ sources }: { readonly sources?: unknown }): string[] | undefined {
  if (typeof sources !== "string") return undefined;
  return Object.entries(JSON.parse(sources) as Sources).map(([name, { topic = name }]) => topic);
}
