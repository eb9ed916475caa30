import { parse, type ValueNode } from "@humanwhocodes/momoa";
import { didYouMean } from "../../core/nearest";
import type { Fault } from "../model/fault";
import { COLUMNS } from "../model/row";
import { looksLikeYaml, parseYaml } from "../yaml/yaml-text";
import { withoutBom } from "./json-text";
import { pathSegment } from "./place";

export type TextPosition = Required<Pick<Fault, "line" | "column">>;

/** Where a value of a JSON or YAML text was written. */
export interface SourceNode {
  readonly position: TextPosition;
  /** Of its name, if it is a field of a YAML mapping. */
  readonly name?: TextPosition;
  members(): [key: string | number, value: SourceNode][];
  /** The position of an offset within its text, if that text was written without escapes. */
  inText?(text: string, offset: number): TextPosition | undefined;
}

/** The tree of each rule in a rules file, in the order of `parseRulesFile`'s rows. */
export function treesOf(rulesFile: string): SourceNode[] {
  const text = withoutBom(rulesFile);
  const itemsOf = (list: SourceNode): SourceNode[] => list.members().map(([, item]) => item);
  try {
    if (looksLikeYaml(text)) {
      const documents = parseYaml(text);
      return Array.isArray(documents)
        ? documents.flatMap(({ value, tree }) => (Array.isArray(value) ? itemsOf(tree) : tree))
        : [];
    }
    const { body } = parse(text);
    return body.type === "Array" ? itemsOf(jsonTree(body)) : [jsonTree(body)];
  } catch {
    // The text is nested too deeply for this parser, which only adds positions.
    return [];
  }
}

function jsonTree(node: ValueNode): SourceNode {
  const { line, column } = node.loc.start;
  return {
    position: { line, column },
    members() {
      if (node.type === "Array") return node.elements.map(({ value }, at) => [at, jsonTree(value)]);
      if (node.type !== "Object") return [];
      return node.members.map(({ name, value }) => [name.type === "String" ? name.value : name.name, jsonTree(value)]);
    },
  };
}

/**
 * Gives a rule's faults their lines and columns in its file, and warns of what only the file shows: fields that are
 * written twice, and misspelt columns.
 */
export function locateFaults(faults: readonly Fault[], rule: SourceNode): Fault[] {
  const columns = new Map(rule.members().map(([name, value]) => [String(name).toLowerCase(), value]));
  const pattern = columns.get("pattern") ?? rule;
  const nodes = new Map(columns);
  const repeated: Fault[] = [];
  index(pattern, "$", nodes, repeated);
  return [
    ...faults.map((fault) => ({ ...fault, ...positionOf(fault, nodes) })),
    ...repeated,
    ...(columns.has("pattern") ? misspeltColumns(rule) : []),
  ];
}

/** Gives each fault of one pattern its position. The pattern is indexed at the first fault, since most have none. */
export function locatorOf(pattern: SourceNode): (fault: Fault) => Fault {
  const nodes = new Map<string, SourceNode>();
  return (fault) => {
    if (nodes.size === 0) index(pattern, "$", nodes, []);
    return { ...fault, ...positionOf(fault, nodes) };
  };
}

/** A table may have columns of its own, so a column is reported only if it is close to one that the row lacks. */
function misspeltColumns(row: SourceNode): Fault[] {
  const members = row.members().map(([name, value]) => [String(name), value] as const);
  const lacking = COLUMNS.filter((column) => !members.some(([name]) => name.toLowerCase() === column));
  return members.flatMap(([name, value]) => {
    const hint = name.length > 3 && !COLUMNS.includes(name.toLowerCase()) ? didYouMean(name, lacking, 2) : "";
    const message = `unknown column ${JSON.stringify(name)} is ignored${hint}`;
    return hint ? [{ severity: "warning" as const, path: name, message, ...value.position }] : [];
  });
}

function index(root: SourceNode, rootPath: string, nodes: Map<string, SourceNode>, repeated: Fault[]): void {
  nodes.set(rootPath, root);
  const seen = new Set<string | number>();
  for (const [key, value] of root.members()) {
    const path = rootPath + pathSegment(key);
    const message = `${key} is written twice, and only this last one counts`;
    if (seen.has(key)) repeated.push({ severity: "warning", path, message, ...value.position });
    seen.add(key);
    index(value, path, nodes, repeated);
  }
}

/** A missing field, or one inside a pattern that is held as a string, is placed at what holds it. */
function positionOf({ path, message, excerpt }: Fault, nodes: ReadonlyMap<string, SourceNode>): Partial<TextPosition> {
  const exact = nodes.get(path);
  if (exact?.name && message.includes("unknown field")) return exact.name;
  if (exact) return (excerpt && exact.inText?.(excerpt.text, excerpt.start)) ?? exact.position;
  for (let end = path.length; end > 0; end = Math.max(path.lastIndexOf(".", end - 1), path.lastIndexOf("[", end - 1))) {
    const node = nodes.get(path.slice(0, end));
    if (node) return node.position;
  }
  return {};
}
