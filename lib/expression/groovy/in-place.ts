import { ExpressionError } from "../errors";
import { childrenOf, MAX_DEPTH, type Node, type NodeOf } from "../syntax/tree";

const BLIND_TO_REPEATS = ["isEmpty", "contains", "containsAll", "min", "max", "any", "every"];
const BLIND_TO_ORDER = [...BLIND_TO_REPEATS, "size", "sum", "average", "count"];

/** The methods that change a list in Groovy. Each maps to the methods whose result that change does not affect. */
const UNAFFECTED = new Map([
  ["sort", [...BLIND_TO_ORDER, "sort"]],
  ["unique", [...BLIND_TO_REPEATS, "unique"]],
  ["reverse", BLIND_TO_ORDER],
]);

/** A mention of a field or a variable. */
interface Use {
  readonly node: Node;
  /** The method that is called on it. */
  readonly method?: NodeOf<"method">;
  readonly parent?: Node;
}

/**
 * Groovy's `sort()` and `unique()` change their list, and ours do not, since runs share events. So a script that would
 * see the change is refused.
 */
export function refuseChangesInPlace(script: Node): void {
  const usesOf = new Map<string, Use[]>();
  const reassigned = new Set<Node>();

  /** Gives the name of what the node reads. Anything deeper than the limit is refused by the compiler. */
  function visit(node: Node, parent: Node | undefined, depth: number): string | undefined {
    if (depth > MAX_DEPTH) return undefined;
    if (node.kind === "assign" && node.value.kind === "method") {
      const { target } = node.value;
      if (target.kind === "local" && target.slot === node.slot) reassigned.add(target);
    }
    const name = nameOf(node, childrenOf(node).map((child) => visit(child, node, depth + 1))[0]);
    if (name === undefined) return undefined;
    if (!usesOf.has(name)) usesOf.set(name, []);
    const method = parent?.kind === "method" && parent.target === node ? parent : undefined;
    usesOf.get(name)!.push({ node, method, parent });
    return name;
  }
  visit(script, undefined, 0);

  for (const uses of usesOf.values()) {
    const change = uses.find(({ node, method }) => method && changesItsList(method) && !reassigned.has(node))?.method;
    if (change && uses.some((use) => sees(use, change))) {
      const { name, nameSpan } = change;
      throw new ExpressionError(
        `in Groovy, ${name} changes this list in place, and the list is used again; write ${name}(false) for a copy`,
        nameSpan,
      );
    }
  }
}

function nameOf(node: Node, owner: string | undefined): string | undefined {
  if (node.kind === "field") return node.name;
  if (node.kind === "local") return `#${node.slot}`;
  return node.kind === "member" && owner !== undefined ? `${owner}.${node.name}` : undefined;
}

function changesItsList({ name, args: [first] }: NodeOf<"method">): boolean {
  const asked = first?.kind === "literal" ? first.value : name !== "reverse";
  return UNAFFECTED.has(name) && asked === true;
}

function sees({ node, method, parent }: Use, change: NodeOf<"method">): boolean {
  if (method === change) return false;
  // In `a == a.sort()`, both sides are the one list.
  if (node.start < change.start)
    return parent?.kind === "binary" && parent.right === change && /^[=!]=$/.test(parent.operator);
  return !method || !UNAFFECTED.get(change.name)!.includes(method.name);
}
