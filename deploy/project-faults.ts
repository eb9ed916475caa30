import { existsSync } from "node:fs";
import { join } from "node:path";
import { deployRows } from "../lib/catalog/versions";
import { loadProject } from "../lib/cli/load-project";
import { createRecordReader } from "../lib/formats/source";
import { openSchemaRegistry } from "../lib/connectors/schema-registry/open";
import { readInitialRows } from "../lib/lambda/initial-rows";
import { didYouMean } from "../lib/core/nearest";
import type { Deployment } from "./deployment";
import { chosenSinks } from "./needs";

/** Does what the functions would do first with the project's code, so that it fails here and not on each batch. */
export async function projectFaults({ values, sources }: Deployment, folder: string): Promise<string[]> {
  const index = join(folder, "rules/index.ts");
  const project = existsSync(index) ? await loadProject(index) : {};
  const registered = Object.keys(project.sinks ?? {});
  const offer = {
    registry: project,
    sources: Object.keys(values.sources ?? {}),
    destinations: Object.keys(values.destinations),
    timeZone: values.timeZone,
  };
  return [
    ...attempt(
      values.sources ? "sources" : values.format === "csv" ? "columns" : "format",
      () => sources.length > 0 && createRecordReader(sources, { ...project, openSchemaRegistry }),
    ),
    ...attempt("rules/initial", () => deployRows(readInitialRows(folder), offer)),
    ...chosenSinks(values).flatMap((sink) =>
      sink.kind === "registered" && !registered.includes(sink.name)
        ? [
            `${sink.setting}: rules/index.ts registers no sink "${sink.name}"${didYouMean(sink.name, [...registered, "log"])}`,
          ]
        : [],
    ),
  ];
}

function attempt(name: string, action: () => unknown): string[] {
  try {
    action();
    return [];
  } catch (error) {
    return [`${name}: ${(error as Error).message}`];
  }
}
