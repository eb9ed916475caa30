import { parse, type ValueNode } from "@humanwhocodes/momoa";
import type { Fault } from "../model/fault";
import { withoutBom } from "./json-text";
import { didYouMean } from "../../core/nearest";
import { pathSegment } from "./place";
import { COLUMNS } from "../rules-file";

/** The syntax tree of each rule in a rules file, in the order of `parseRulesFile`'s rows. */
export function treesOf(rulesFile: string): ValueNode[] {
  try {
    const { body } = parse(withoutBom(rulesFile));
    return body.type === "Array" ? body.elements.map(({ value }) => value) : [body];
  } catch {
    // Nested too deep for this parser, which only adds positions.
    return [];
  }
}

/**
 * Gives a rule's faults their lines and columns in its file, and warns of what only the file shows: fields that are
 * written twice, and misspelt columns.
 */
export function locateFaults(faults: readonly Fault[], rule: ValueNode): Fault[] {
  const columns = new Map(membersOf(rule).map(([name, value]) => [String(name).toLowerCase(), value]));
  const pattern = columns.get("pattern") ?? rule;
  const nodes = new Map(columns);
  const repeated: Fault[] = [];
  index(pattern, "$", nodes, repeated);
  return [
    ...faults.map((fault) => ({ ...fault, ...nearest(fault.path, nodes) })),
    ...repeated,
    ...(columns.has("pattern") ? misspeltColumns(rule) : []),
  ];
}

/** A table may have columns of its own, so only a near miss of one that the row lacks is doubted. */
function misspeltColumns(row: ValueNode): Fault[] {
  const members = membersOf(row).map(([name, value]) => [String(name), value] as const);
  const lacking = COLUMNS.filter((column) => !members.some(([name]) => name.toLowerCase() === column));
  return members.flatMap(([name, value]) => {
    const hint = name.length > 3 && !COLUMNS.includes(name.toLowerCase()) ? didYouMean(name, lacking, 2) : "";
    const message = `unknown column ${JSON.stringify(name)} is ignored${hint}`;
    return hint ? [{ severity: "warning" as const, path: name, message, ...positionOf(value) }] : [];
  });
}

function index(root: ValueNode, rootPath: string, nodes: Map<string, ValueNode>, repeated: Fault[]): void {
  nodes.set(rootPath, root);
  const seen = new Set<string | number>();
  for (const [key, value] of membersOf(root)) {
    const path = rootPath + pathSegment(key);
    if (seen.has(key))
      repeated.push({
        severity: "warning",
        path,
        message: `${key} is written twice, and only this last one counts`,
        ...positionOf(value),
      });
    seen.add(key);
    index(value, path, nodes, repeated);
  }
}

function membersOf(node: ValueNode): [key: string | number, value: ValueNode][] {
  if (node.type === "Array") return node.elements.map(({ value }, at) => [at, value]);
  if (node.type !== "Object") return [];
  return node.members.map(({ name, value }) => [name.type === "String" ? name.value : name.name, value]);
}

/** A missing field, or one inside a pattern that is held as a string, is placed at what holds it. */
function nearest(path: string, nodes: ReadonlyMap<string, ValueNode>): Pick<Fault, "line" | "column"> {
  for (let end = path.length; end > 0; end = Math.max(path.lastIndexOf(".", end - 1), path.lastIndexOf("[", end - 1))) {
    const node = nodes.get(path.slice(0, end));
    if (node) return positionOf(node);
  }
  return {};
}

function positionOf({ loc: { start } }: ValueNode): Pick<Fault, "line" | "column"> {
  return { line: start.line, column: start.column };
}
