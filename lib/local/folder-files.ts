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
  /** The `sources` setting. Sources may come and go, but the state is bound to whether they have times. */
  readonly sources?: unknown;
}

export interface SavedSettings extends FolderSettings {
  /** Sets this folder's consumer group apart from every other's. */
  readonly id: string;
}

export function ruleFileOf(folder: string): string {
  return join(folder, "rules.db");
}

export function readFolderSettings(folder: string): SavedSettings | undefined {
  const file = join(folder, "settings.json");
  if (!existsSync(file)) return undefined;
  let saved: SavedSettings & { format: number };
  try {
    saved = JSON.parse(readFileSync(file, "utf8"));
  } catch (error) {
    throw new Error(`${file} cannot be read: ${(error as Error).message}`, { cause: error });
  }
  if (saved.format !== FORMAT)
    throw new Error(`${file} has format ${saved.format}, and this release reads format ${FORMAT}`);
  return saved;
}

/** Saves the settings of a new folder, and holds an old one to its own. */
export function settleFolder(folder: string, { key = [], timeField, topic, sources }: FolderSettings): SavedSettings {
  const ofSources = typeof sources === "string" ? Object.values(JSON.parse(sources) as Sources) : undefined;
  const hasTimes = timeField !== undefined || ofSources?.[0].timeField !== undefined;
  const wanted = ofSources ? { key, sources: hasTimes ? "with times" : "without times" } : { key, timeField, topic };
  const saved = readFolderSettings(folder);
  if (saved && flagsOf(saved) !== flagsOf(wanted)) {
    throw new Error(
      `the state in ${folder} was made with ${flagsOf(saved)}, and cannot go on with ${flagsOf(wanted)}: ` +
        "give the same flags, or another folder with --data",
    );
  }
  if (saved) return saved;
  const settings = { format: FORMAT, id: crypto.randomUUID().slice(0, 8), ...wanted };
  writeWhole(join(folder, "settings.json"), `${JSON.stringify(settings)}\n`);
  return settings;
}

/** No reader, and no start after a kill, sees half of it. */
export function writeWhole(file: string, text: string): void {
  writeFileSync(`${file}.new`, text);
  renameSync(`${file}.new`, file);
}

function flagsOf({ key, timeField, topic, sources }: FolderSettings): string {
  const flags = [
    key?.length && `--key ${key.join(",")}`,
    timeField && `--time-field ${timeField}`,
    topic && `--topic ${topic}`,
    sources && `--sources ${sources}`,
  ];
  return flags.filter(Boolean).join(" ") || "no --key, --time-field or --topic";
}
