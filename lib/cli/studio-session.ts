import { readFile, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { NamedLists } from "../catalog/lists/named-lists";
import type { TableSettings } from "../catalog/rule-source";
import { databaseKind } from "../catalog/sql/connection";
import { parseMysqlUrl } from "../catalog/sql/mysql-url";
import { DEFAULT_TABLE } from "../catalog/table/sql-table";
import { openSchemaRegistry } from "../connectors/schema-registry/open";
import { formatFieldPath } from "../core/field-path";
import type { Project } from "../lambda/project";
import type { Settings } from "../lambda/settings";
import { DEFAULT_FOLDER, readFolderSettings } from "../local/folder-files";
import { overLimit } from "../rule/model/limits";
import type { StudioContext } from "../studio/context";
import { MOST_FILE_BYTES, SAMPLE_SETTINGS, SampleFile } from "../studio/sample-file";
import { serveStudio, type StudioServer } from "../studio/server";
import { loadLists } from "./list-option";
import { loadProject } from "./load-project";
import { packageRoot } from "./package-root";
import { type StudioFlags, USUAL_PORT } from "./studio";
import { loadSources } from "./sources-file";
import { openDeployment } from "./studio-deployment";
import { authorshipOf, openRuleDatabase, settingsOf } from "./target";

export async function studio(flags: StudioFlags): Promise<void> {
  const registry = await loadProject(flags.project);
  const given = (await loadLists(flags)).lists;
  const settings = flags.stack === undefined ? undefined : await settingsOf(flags);
  const sample = await openSample(flags, settings, registry);
  const { table, location, selection: deployed } = await openRuleDatabase(flags, { create: true });
  const { tenant = deployed.tenant, timeZone = deployed.timeZone } = flags;
  // A database by itself may be any deployment's.
  const hasDeployment = flags.database === undefined || flags.stack !== undefined || flags.data !== undefined;
  const selection = { ...deployed, registry, tenant, timeZone };
  try {
    // A wrong address or password is better told here than in the page.
    await table.rows();
    const cookbookFolder = join(packageRoot(), "rules/cookbook");
    const context = {
      table,
      tableLabel: tableLabelOf(location),
      selection,
      author: authorshipOf(flags).author,
      lists: new NamedLists(table.lists, given),
      deployment: hasDeployment ? openDeployment(flags, settings, registry) : undefined,
      sample,
      cookbookFolder,
    };
    const server = await listen(context, flags.port);
    console.log(`Studio: ${server.url}`);
    console.error(`The table: ${context.tableLabel}. Whoever has the link can publish to it. Ctrl-C stops.`);
    await new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
    await server.close();
  } finally {
    await table.close();
  }
}

/** A deployment's key and time field, and a stack's sources, are the defaults. */
async function openSample(
  flags: StudioFlags,
  deployed: Settings | undefined,
  { decoders }: Project,
): Promise<SampleFile> {
  const { database, stack, data = DEFAULT_FOLDER, events = [] } = flags;
  const saved = database === undefined && stack === undefined ? readFolderSettings(data) : undefined;
  // A folder remembers its sources' names, but not always their mappings.
  const sources = flags.sources === undefined ? deployed?.sources : await loadSources(flags.sources);
  const defaults = deployed
    ? { key: deployed.key?.map(formatFieldPath), timeField: deployed.timeField, timeUnit: deployed.timeUnit }
    : { key: saved?.key, timeField: saved?.timeField };
  const sample = new SampleFile(SAMPLE_SETTINGS.parse({ ...defaults, ...flags }), {
    sources,
    decoders,
    openSchemaRegistry,
  });
  const taken = new Set<string | undefined>();
  for (const text of events) {
    try {
      const [, source, path = text] = (sources && /^([^=/\\]+)=(.+)$/s.exec(text)) ?? [];
      if (events.length > 1 && (source === undefined || taken.has(source)))
        throw new Error("the studio takes one file, or with --sources one NAME=FILE for each source");
      taken.add(source);
      const { size } = await stat(path);
      if (size > MOST_FILE_BYTES) throw new Error(overLimit("bytes", size, MOST_FILE_BYTES));
      const { error } = await sample.replace({ name: basename(path), bytes: await readFile(path), source });
      if (error !== undefined) throw new Error(error);
    } catch (error) {
      throw new Error(`--events ${text}: ${(error as Error).message}`, { cause: error });
    }
  }
  return sample;
}

/** The usual port comes first, since a browser keeps drafts by port. */
async function listen(context: StudioContext, port: number | undefined): Promise<StudioServer> {
  try {
    return await serveStudio({ context, pageFolder: join(__dirname, "studio"), port: port ?? USUAL_PORT });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw error;
    if (port === undefined) return listen(context, 0);
    throw new Error(`--port ${port} is in use: give another, or 0 for any`, { cause: error });
  }
}

/** Without the login, which a URL may hold. */
function tableLabelOf({ database, databaseName, table = DEFAULT_TABLE }: TableSettings): string {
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
