import type { Event } from "../../core/event";
import { type Node, type NodeOf, pathOf, walk } from "../syntax/tree";
import type { Finding } from "../errors";
import { valuesAt } from "./samples";

const NULL_WORD = /^(?:nil|Nil|NIL|Null|NULL|None|undefined)$/;
const LISTS = new Set(["list of", "seq.list", "seq.set", "tuple"]);

/** `type == login` compares two fields, and neither language objects. */
export function findUnquotedTexts(tree: Node, samples: readonly Event[]): Finding[] {
  const isSampled = (node: Node): boolean => valuesAt(samples, pathOf(node) ?? []).length > 0;
  const suspects = new Set<Node>();
  const fields = new Set<string>();
  walk(tree, (node) => {
    for (const [field, word] of comparedPairs(node)) {
      const isReversed = looksConstant(field) || (isSampled(word) && !isSampled(field));
      const [subject, suspect] = isReversed && !looksConstant(word) ? [word, field] : [field, word];
      if (isSuspect(suspect, subject) && !isSampled(suspect)) suspects.add(suspect);
    }
    if (node.kind === "field" && !suspects.has(node)) fields.add(node.name);
  });
  return ([...suspects] as NodeOf<"field">[])
    .filter(({ name }) => !fields.has(name))
    .map(({ name, start, end }) => ({
      severity: samples.length > 0 ? "error" : "warning",
      message: `${name} is read as a field; did you mean ${NULL_WORD.test(name) ? "null" : `'${name}'`}?`,
      start,
      end,
    }));
}

/** Each field that the node tests for equality, with what it is tested against. */
function comparedPairs(node: Node): (readonly [Node, Node])[] {
  const among = (field: Node, list: Node): (readonly [Node, Node])[] =>
    list.kind === "call" && LISTS.has(list.name) ? list.args.map((item) => [field, item]) : [];
  if (node.kind === "binary" && node.operator === "in") return among(node.left, node.right);
  if (node.kind === "binary") return ["==", "!="].includes(node.operator) ? [[node.left, node.right]] : [];
  if (node.kind === "call" && node.name === "include") return among(node.args[1], node.args[0]);
  if (node.kind === "method" && node.name === "contains") return among(node.args[0], node.target);
  if (node.kind === "method" && node.name.startsWith("equals")) return [[node.target, node.args[0]]];
  return [];
}

function looksConstant(node: Node): boolean {
  return node.kind === "field" && /^[A-Z][A-Z\d_]+$/.test(node.name);
}

/** Whether a name is probably text without its quotes. Names that share a word, as `country` and `homeCountry` do, are taken for two fields. */
function isSuspect(word: Node, subject: Node): boolean {
  const path = pathOf(subject);
  if (word.kind !== "field" || !path) return false;
  const own = wordsOf(path.at(-1)!);
  return looksConstant(word) || !wordsOf(word.name).some((part) => own.includes(part));
}

function wordsOf(name: string): string[] {
  return name.split(/[_\d]+|(?<=[a-z])(?=[A-Z])/).flatMap((word) => (word === "" ? [] : [word.toLowerCase()]));
}
