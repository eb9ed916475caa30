import type { Document, LineCounter, Node, Pair, Scalar, YAMLError } from "yaml";
import { overLimit } from "../../core/text";
import type { TextPosition, SourceNode } from "../json/locate";
import type { Fault } from "../model/fault";

type Yaml = typeof import("yaml");

/** One document of a YAML text. `tree` says where each value was written. */
export interface YamlDocument {
  readonly value: unknown;
  readonly tree: SourceNode;
}

/** The indentation of the first line that is not blank, a comment, a directive or `---`. */
const FIRST_CONTENT = /^[^\S\r\n\u2028\u2029]*(?![#%]|---)(?=\S)/m;
/** A field's name or a list's dash. JSON starts with neither. */
const BLOCK_START = /^(?:-\s|["']?[\w$]+["']?\s*:)/;
const BRACES_START = /^(?:\[\s*)?\{\s*[A-Za-z]+:\s/;
/** YAML in braces, as opposed to the vendor's JSON with its quotes forgotten. */
const SHORT_FORM_IN_BRACES = /[{,]\s*(?:when|steps|anyOrder):\s/;
const ODD_SPACE = /(?:^[ -]*|:)[\u00a0\u2000-\u200b\u3000]/;
const ODD_SPACE_ADVICE = "this line has a no-break space, as text copied from a web page does; type a plain space";
const PROSE_FIELDS = ["description", "message", "owner", "name"];
const EXCERPT_WIDTH = 240;
/** The parser needs about a hundred times a text's size in memory, and looks for each alias among all before it. */
const MAX_CHARACTERS = 10_000_000;
const MAX_ALIASES = 1_000;

export function loadYaml(): Yaml {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the match and timers functions are bundled without it
  return require("yaml") as Yaml;
}

/**
 * Whether text that is not JSON was meant as YAML. Damaged JSON is never read as YAML, which would forgive mistakes
 * that deserve an error.
 */
export function looksLikeYaml(text: string): boolean {
  const indentation = FIRST_CONTENT.exec(text);
  if (!indentation) return false;
  const at = indentation.index + indentation[0].length;
  const start = text.slice(at, at + EXCERPT_WIDTH);
  return BLOCK_START.test(start) || (BRACES_START.test(start) && SHORT_FORM_IN_BRACES.test(text));
}

/** The documents of the text, or its first fault. What YAML would silently read as something else is a fault too. */
export function parseYaml(text: string): YamlDocument[] | Fault {
  const refusal = (message: string): Fault => ({ severity: "error", path: "$", message });
  if (text.length > MAX_CHARACTERS) return refusal(overLimit("characters of YAML", text.length, MAX_CHARACTERS));
  try {
    return parseDocuments(loadYaml(), text.replace(/\r(?!\n)/g, "\n"));
  } catch (error) {
    if (error instanceof RangeError) return refusal("not valid YAML: it is nested too deeply");
    throw error;
  }
}

function parseDocuments(yaml: Yaml, text: string): YamlDocument[] | Fault {
  const lines = new yaml.LineCounter();
  // `findTrap` looks for repeated keys, since the parser's own search takes quadratic time.
  const options = {
    lineCounter: lines,
    prettyErrors: false,
    merge: true,
    schema: "core",
    stringKeys: true,
    uniqueKeys: false,
  };
  const documents: YamlDocument[] = [];
  for (const document of yaml.parseAllDocuments(text, options)) {
    const [error] = document.errors;
    const trap = findTrap(yaml, document, text);
    // A trap often causes an error further on, and then explains it better.
    if (trap && (!error || lines.linePos(trap.at).line <= lines.linePos(error.pos[0]).line))
      return faultAt(text, lines, trap.at, trap.message);
    if (error) return faultAt(text, lines, error.pos[0], explain(error, lineAt(text, error.pos[0])));
    try {
      const value: unknown = document.toJS();
      if (value !== null) documents.push({ value, tree: treeOf(yaml, document.contents, text, lines) });
    } catch (thrown) {
      return faultAt(text, lines, document.range[0], `not valid YAML: ${(thrown as Error).message}`);
    }
  }
  return documents;
}

interface Trap {
  readonly at: number;
  readonly message: string;
}

function findTrap(yaml: Yaml, document: Document, text: string): Trap | undefined {
  let trap: Trap | undefined;
  const found = (at: number, message: string): symbol => ((trap = { at, message }), yaml.visit.BREAK);
  const anchors = new Map<string, Node>();
  const names = new Map<unknown, Set<string>>();
  let aliases = 0;
  yaml.visit(document, {
    Alias(_key, alias, holders) {
      if (++aliases > MAX_ALIASES) return found(alias.range![0], overLimit("aliases", aliases, MAX_ALIASES));
      const target = anchors.get(alias.source);
      if (!target) return found(alias.range![0], 'YAML reads * as an alias; put the value in quotes, as in count: "*"');
      return holders.includes(target) ? found(alias.range![0], "this alias refers to what holds it") : undefined;
    },
    Value(_key, node) {
      if (node.anchor) anchors.set(node.anchor, node);
      if (node.tag === undefined) return undefined;
      let at = Math.max(0, text.lastIndexOf("!", node.range![0] - 1));
      while (text[at - 1] === "!") at--;
      return found(at, `YAML reads a leading ! as a tag; ${quoteAdvice(lineAt(text, at))}`);
    },
    Pair(_key, { key, value }, holders) {
      const holder = holders.at(-1);
      const earlier = names.get(holder) ?? new Set<string>();
      if (yaml.isScalar(key) && earlier.has(String(key)))
        return found(key.range![0], "this field is written twice; keep one");
      names.set(holder, earlier.add(String(key)));
      if (yaml.isScalar(key) && ODD_SPACE.test(String(key))) return found(key.range![0], ODD_SPACE_ADVICE);
      if (yaml.isMap(holder) && holder.flow && value === null && yaml.isScalar(key)) {
        const cause =
          holder.items[0].key === key ? "YAML reads { as the start of a mapping" : "inside { }, a comma ends a value";
        return found(key.range![0], `${cause}; put the whole condition or message in double quotes`);
      }
      if (!yaml.isScalar(value) || !isCutByComment(String(key), value, text)) return undefined;
      const at = text.indexOf("#", value.range![1]);
      return found(at, `YAML reads " #" as the start of a comment; ${quoteAdvice(lineAt(text, at))}`);
    },
  });
  return trap;
}

/** A real comment may follow a value, so this asks for a sign that the value goes on after the `#`. */
function isCutByComment(field: string, { type, value, range }: Scalar, text: string): boolean {
  const comment = /^[ \t]+#(.*)/.exec(text.slice(range![1], range![1] + EXCERPT_WIDTH))?.[1];
  if (type !== "PLAIN" || typeof value !== "string" || comment === undefined) return false;
  if (PROSE_FIELDS.includes(field)) return field === "message" && /^\S|\{/.test(comment);
  const unquoted = value.replace(/'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"/g, "");
  const isOpen = (opening: string, closing: string): boolean =>
    unquoted.split(opening).length > unquoted.split(closing).length;
  const isInPattern = /~\s*\/[^/]*$/.test(unquoted);
  return /['"]|[=<>&|!~]$/.test(unquoted) || isOpen("(", ")") || isOpen("[", "]") || isInPattern;
}

function explain({ code, message }: YAMLError, line: string): string {
  if (ODD_SPACE.test(line)) return ODD_SPACE_ADVICE;
  if (code === "TAB_AS_INDENT") return "YAML is indented with spaces, not tabs";
  if (code === "BAD_DQ_ESCAPE") return "inside double quotes, write a backslash as \\\\";
  const value = valueOn(line) ?? "";
  if (/:\s+\*/.test(line)) return 'YAML reads * as an alias; put the value in quotes, as in count: "*"';
  if (/:\s+!/.test(line)) return `YAML reads a leading ! as a tag; ${quoteAdvice(line)}`;
  if (/^\{\s*\w+:\s/.test(value))
    return 'inside { }, YAML gives a meaning to commas, brackets, ": " and " #"; put each condition in double quotes';
  if (/^(?:'.*'|".*"|\{.*\}|\[.*\])\s*[^\s#]|^[@`%]/.test(value))
    return `YAML gives a meaning to a leading ${value[0]}; ${quoteAdvice(line)}`;
  if (/^[^'"{[].*:(?:\s|$)/.test(value)) return `YAML reads ": " as the start of a field; ${quoteAdvice(line)}`;
  if (/^[\s-]*\w+:\S/.test(line)) return "put a space after the colon";
  const isIndentation = ["BLOCK_AS_IMPLICIT_KEY", "BAD_INDENT", "MULTILINE_IMPLICIT_KEY"].includes(code);
  return `not valid YAML: ${message}${isIndentation ? "; check how this line and the next are indented" : ""}`;
}

function valueOn(line: string): string | undefined {
  return /^[\s-]*[^\s:]+:\s+(\S.*)$/.exec(line)?.[1].trimEnd();
}

function quoteAdvice(line: string): string {
  const value = valueOn(line);
  const isWholeValue = value !== undefined && !/^\{\s*\w+:\s/.test(value) && line.length < EXCERPT_WIDTH;
  return `put the whole text in double quotes${isWholeValue ? `: ${JSON.stringify(value)}` : ""}`;
}

function lineAt(text: string, offset: number): string {
  const start = offset === 0 ? 0 : text.lastIndexOf("\n", offset - 1) + 1;
  return /^.*/.exec(text.slice(start, start + EXCERPT_WIDTH))![0];
}

function faultAt(text: string, lines: LineCounter, offset: number, message: string): Fault {
  const { line, col: column } = lines.linePos(offset);
  const shown = lineAt(text, offset);
  const excerpt = column <= shown.length + 1 ? { text: shown, start: column - 1, end: column } : undefined;
  return { severity: "error", path: "$", message, line, column, ...(excerpt && { excerpt }) };
}

function treeOf(yaml: Yaml, node: unknown, text: string, lines: LineCounter, key?: Node): SourceNode {
  const positionAt = (offset: number): TextPosition => ({
    line: lines.linePos(offset).line,
    column: lines.linePos(offset).col,
  });
  const [start, end] = (yaml.isNode(node) && node.range) || key?.range || [0, 0];
  const name = key?.range ? positionAt(key.range[0]) : undefined;
  const members = (): ReturnType<SourceNode["members"]> => {
    if (yaml.isSeq(node)) return node.items.map((item, index) => [index, treeOf(yaml, item, text, lines)]);
    const pairs = yaml.isMap(node) ? (node.items as Pair<Node>[]) : [];
    return pairs.map((pair) => [String(pair.key), treeOf(yaml, pair.value, text, lines, pair.key)]);
  };
  // A block starts on the line below its name, which is the better place to point at.
  const isBlock = yaml.isCollection(node) && !node.flow;
  const inText = (value: string, offset: number): TextPosition | undefined => {
    const at = text.slice(start, end).indexOf(value.trimEnd());
    return at < 0 ? undefined : positionAt(start + at + offset);
  };
  return { position: (isBlock && name) || positionAt(start), name, members, ...(yaml.isScalar(node) && { inText }) };
}
