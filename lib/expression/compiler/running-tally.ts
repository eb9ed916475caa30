import { type Event, type Fold, NO_HISTORY } from "../../core/event";
import { placeFailure } from "../errors";
import { callsHistory, type HistoryCall, readHistoryCall, valueAt } from "../functions/history";
import { callsList } from "../functions/lists";
import { normalForm } from "../syntax/normal-form";
import { type Node, type NodeOf, walk } from "../syntax/tree";
import { keepingBudget, renewBudget } from "../values/budget";
import type { Lambda, Value } from "../values/value";
import type { Compiler, Evaluator } from "./compiler";
import { compileLambda } from "./statements";

/** What is asked of the values that pass the filters. */
type Question = "count" | "any" | "every";

/** `valuesOf(…)`, and the closures that filter it. */
interface FilteredValues {
  readonly call: NodeOf<"call">;
  readonly filters: readonly NodeOf<"lambda">[];
}

/** The answer for the values so far. Once it is settled or has failed, later values do not change it. */
interface RunningAnswer {
  readonly answer: Value;
  readonly isSettled?: true;
  readonly failure?: unknown;
}

const NO_EVENT: Event = {};
const QUESTIONS = new Map<string, Question>([
  ["count", "count"],
  ["any", "any"],
  ["every", "every"],
  ["seq.every", "every"],
]);

/**
 * Compiles `valuesOf(…).count { … }` and its kin to a running tally, which looks at each event of a run once. Building
 * the list instead would cost a run its whole length at every event. That is possible only if the closures read
 * nothing but their argument; for any other node this gives `undefined`.
 */
export function compileRunningTally(compiler: Compiler, node: NodeOf<"call" | "method">): Evaluator | undefined {
  const [list, test, ...others] = operandsOf(compiler, node) ?? [];
  const question = node.name === "size" && !test ? "count" : QUESTIONS.get(node.name);
  if (!list || !question || others.length > 0 || (node.kind === "call" && node.name === "count" && test))
    return undefined;
  // Groovy's `count` needs an argument, and Aviator's takes none.
  if (test ? !isSelfContained(compiler, test) : node.name !== (node.kind === "method" ? "size" : "count"))
    return undefined;
  const selection = selectionOf(compiler, list);
  if (!selection) return undefined;

  const history = readHistoryCall(selection.call);
  compiler.steps.push({ name: history.step, start: selection.call.args[0].start, end: selection.call.args[0].end });
  const lambdaOf = (closure: Node): Lambda =>
    compileLambda(compiler, closure as NodeOf<"lambda">)(NO_EVENT, NO_HISTORY) as Lambda;
  const fold = foldOf(
    question,
    history,
    selection.filters.map(lambdaOf),
    test && lambdaOf(test),
    JSON.stringify(normalForm(node)),
  );
  return (_event, context) => {
    const tally = keepingBudget(() => context.fold?.(fold) ?? context.eventsOf(fold.step).reduce(fold.add, fold.start));
    if (tally.failure) throw placeFailure(tally.failure, compiler.text, node);
    return tally.answer;
  };
}

function foldOf(
  question: Question,
  { step, path }: HistoryCall,
  filters: Lambda[],
  test: Lambda | undefined,
  name: string,
): Fold<RunningAnswer> {
  const decisive = question === "any";
  function add(tally: RunningAnswer, value: Value): RunningAnswer {
    if (!filters.every((filter) => filter.test(value)) || tally.isSettled) return tally;
    const result = test ? test.test(value) : true;
    if (question === "count") return result ? { answer: (tally.answer as number) + 1 } : tally;
    if (result === decisive) return { answer: decisive, isSettled: true };
    return result === undefined ? { answer: undefined } : tally;
  }
  return {
    name,
    step,
    start: { answer: question === "count" ? 0 : !decisive },
    add(tally, event) {
      const value = valueAt(event, path!);
      if (value == null || tally.failure) return tally;
      // How many events are left to add depends on when the key was last restored, so each gets a budget of its own.
      renewBudget();
      try {
        return add(tally, value);
      } catch (failure) {
        return { answer: undefined, failure };
      }
    },
  };
}

/** A built-in method's target and arguments, or a built-in function's arguments. */
function operandsOf({ functions, language }: Compiler, node: Node): readonly Node[] | undefined {
  if (node.kind === "method") return [node.target, ...node.args];
  const isBuiltIn =
    node.kind === "call" && language.functions.has(node.name) && !Object.hasOwn(functions ?? {}, node.name);
  return isBuiltIn ? node.args : undefined;
}

function selectionOf(compiler: Compiler, node: Node): FilteredValues | undefined {
  if (node.kind === "call" && node.name === "valuesOf") return { call: node, filters: [] };
  const isFilter =
    (node.kind === "method" && node.name === "findAll") || (node.kind === "call" && node.name === "filter");
  const [list, filter, ...others] = (isFilter && operandsOf(compiler, node)) || [];
  if (!filter || others.length > 0 || !isSelfContained(compiler, filter)) return undefined;
  const inner = selectionOf(compiler, list);
  return inner && { call: inner.call, filters: [...inner.filters, filter] };
}

/** Whether it is a closure of one argument, whose result depends on that argument alone. */
function isSelfContained({ functions }: Compiler, closure: Node): closure is NodeOf<"lambda"> {
  if (closure.kind !== "lambda" || closure.slots.length !== 1) return false;
  const own = new Set<number>();
  let isContained = true;
  walk(closure, (node) => {
    if (node.kind === "lambda") node.slots.forEach((slot) => own.add(slot));
    const isForeign = "slot" in node ? !own.has(node.slot) : node.kind === "field" || node.kind === "aggregate";
    const callsOut =
      callsHistory(node) || callsList(node) || (node.kind === "call" && Object.hasOwn(functions ?? {}, node.name));
    if (isForeign || callsOut) isContained = false;
  });
  return isContained;
}
