import type { SourceRow } from "./candidate";
import type { SqlListTable } from "./lists/list-table";
import type { MigrationOptions, MigrationStep } from "./table/migration";
import type { ListSource } from "./lists/list-source";
import type { DatabaseSettings } from "./sql/connection";

export interface TableSettings extends DatabaseSettings {
  /** `table` or `schema.table`. */
  readonly table?: string;
}

export interface RuleSource {
  /** All rows as they stood at one moment. While nothing changes it may give the same array again, which spares work. */
  rows(): Promise<readonly SourceRow[]>;
  /** The lists that live beside the rules. */
  readonly lists?: ListSource;
  close(): Promise<void>;
}

/** Who makes a change, and why. A table without these columns does not record it. */
export interface Authorship {
  readonly author?: string;
  readonly comment?: string;
}

/** A version to insert. The table checks nothing of its pattern. */
export interface NewVersion extends Authorship {
  readonly tenant?: string;
  readonly id: string;
  readonly pattern: string;
  readonly function?: string;
  /** Epoch milliseconds. */
  readonly effectiveAt?: number;
  readonly enabled?: boolean;
}

export interface VersionToInsert extends NewVersion {
  readonly version: number;
}

export interface RuleTable extends RuleSource {
  readonly lists: SqlListTable;
  /**
   * Inserts the version after `latest`, which is the highest that the caller saw, or 0 for none, and gives its number.
   * Throws a `PublishConflictError` if someone has published meanwhile. No row is ever changed or deleted.
   */
  publish(next: NewVersion, latest: number): Promise<number>;
  /** Inserts all of them or none. Throws a `PublishConflictError` if the table has any of them, or a higher version. */
  publishAll(versions: readonly VersionToInsert[], onProgress?: (inserted: number) => void): Promise<void>;
  /** Whether it has the columns for an author and a comment. */
  recordsAuthors(): Promise<boolean>;
  /** Adds the tables, columns and triggers that the database lacks. */
  migrate(options?: MigrationOptions): Promise<MigrationStep[]>;
}

export class PublishConflictError extends Error {
  override readonly name = "PublishConflictError";

  constructor(id: string, latest: number) {
    const seen = latest === 0 ? "it was new" : `its highest version was ${latest}`;
    super(`rule ${id} has changed since ${seen}: nothing was inserted`);
  }
}
