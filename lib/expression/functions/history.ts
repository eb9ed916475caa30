import { ExpressionError } from "../errors";
import { type Event, type FieldPath, findDottedField, type Fold, type History } from "../../core/event";
import { parseFieldPath } from "../../core/field-path";
import { type Node, type NodeOf, textIn } from "../syntax/tree";
import { keepingBudget, renewBudget, spend } from "../values/budget";
import { readOwn } from "../values/containers";
import { kindOf, type Value } from "../values/value";
import { SUMMARIES } from "./summaries";

export function valueAt(event: Event, path: FieldPath): Value {
  let value: Value = event;
  for (const name of path) {
    const kind = kindOf(value);
    value = kind === "map" || (kind === "list" && name !== "length") ? readOwn(value as object, name) : undefined;
  }
  if (value !== undefined || path.length < 2) return value;
  const dotted = findDottedField(event, path);
  return dotted && readOwn(dotted.holder, dotted.name);
}

function valuesAt(events: readonly Event[], path: FieldPath): Value[] {
  spend(events.length);
  return events.map((event) => valueAt(event, path)).filter((value) => value != null);
}

function summing(name: string, step: string, path: FieldPath): HistoryCall["run"] {
  const summary = SUMMARIES[name];
  const fold: Fold<unknown> = {
    name: JSON.stringify([name, step, path]),
    step,
    start: summary.start,
    add(state, event) {
      // How much is left to add depends on when the key was last restored, so it must not count against the expression.
      renewBudget();
      return summary.add(state, valueAt(event, path));
    },
  };
  return (history) =>
    summary.result(
      keepingBudget(() => (history.fold ? history.fold(fold) : history.eventsOf(step).reduce(fold.add, fold.start))),
    );
}

export const HISTORY_FUNCTIONS: readonly string[] = [...Object.keys(SUMMARIES), "valuesOf"];

/** A call of a function over the events that a run has taken. */
export interface HistoryCall {
  readonly step: string;
  /** Undefined for `countOf`. */
  readonly path: FieldPath | undefined;
  readonly run: (history: History) => Value;
}

export function callsHistory(node: Node): boolean {
  return node.kind === "call" && HISTORY_FUNCTIONS.includes(node.name);
}

/** The step and the field must be written out, so that a rule's checks and its stored events can know them. */
export function readHistoryCall(node: NodeOf<"call">): HistoryCall {
  const { name, args } = node;
  const counts = name === "countOf";
  const usage = counts ? "countOf('step')" : `${name}('step', 'field')`;
  if (args.length !== (counts ? 1 : 2)) throw new ExpressionError(`wrong number of arguments; write ${usage}`, node);
  const [step, field] = args.map((arg) => {
    const text = textIn(arg);
    if (text === undefined) throw new ExpressionError(`${name} takes names in quotes: ${usage}`, arg);
    return text;
  });
  try {
    const path = counts ? undefined : parseFieldPath(field);
    if (name === "valuesOf") return { step, path, run: (history) => valuesAt(history.eventsOf(step), path!) };
    return { step, path, run: summing(name, step, path ?? []) };
  } catch (error) {
    throw new ExpressionError((error as Error).message, args[1]);
  }
}
