import { mkdirSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { openRuleTable } from "../catalog/open-table";
import { openSqliteTable } from "../catalog/sources/sqlite";
import { databaseKind } from "../catalog/sql/database-kind";
import { parseMysqlUrl } from "../catalog/sql/mysql-url";
import { DEFAULT_TABLE } from "../catalog/table/sql-table";
import { readFolderSettings, ruleFileOf } from "../local/folder-files";
import { overLimit } from "../rule/model/limits";
import type { Desk } from "../studio/api";
import { MOST_FILE_BYTES, READING, SampleFile } from "../studio/sample-file";
import { serveStudio, type StudioServer } from "../studio/server";
import { loadProject } from "./load-project";
import { packageRoot } from "./package-root";
import { type StudioFlags, USUAL_PORT } from "./studio";

export async function studio(flags: StudioFlags): Promise<void> {
  const { database, data, tenant, timeZone } = flags;
  const selection = { registry: await loadProject(flags.project), tenant, timeZone };
  const sample = await openSample(flags);
  if (database === undefined) mkdirSync(data, { recursive: true });
  const table =
    database === undefined
      ? openSqliteTable(ruleFileOf(data), { table: flags.table, create: true })
      : await openRuleTable({ ...flags, database });
  try {
    // A wrong address or password is better told here than in the page.
    await table.rows();
    const cookbookFolder = join(packageRoot(), "rules/cookbook");
    const desk = { table, tableLabel: tableLabelOf(flags), selection, sample, cookbookFolder };
    const server = await listen(desk, flags.port);
    console.log(`Studio: ${server.url}`);
    console.error(`The table: ${desk.tableLabel}. Whoever has the link can publish to it. Ctrl-C stops.`);
    await new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
    await server.close();
  } finally {
    await table.close();
  }
}

async function openSample(flags: StudioFlags): Promise<SampleFile> {
  const { database, data, events } = flags;
  const saved = database === undefined ? readFolderSettings(data) : undefined;
  const sample = new SampleFile(READING.parse({ key: saved?.key, timeField: saved?.timeField, ...flags }));
  if (events === undefined) return sample;
  try {
    const { size } = await stat(events);
    if (size > MOST_FILE_BYTES) throw new Error(overLimit("bytes", size, MOST_FILE_BYTES));
    const { error } = await sample.replace({ name: basename(events), bytes: await readFile(events) });
    if (error !== undefined) throw new Error(error);
  } catch (error) {
    throw new Error(`--events ${events}: ${(error as Error).message}`, { cause: error });
  }
  return sample;
}

/** The usual port comes first, since a browser keeps drafts by port. */
async function listen(desk: Desk, port: number | undefined): Promise<StudioServer> {
  try {
    return await serveStudio({ desk, pageFolder: join(__dirname, "studio"), port: port ?? USUAL_PORT });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw error;
    if (port === undefined) return listen(desk, 0);
    throw new Error(`--port ${port} is in use: give another, or 0 for any`, { cause: error });
  }
}

/** Without the login, which a URL may hold. */
function tableLabelOf({ data, database = ruleFileOf(data), databaseName, table = DEFAULT_TABLE }: StudioFlags): string {
  switch (databaseKind(database)) {
    case "sqlite":
      return `${table} in ${resolve(database.replace(/^(jdbc:)?sqlite:(\/\/)?/i, ""))}`;
    case "data-api":
      return `${table} in ${[database.split(":").at(-1), databaseName].filter(Boolean).join("/")}`;
    case "mysql": {
      const address = parseMysqlUrl(database);
      return `${table} in ${address.host}:${address.port}/${databaseName ?? address.database ?? ""}`;
    }
  }
}
