import { createReadStream, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, parse, resolve } from "node:path";
import { getSystemErrorMap } from "node:util";
import { Option } from "commander";
import type { Project } from "../lambda/project";
import { isRulesFileName } from "../rule/model/row";
import type { RuleRow } from "../rule/read-rule";

const DEFAULT_PROJECT = "rules/index.ts";
const SECTIONS = ["conditions", "subtypes", "functions", "expressionFunctions", "decoders", "sinks"];
const LARGEST_FILE_MB = 128;

export const projectOption = new Option(
  "--project <path>",
  `the module that registers your classes and functions (default: ./${DEFAULT_PROJECT}, where it exists)`,
);

/** Runs a user's TypeScript or JavaScript module, or a folder's index, and gives what it registers. */
export async function loadProject(path?: string): Promise<Project> {
  const file = resolve(path ?? DEFAULT_PROJECT);
  if (!existsSync(file)) {
    if (path === undefined) return {};
    throw new Error(`--project ${path}: no such file`);
  }
  const { createJiti } = await import("jiti");
  // The project gets this very copy of the library, whether or not it has one installed.
  const jiti = createJiti(file, { virtualModules: { "lambda-cep": await import("../index") } });
  try {
    return checked(await jiti.import(file, { default: true }));
  } catch (error) {
    const cause = String((error as Error | undefined)?.message ?? error).replace(/\nRequire stack:[^]*/, "");
    throw new Error(`cannot load the project ${path ?? DEFAULT_PROJECT}: ${cause}`, { cause: error });
  }
}

function checked(project: unknown): Project {
  const names = typeof project === "object" && project !== null ? Object.keys(project) : undefined;
  const stray = names?.find((name) => !SECTIONS.includes(name));
  if (names && stray === undefined) return project as Project;
  throw new Error(
    `its default export must be an object with any of ${SECTIONS.join(", ")}${stray ? `, but it has ${stray}` : ""}`,
  );
}

/** The rows of rules files, or of folders' JSON and YAML files. A rule without an id is named after its file. */
export async function loadRules(paths: string | readonly string[]): Promise<RuleRow[]> {
  const rows: RuleRow[][] = [];
  for (const file of [paths].flat().flatMap(rulesFilesAt)) rows.push(await loadRulesFile(file));
  return rows.flat();
}

export function rulesFilesAt(path: string): string[] {
  if (path === "-" || !existsSync(path) || !statSync(path).isDirectory()) return [path];
  const names = readdirSync(path).filter(isRulesFileName);
  if (names.length === 0) throw new Error(`${path}: this folder holds no .json or .yaml file of rules`);
  return names.sort().map((name) => join(path, name));
}

async function loadRulesFile(file: string): Promise<RuleRow[]> {
  const { parseRulesFile, RuleError } = await import("../rule/public");
  const text = await readRulesText(file).catch((error: Error) => {
    throw new Error(`${file}: ${error.message}`, { cause: error });
  });
  try {
    return parseRulesFile(text, ruleNameOf(file));
  } catch (error) {
    throw error instanceof RuleError ? new RuleError(error.faults, file) : error;
  }
}

export function ruleNameOf(file: string): string | undefined {
  return file === "-" ? undefined : parse(file).name;
}

/** Reads UTF-8 or UTF-16; `-` is standard input. Throws with the cause alone, without the file's name. */
export async function readRulesText(file: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of chunksOf(file)) {
      size += chunk.length;
      if (size > LARGEST_FILE_MB * 2 ** 20)
        throw new Error(`too large for a rules file: over the limit of ${LARGEST_FILE_MB} MB`);
      chunks.push(chunk);
    }
  } catch (error) {
    const { errno, message } = error as NodeJS.ErrnoException;
    throw new Error(getSystemErrorMap().get(errno ?? 0)?.[1] ?? message, { cause: error });
  }
  return decodeText(Buffer.concat(chunks));
}

/** A stream for each of thousands of small files would take longer than checking their rules. */
function chunksOf(file: string): Iterable<Buffer> | AsyncIterable<Buffer> {
  if (file === "-") return process.stdin;
  const stats = statSync(file);
  return stats.isFile() && stats.size < 2 ** 20 ? [readFileSync(file)] : createReadStream(file);
}

export function decodeText(bytes: Buffer): string {
  // JSON starts with an ASCII character, so UTF-16 shows by a zero byte even without its mark.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (error) {
    // To guess a legacy encoding could change the strings that a rule compares with, and no one would notice.
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split("\n").length;
    throw new Error(`line ${line} is not ${encoding.toUpperCase()} text; save the file as UTF-8`, { cause: error });
  }
}
