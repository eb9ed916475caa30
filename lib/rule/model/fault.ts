/** Something wrong with a rule. An error keeps it from loading; a warning does not. */
export interface Fault {
  readonly severity: "error" | "warning";
  /** A JSON path into the pattern as it was written, such as `$.nodes[1].condition`, or the name of a row's column. */
  readonly path: string;
  readonly message: string;
  /** The text that is at fault, an expression or a piece of JSON, and the offsets of the faulty part. */
  readonly excerpt?: Excerpt;
  /** Where the JSON text is known. Both count from 1. */
  readonly line?: number;
  readonly column?: number;
}

export interface Excerpt {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const EXCERPT_WIDTH = 100;
// Terminals give these two cells: CJK, full-width forms and emoji.
const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\p{Emoji_Presentation}]/gu;

export function isError(fault: Fault): boolean {
  return fault.severity === "error";
}

/** One line, and two more for the caret where there is an excerpt. */
export function formatFault({ severity, path, message, excerpt, line, column }: Fault): string {
  const position = line === undefined ? "" : ` (line ${line}, column ${column})`;
  const head = printable(`${severity} at ${path}${position}: ${message}`);
  return excerpt ? `${head}\n${underline(excerpt)}` : head;
}

/** A rule is someone else's text, and must not steer the terminal that shows it. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}

function underline({ text, start, end }: Excerpt): string {
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const lineEnd = text.includes("\n", start) ? text.indexOf("\n", start) : text.length;
  const from = lineEnd - lineStart > EXCERPT_WIDTH ? Math.max(lineStart, start - EXCERPT_WIDTH / 2) : lineStart;
  const to = Math.min(lineEnd, from + EXCERPT_WIDTH);
  const before = (from > lineStart ? "…" : "") + text.slice(from, start);
  const shown = printable(before + text.slice(start, to)).trimEnd() + (to < lineEnd ? "…" : "");
  const carets = "^".repeat(Math.max(1, widthOf(text.slice(start, Math.min(end, to)))));
  return `    ${shown}\n    ${" ".repeat(widthOf(before))}${carets}`;
}

function widthOf(text: string): number {
  return [...text.replace(WIDE, "  ")].length;
}

/** Thrown where faults cannot be returned. Its message lists the errors among them. */
export class RuleError extends Error {
  override readonly name = "RuleError";

  constructor(
    readonly faults: readonly Fault[],
    subject = "the rule",
  ) {
    super([`${subject} is not valid:`, ...faults.filter(isError).map(formatFault)].join("\n"));
  }
}
