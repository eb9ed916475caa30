import type { SourceRow } from "../candidate";
import { SqlListTable } from "../lists/list-table";
import type { NewVersion, RuleTable, VersionToInsert } from "../rule-source";
import { splitTable, type SqlConnection } from "../sql/connection";
import { sql } from "../sql/statement";
import { insertVersions } from "./insert";
import { discoverLayout, type TableColumns } from "./layout";
import { migrate, type MigrationOptions, type MigrationStep } from "./migration";
import { readInPages } from "./pages";
import { parseRowText, rowText } from "./row-text";
import { digestOf, querySummary, summaryOf } from "./summary";

export const DEFAULT_TABLE = "rules";

/** A rule table behind any connection. While it is unchanged, a poll costs two small replies. */
export class SqlRuleTable implements RuleTable {
  readonly lists: SqlListTable;
  private last?: { readonly summary: string; readonly rows: readonly SourceRow[] };
  /** Rows' texts by digest. It outlasts a failed read, so that a large table is read in the end. */
  private texts = new Map<string, string>();

  constructor(
    private readonly connection: SqlConnection,
    private readonly name = DEFAULT_TABLE,
  ) {
    splitTable(name);
    this.lists = new SqlListTable(connection, name);
  }

  async rows(): Promise<readonly SourceRow[]> {
    const { connection, last } = this;
    // At every poll, so that a column takes effect when it is added.
    const layout = await discoverLayout(connection, this.name);
    if (last && layout.dialect !== "sqlite" && (await querySummary(connection, layout)) === last.summary)
      return last.rows;

    const texts = new Map(this.texts);
    this.texts = texts;
    const digests = connection.boundsReplies
      ? await readInPages(connection, layout, texts)
      : await this.readAtOnce(layout, texts);
    this.texts = new Map(digests.map((digest) => [digest, texts.get(digest)!]));
    const summary = summaryOf(digests);
    if (summary === last?.summary) return last.rows;
    const rows = [...new Set(digests)].map((digest) => parseRowText(texts.get(digest)!, connection.timeZone));
    this.last = { summary, rows };
    return rows;
  }

  async publish(next: NewVersion, latest: number): Promise<number> {
    await this.publishAll([{ ...next, version: latest + 1 }]);
    return latest + 1;
  }

  async publishAll(versions: readonly VersionToInsert[], onProgress?: (inserted: number) => void): Promise<void> {
    if (versions.length === 0) return;
    await insertVersions(this.connection, await discoverLayout(this.connection, this.name), versions, onProgress);
  }

  async recordsAuthors(): Promise<boolean> {
    const { author, comment } = (await discoverLayout(this.connection, this.name)).columns;
    return author !== undefined && comment !== undefined;
  }

  migrate(options?: MigrationOptions): Promise<MigrationStep[]> {
    return migrate(this.connection, this.name, options);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async readAtOnce(layout: TableColumns, texts: Map<string, string>): Promise<string[]> {
    const rows = await this.connection.query(sql`SELECT ${rowText(layout)} FROM ${layout.quoted}`);
    return rows.map(([body]) => {
      const text = String(body);
      const digest = digestOf(text);
      if (!texts.has(digest)) texts.set(digest, text);
      return digest;
    });
  }
}
