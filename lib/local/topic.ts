import Database from "better-sqlite3";
import type { Probe } from "../runtime/watermark/probe";
import type { SourceRecord } from "../formats/record";

const PLACE = { topic: "events", partition: 0 };

/** Stands in for a Kafka topic of one partition. A record stays on disk until it is committed, and no offset is used twice. */
export class LocalTopic {
  private readonly db: Database.Database;

  constructor(
    file: string,
    private readonly now: () => number = Date.now,
  ) {
    this.db = new Database(file).exec(`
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
    return this.db
      .prepare<[number], { offset: number; timestamp: number; value: Buffer }>(
        'SELECT * FROM records ORDER BY "offset" LIMIT ?',
      )
      .all(limit)
      .map((row) => ({ ...PLACE, ...row, key: null, headers: [] }));
  }

  commit(last: SourceRecord): void {
    this.db.prepare('DELETE FROM records WHERE "offset" <= ?').run(last.offset);
  }

  readonly probe: Probe = async ([unread]) => {
    const time = this.now();
    const last = (this.db.prepare("SELECT seq FROM sqlite_sequence").pluck().get() as number | undefined) ?? 0;
    const drained = !this.db.prepare('SELECT 1 FROM records WHERE "offset" >= ?').get(unread?.offset ?? 0);
    return { time, partitions: [{ ...PLACE, offset: last + 1, drained }] };
  };

  close(): void {
    this.db.close();
  }
}
