import { openSqliteFile, type SqliteFile } from "../catalog/sql/sqlite";
import type { Probe } from "../runtime/watermark/probe";
import type { SourceRecord } from "../formats/record";

const PLACE = { topic: "events", partition: 0 };

/** Stands in for a Kafka topic of one partition. A record stays on disk until it is committed, and no offset is used twice. */
export class LocalTopic {
  private readonly db: SqliteFile;

  constructor(
    file: string,
    private readonly now: () => number = Date.now,
  ) {
    this.db = openSqliteFile(file);
    this.db.exec(`
      PRAGMA synchronous = NORMAL;
      PRAGMA journal_mode = WAL;
      CREATE TABLE IF NOT EXISTS records (
        "offset" INTEGER PRIMARY KEY AUTOINCREMENT, timestamp INTEGER NOT NULL, value BLOB NOT NULL)`);
  }

  /** Once this returns, the records outlive the process. */
  append(values: readonly string[]): void {
    const insert = this.db.prepare("INSERT INTO records (timestamp, value) VALUES (?, ?)");
    const timestamp = this.now();
    this.db.transaction(() => values.forEach((value) => insert.run(timestamp, Buffer.from(value))))();
  }

  /** The oldest records that are not committed. */
  fetch(limit: number): SourceRecord[] {
    const select = this.db.prepare('SELECT "offset", timestamp, value FROM records ORDER BY "offset" LIMIT ?');
    const rows = select.raw().all(limit) as [offset: number, timestamp: number, value: Buffer][];
    return rows.map(([offset, timestamp, value]) => ({ ...PLACE, offset, timestamp, value, key: null, headers: [] }));
  }

  commit(last: SourceRecord): void {
    this.db.prepare('DELETE FROM records WHERE "offset" <= ?').run(last.offset);
  }

  readonly probe: Probe = async ([unread]) => {
    const time = this.now();
    const [last = 0] = this.db.prepare("SELECT seq FROM sqlite_sequence").pluck().all() as number[];
    const drained =
      this.db.prepare('SELECT 1 FROM records WHERE "offset" >= ? LIMIT 1').all(unread?.offset ?? 0).length === 0;
    return { time, partitions: [{ ...PLACE, offset: last + 1, drained }] };
  };

  close(): void {
    this.db.close();
  }
}
