import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Sources } from "../formats/source-settings";

export const DEFAULT_FOLDER = ".lambda-cep";
const FORMAT = 1;

/** What a folder's state was made under, and would be misread without. */
export interface FolderSettings {
  readonly key?: readonly string[];
  readonly timeField?: string;
  /** The Kafka topic, if events come from one. */
  readonly topic?: string;
}

export interface SavedSettings extends FolderSettings {
  /** Sets this folder's consumer group apart from every other's. */
  readonly id: string;
  /** Those of the latest start. Sources may come and go, but the state is bound to whether they have times. */
  readonly sources?: Sources;
}

export function ruleDatabaseOf(folder: string): string {
  return join(folder, "rules.db");
}

export function readFolderSettings(folder: string): SavedSettings | undefined {
  const file = join(folder, "settings.json");
  return existsSync(file) ? readVersioned(file) : undefined;
}

function readVersioned<T>(file: string): T {
  let saved: T & { format: number };
  try {
    saved = JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    throw new Error(`${file} cannot be read: ${(error as Error).message}`, { cause: error });
  }
  if (saved.format !== FORMAT)
    throw new Error(`${file} has format ${saved.format}, and this release reads format ${FORMAT}`);
  return saved;
}

/** Saves a folder's settings, and refuses those under which its state would be misread. `sources` is JSON. */
export function settleFolder(folder: string, given: FolderSettings & { readonly sources?: unknown }): SavedSettings {
  const { key = [], timeField, topic } = given;
  const sources = typeof given.sources === "string" ? (JSON.parse(given.sources) as Sources) : undefined;
  const wanted = { key, timeField, topic, sources };
  const saved = readFolderSettings(folder);
  // A folder's topic may become one of its sources, as a deployment's may.
  const keepsTopic = Object.entries(sources ?? {}).some(([name, source]) => (source.topic ?? name) === saved?.topic);
  if (saved && flagsOf(keepsTopic ? { ...saved, sources: {} } : saved) !== flagsOf(wanted)) {
    throw new Error(
      `the state in ${folder} was made with ${flagsOf(saved)}, and cannot go on with ${flagsOf(wanted)}: ` +
        "give the same flags, or another folder with --data",
    );
  }
  if (saved && !sources) return saved;
  const settings = { format: FORMAT, id: saved?.id ?? crypto.randomUUID().slice(0, 8), ...wanted };
  writeWhole(join(folder, "settings.json"), `${JSON.stringify(settings)}\n`);
  return settings;
}

/** How `dev` last ran on a folder, for the commands that work beside it. No login is in it. */
export interface LatestStart {
  /** What its functions were given, and its destinations. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** False if the rules came from another database than the folder's own. */
  readonly hasOwnRules: boolean;
  /** False if the events came from Kafka. */
  readonly hasOwnTopic: boolean;
  readonly kafka?: { readonly brokers?: string; readonly kafkaAuth: string; readonly kafkaTls: boolean };
  /** As they were given. The functions get them without the mappings that were applied when files were read. */
  readonly sources?: Sources;
}

/** There is none in a folder on which only an earlier release has run. */
export function readLatestStart(folder: string): LatestStart | undefined {
  const file = join(folder, "start.json");
  return existsSync(file) ? readVersioned(file) : undefined;
}

export function saveLatestStart(folder: string, start: LatestStart): void {
  // A webhook's URL may hold a token.
  writeWhole(join(folder, "start.json"), `${JSON.stringify({ format: FORMAT, ...start })}\n`, 0o600);
}

export function topicFileOf(folder: string): string {
  return join(folder, "events.db");
}

/** No reader, and no start after a kill, sees half of it. */
export function writeWhole(file: string, text: string, mode?: number): void {
  writeFileSync(`${file}.new`, text, { mode });
  renameSync(`${file}.new`, file);
}

function flagsOf({ key, timeField, topic, sources }: Omit<SavedSettings, "id">): string {
  const hasTimes = timeField ?? Object.values(sources ?? {})[0]?.timeField;
  const ofEvents = sources
    ? [`--sources ${hasTimes ? "with" : "without"} times`]
    : [timeField && `--time-field ${timeField}`, topic && `--topic ${topic}`];
  const flags = [key?.length && `--key ${key.join(",")}`, ...ofEvents];
  return flags.filter(Boolean).join(" ") || "no --key, --time-field or --topic";
}
