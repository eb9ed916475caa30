import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { getSystemErrorMap } from "node:util";
import { InvalidArgumentError, Option } from "commander";
import type { ListEntry } from "../catalog/lists/list-source";
import type { ListsInput } from "../catalog/lists/memory-lists";
import { warn } from "./event-options";
import { decodeText } from "./load-project";

export interface ListFlags {
  /** Each list's name and file. */
  readonly list?: readonly (readonly [name: string, file: string])[];
}

export const listOption = new Option(
  "--list <name=file>",
  "a list that rules can name: a value on each line, or CSV with a value column; repeat it for more",
).argParser((text, earlier: ListFlags["list"]) => {
  const [, name, file] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("It must be a name and a file, as in blocked=payees.txt.");
  if (earlier?.some(([other]) => other === name)) throw new InvalidArgumentError(`The list ${name} is given twice.`);
  return [...(earlier ?? []), [name, file] as const];
});

/** The `lists` option of a matcher. Without `--list` there is none. */
export async function loadLists({ list }: ListFlags): Promise<{ lists?: ListsInput }> {
  if (!list) return {};
  const { ParsedList } = await import("../catalog/lists/memory-lists");
  const loaded = list.map(async ([name, file]) => [name, new ParsedList(await readListFile(file))] as const);
  return { lists: Object.fromEntries(await Promise.all(loaded)) };
}

/** `-` is standard input. */
export async function readListFile(file: string): Promise<Map<string, ListEntry>> {
  const { parseListFile } = await import("../catalog/lists/list-file");
  let text: string;
  try {
    let bytes = await (file === "-" ? buffer(process.stdin) : readFile(file));
    if (bytes[0] === 0x1f && bytes[1] === 0x8b) bytes = (await import("node:zlib")).gunzipSync(bytes);
    text = decodeText(bytes);
  } catch (cause) {
    const { errno = 0, message, code } = cause as NodeJS.ErrnoException;
    throw new Error(`${file}: ${(!code?.startsWith("Z_") && getSystemErrorMap().get(errno)?.[1]) || message}`, {
      cause,
    });
  }
  return parseListFile(text, file === "-" ? "standard input" : file.replace(/\.gz$/, ""), warn);
}
