import { isNull, type Node, type NodeOf, pathOf, textIn } from "../../expression/syntax/tree";

const COMPARISONS = new Map([
  ["==", "is"],
  ["!=", "is not"],
  ["<", "is under"],
  ["<=", "is at most"],
  [">", "is over"],
  [">=", "is at least"],
  ["in", "is among"],
]);

const TEXT_TESTS = new Map([
  ["string.contains", "contains"],
  ["string.startsWith", "starts with"],
  ["string.endsWith", "ends with"],
]);

const SUMMARIES = new Map([
  ["firstOf", "the first"],
  ["lastOf", "the last"],
  ["sumOf", "the total"],
  ["avgOf", "the average"],
  ["minOf", "the lowest"],
  ["maxOf", "the highest"],
  ["distinctOf", "the number of different values of"],
]);

/** Words for comparisons, and for how they are joined. Any other part stays as it was written. */
export function expressionInWords(tree: Node, source: string): string {
  const written = (node: Node): string => source.slice(node.start, node.end);

  function test(node: Node): string {
    if (node.kind === "logical") {
      const parts = node.operands.map((part) =>
        part.kind === "logical" && part.operator !== node.operator ? `(${test(part)})` : test(part),
      );
      return parts.join(node.operator === "&&" ? " and " : " or ");
    }
    if (isListTest(node)) return `${value(node.args[1])} is on the list ${textIn(node.args[0])}`;
    if (node.kind === "not" && isListTest(node.operand))
      return `${value(node.operand.args[1])} is not on the list ${textIn(node.operand.args[0])}`;
    if (node.kind === "aggregate") return `${node.name} is true`;
    if (node.kind === "not" && node.operand.kind === "aggregate") return `${node.operand.name} is false`;
    if (node.kind === "not") return `not (${test(node.operand)})`;
    if (node.kind === "binary" && COMPARISONS.has(node.operator)) {
      const isPresence = isNull(node.right) && (node.operator === "==" || node.operator === "!=");
      if (isPresence) return `${value(node.left)} is ${node.operator === "==" ? "missing" : "present"}`;
      return `${value(node.left)} ${COMPARISONS.get(node.operator)} ${value(node.right)}`;
    }
    if (node.kind === "call" && TEXT_TESTS.has(node.name))
      return node.args.map(value).join(` ${TEXT_TESTS.get(node.name)} `);
    return node === tree ? `\`${source.trim()}\`` : `\`${written(node)}\``;
  }

  function value(node: Node): string {
    if (node.kind === "literal" || node.kind === "aggregate" || pathOf(node)) return written(node);
    const [step, field] = node.kind === "call" ? node.args.map(textIn) : [];
    if (node.kind === "call" && node.name === "countOf") return `the number of events in ${step}`;
    if (node.kind === "call" && SUMMARIES.has(node.name)) return `${SUMMARIES.get(node.name)} ${field} in ${step}`;
    return `\`${written(node)}\``;
  }

  return test(tree);
}

function isListTest(node: Node): node is NodeOf<"call"> & { name: "inList" } {
  return node.kind === "call" && node.name === "inList" && node.args.length === 2 && textIn(node.args[0]) !== undefined;
}
