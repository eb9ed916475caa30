import { didYouMean } from "../../core/nearest";
import { textIn, walk } from "../../expression/syntax/tree";
import { excerptOf } from "../compile/compile-condition";
import type { CompiledPattern } from "../compile/compile-pattern";

/** For each list that has entries, the fields that their data holds. */
export type ListFields = ReadonlyMap<string, readonly string[]>;

/** Warns of `lookup('list', value).field` where no entry has that field, since it is then always unknown. */
export function warnOfListFields({ expressions }: CompiledPattern, listFields: ListFields): void {
  for (const expression of expressions) {
    walk(expression.compiled.tree, (node) => {
      if (node.kind !== "member" && node.kind !== "index") return;
      if (node.target.kind !== "call" || node.target.name !== "lookup") return;
      const list = textIn(node.target.args[0])!;
      const field = node.kind === "member" ? node.name : textIn(node.key);
      const fields = listFields.get(list);
      if (field === undefined || !fields || fields.includes(field)) return;
      const message = `no entry of the list ${list} has the field ${field}${didYouMean(field, fields)}`;
      expression.place.report("warning", message, excerptOf(expression, node));
    });
  }
}
