import { basename, join, sep } from "node:path";
import type { Plugin } from "esbuild";
import { SINK_PACKAGES } from "../lib/connectors/sinks/open";
import type { SinkSpec } from "../lib/connectors/sinks/spec";
import { knownSources, registrySources, usesDriver, usesSink } from "./needs";
import type { Parameters } from "./parameters";

const DATA_API = "@aws-sdk/client-rds-data";
const SECRETS = "@aws-sdk/client-secrets-manager";
const GLUE = "@aws-sdk/client-glue";
const FORMAT_PACKAGES = { avro: "avsc", protobuf: "protobufjs" };
const DRIVER = ["mysql2", "aws-ssl-profiles"];
/** The SDK's ways to find credentials on a workstation. Lambda hands a function its role's. */
const WORKSTATION_CREDENTIALS = /^@aws-sdk\/credential-provider-(ini|process|sso|web-identity)$/;
/** The analyst's tools, in the source and in the build. A project reaches them through the index, and never calls them. */
const ANALYSIS = ["analysis", join("modules", "analysis")];

/** The packages that this package loads on demand, and that a function with these settings never asks for. */
function unusedPackages(handler: string, values: Parameters): string[] {
  const sends = handler === "match" || handler === "timers";
  if (handler === "probe") return [GLUE, ...Object.values(FORMAT_PACKAGES)];
  if (!sends && handler !== "refresh") return [];
  const uses = (kind: string): boolean => sends && usesSink(values, kind as SinkSpec["kind"]);
  const database = handler === "refresh" || uses("sql") ? (usesDriver(values) ? [...DRIVER, SECRETS] : [DATA_API]) : [];
  const decoded = handler === "match" ? registrySources(values) : [];
  const forSchemas = [
    ...Object.entries(FORMAT_PACKAGES).flatMap(([name, library]) =>
      decoded.some(({ format }) => format === name) ? [library] : [],
    ),
    ...decoded.flatMap(({ schemaRegistry, schemaRegistrySecret }) =>
      schemaRegistry === "glue" ? [GLUE] : schemaRegistrySecret ? [SECRETS] : [],
    ),
  ];
  const used = [...forSchemas, ...database, ...(uses("kafka") || uses("webhook") ? [SECRETS] : [])];
  return [
    // The refresh function parses YAML rules, and the snapshot holds the result.
    ...(sends ? ["yaml"] : []),
    ...Object.entries(SINK_PACKAGES).flatMap(([kind, packages]) => (uses(kind) ? [] : packages)),
    ...[DATA_API, SECRETS, GLUE, ...Object.values(FORMAT_PACKAGES), ...DRIVER, "libsql"].filter(
      (name) => !used.includes(name),
    ),
  ];
}

/** Keeps those packages out of each bundle. The project's own imports of them are bundled as usual. */
export function leaveOutUnused(values: Parameters, libraryFolders: readonly string[]): Plugin {
  const isOurs = (file: string, part = ""): boolean =>
    libraryFolders.some((folder) => file.startsWith(join(folder, part) + sep));
  return {
    name: "lambda-cep",
    setup(build) {
      const [entry] = build.initialOptions.entryPoints as string[];
      const unused = unusedPackages(basename(entry).split(".")[0], values);
      build.onResolve({ filter: /^[@a-z]/ }, ({ path, importer }) => {
        const isUnused = unused.some((name) => path === name || path.startsWith(`${name}/`));
        return isUnused && isOurs(importer) ? { path, external: true } : undefined;
      });
      // The CSV parser is imported at the top of its file, so without a CSV source something must stand in for it.
      const formats = knownSources(values).map(({ format }) => format);
      build.onResolve({ filter: /^csv-parse\/sync$/ }, ({ path, importer }) =>
        isOurs(importer) && !formats.includes("csv") ? { path, namespace: "no-csv" } : undefined,
      );
      build.onLoad({ filter: /./, namespace: "no-csv" }, () => ({
        contents: 'export function parse() { throw new Error("this function was packaged without format: csv"); }',
      }));
      build.onResolve({ filter: /^\.\/(avro|protobuf)$/ }, ({ path, importer }) =>
        isOurs(importer) && !formats.includes(path.slice(2)) ? { path, external: true } : undefined,
      );
      // Whatever a dynamic import can reach is wrapped to load lazily, and is then parsed twice at each cold start.
      build.onResolve({ filter: /./ }, ({ path, importer, kind }) => {
        if (kind !== "dynamic-import") return undefined;
        const isNeverAsked = isOurs(importer)
          ? ANALYSIS.some((part) => isOurs(importer, part))
          : WORKSTATION_CREDENTIALS.test(path) && importer.includes("credential-provider-node");
        return isNeverAsked ? { path, external: true } : undefined;
      });
    },
  };
}
