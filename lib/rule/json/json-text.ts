import { parse } from "@humanwhocodes/momoa";
import type { Fault } from "../model/fault";
import { formatCount } from "../model/limits";

/** What `VARCHAR(4096)` and `TEXT` columns hold. */
const COLUMN_SIZES = [4_096, 65_535];
const EXCERPT_REACH = 120;

export function withoutBom(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** Says where and why text that `JSON.parse` refused is not JSON. Node's own message often has no position. */
export function syntaxFault(text: string): Fault {
  if (text.trim() === "") return { severity: "error", path: "$", message: "not valid JSON: the text is empty" };
  if (/^\s*```/.test(text))
    return {
      severity: "error",
      path: "$",
      message: "remove the ``` lines, which were copied with the rule",
      line: 1,
      column: 1,
    };
  const unfinished = isUnfinished(text);
  const start = unfinished ? text.trimEnd().length : faultOffset(text);
  const lines = text.slice(0, start).split(/\r\n?|\n/);
  // The text may be a whole file, and faults are stored and logged.
  const from = Math.max(0, start - EXCERPT_REACH);
  return {
    severity: "error",
    path: "$",
    message: unfinished ? endsEarly(text) : `not valid JSON: ${causeAt(text, start)}`,
    line: lines.length,
    column: lines[lines.length - 1].length + 1,
    excerpt: { text: text.slice(from, start + EXCERPT_REACH), start: start - from, end: start - from + 1 },
  };
}

function isUnfinished(text: string): boolean {
  try {
    JSON.parse(text.trimEnd());
    return false;
  } catch (error) {
    const { message } = error as SyntaxError;
    return message.startsWith("Unexpected end") || positionIn(message) === text.trimEnd().length;
  }
}

function positionIn(message: string): number | undefined {
  const position = /JSON at position (\d+)/.exec(message);
  return position ? Number(position[1]) : undefined;
}

function faultOffset(text: string): number {
  try {
    JSON.parse(text);
  } catch (error) {
    const position = positionIn((error as SyntaxError).message);
    if (position !== undefined) return position;
  }
  try {
    parse(text);
  } catch (error) {
    return (error as { offset?: number }).offset ?? 0;
  }
  return 0;
}

function endsEarly(text: string): string {
  const size = columnFilledBy(text);
  return size ? cutOffAt(size) : "not valid JSON: the text ends before its last bracket or quote is closed";
}

/** The size of the usual column that this text fills exactly, if any. */
export function columnFilledBy(text: string): number | undefined {
  // A column counts characters or bytes, and an editor may have added a line end since.
  const lengths = [text, text.replace(/\r?\n$/, "")].flatMap((cut) => [
    cut.length,
    [...cut].length,
    new TextEncoder().encode(cut).length,
  ]);
  return COLUMN_SIZES.find((candidate) => lengths.includes(candidate));
}

export function cutOffAt(size: number): string {
  return `the text is cut off at ${formatCount(size)} characters, as by a column of that size; widen the column and insert the rule again`;
}

function causeAt(text: string, offset: number): string {
  const found = String.fromCodePoint(text.codePointAt(offset) ?? 0);
  const before = text.slice(0, offset).trimEnd();
  if ("}]".includes(found) && before.endsWith(",")) return `remove the comma before ${found}`;
  if ("'“”‘’".includes(found)) return `text goes in straight double quotes, not ${found}`;
  if (found === "/" || found === "#")
    return text.trimStart()[0] === "#" && !/^\s*[[{]/m.test(text)
      ? "there is no rule after the comments"
      : "JSON has no comments";
  if (found === "\n" || found === "\r" || found === "\t")
    return "a line break or tab inside quotes; is a closing quote missing?";
  if (before.endsWith("\\")) return `\\${found} is no escape; write a backslash as \\\\`;
  if (/[\p{C}\p{Z}]/u.test(found))
    return `unexpected character U+${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
  return `unexpected ${found}${'"{['.includes(found) ? "; is a comma missing before it?" : ""}`;
}
