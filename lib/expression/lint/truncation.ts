import type { CompiledExpression } from "../compile";
import { isComparison } from "../compiler/compiler";
import { exactFloat } from "../compiler/operations";
import type { Event } from "../../core/event";
import { childrenOf, type Node, pathOf, walk } from "../syntax/tree";
import { isWhole } from "../values/numbers";
import { type Finding, warningAt } from "../errors";
import { valuesAt } from "./samples";

const COUNTS = new Set(["countOf", "distinctOf", "count", "string.length"]);

/** In Aviator, `failed / total > 0.5` divides whole numbers, and so gives 0 until all have failed. */
export function findTruncatedRatios(
  expression: CompiledExpression,
  samples: readonly Event[],
  fractional: readonly string[],
): Finding[] {
  if (expression.source.type.toUpperCase() !== "AVIATOR") return [];
  const mayBeWhole = (node: Node): boolean => {
    if (node.kind === "aggregate") return !fractional.includes(node.name);
    if (node.kind === "binary") return ["+", "-", "*"].includes(node.operator) && childrenOf(node).every(mayBeWhole);
    const path = pathOf(node);
    if (path) return samples.length === 0 || valuesAt(samples, path).some(isWhole);
    return node.kind === "call" ? COUNTS.has(node.name) : isWhole(expression.constantOf(node));
  };
  const isFraction = (node: Node): boolean => Math.abs(exactFloat(expression.constantOf(node)) ?? 0) % 1 > 0;
  const findings: Finding[] = [];
  const advice = "Aviator drops the fraction when it divides whole numbers; write double(a) / b";
  const isOfAggregates = (ratio: Node): boolean => childrenOf(ratio).every(holdsAggregate);
  walk(expression.tree, (node) => {
    if (node.kind === "binary" && node.operator === "/" && isOfAggregates(node) && childrenOf(node).every(mayBeWhole))
      findings.push(warningAt(node, advice));
    const sides = isComparison(node) ? childrenOf(node) : [];
    const ratio = sides.find((side) => side.kind === "binary" && side.operator === "/");
    if (!ratio || isOfAggregates(ratio) || !sides.some(isFraction) || !childrenOf(ratio).every(mayBeWhole)) return;
    findings.push(warningAt(ratio, advice));
  });
  return findings;
}

function holdsAggregate(node: Node): boolean {
  return node.kind === "aggregate" || childrenOf(node).some(holdsAggregate);
}
