import { databaseKind, type DatabaseSettings, type SqlConnection } from "./connection";

/** Loads only the driver that the settings need. It does not connect yet. */
export async function openConnection(settings: DatabaseSettings): Promise<SqlConnection> {
  switch (databaseKind(settings.database)) {
    case "mysql":
      return new (await import("./mysql")).MysqlConnection(settings);
    case "data-api":
      return new (await import("./data-api")).DataApiConnection(settings);
    case "sqlite":
      return new (await import("./sqlite")).SqliteConnection(settings.database);
  }
}
