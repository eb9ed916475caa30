import { openSqliteFile, type SqliteFile } from "../catalog/sql/sqlite";
import type { Probe } from "../runtime/watermark/probe";
import type { SourceRecord } from "../formats/record";
import type { Sources } from "../formats/source-settings";

/** The topic of a stack without `sources`. */
export const LOCAL_TOPIC = "events";

/**
 * Stands in for Kafka: one topic of one partition for each source. A record stays on disk until it is committed. The
 * topics share one sequence of offsets, so their records are delivered in the order in which they were appended.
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
    const select = this.db.prepare('SELECT topic, "offset", timestamp, value FROM records ORDER BY "offset" LIMIT ?');
    const rows = select.raw().all(limit) as [topic: string, offset: number, timestamp: number, value: Buffer][];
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

  commit(last: SourceRecord): void {
    this.db.prepare('DELETE FROM records WHERE "offset" <= ?').run(last.offset);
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
}

/** The topics of the `sources` setting, which is JSON. */
export function topicsOf({ sources }: { readonly sources?: unknown }): string[] | undefined {
  if (typeof sources !== "string") return undefined;
  return Object.entries(JSON.parse(sources) as Sources).map(([name, { topic = name }]) => topic);
}
