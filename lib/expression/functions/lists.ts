import type { EvaluationContext } from "../../core/event";
import { valueText } from "../../core/lists";
import { ExpressionError, fail } from "../errors";
import { type Node, type NodeOf, textIn } from "../syntax/tree";
import { spendOnText } from "../values/budget";
import { toPlain } from "../values/containers";
import { Decimal } from "../values/decimal";
import type { Value } from "../values/value";

export const LIST_FUNCTIONS: readonly string[] = ["inList", "lookup"];

/** A call of `inList` or `lookup`. */
export interface ListCall {
  readonly list: string;
  readonly run: (value: Value, context: EvaluationContext) => Value;
}

export function callsList(node: Node): boolean {
  return node.kind === "call" && LIST_FUNCTIONS.includes(node.name);
}

/** The list's name must be written out, so that a rule that names a missing list can be refused. */
export function readListCall(node: NodeOf<"call">): ListCall {
  const usage = `${node.name}('list', value)`;
  if (node.args.length !== 2) throw new ExpressionError(`wrong number of arguments; write ${usage}`, node);
  const name = textIn(node.args[0]);
  if (!name) throw new ExpressionError(`${node.name} takes the list's name in quotes: ${usage}`, node.args[0]);
  const wantsData = node.name === "lookup";
  return {
    list: name,
    run(value, context) {
      if (value == null) return undefined;
      const list = context.valueList?.(name) ?? fail(`there is no list named ${name}`);
      // A whole decimal may have more digits than a JavaScript number holds.
      const text = value instanceof Decimal && value.scale === 0 ? String(value) : valueText(toPlain(value));
      spendOnText(text.length);
      const time = context.time ?? -Infinity;
      return wantsData ? list.data(text, time) : list.has(text, time);
    },
  };
}
