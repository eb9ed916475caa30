import { EvaluationError, ExpressionError, placeFailure } from "../errors";
import { nearest } from "../../core/nearest";
import { overLimit, shorten } from "../../core/text";
import { callsHistory, HISTORY_FUNCTIONS, readHistoryCall } from "../functions/history";
import { callsList, LIST_FUNCTIONS, readListCall } from "../functions/lists";
import { registered } from "../functions/registered";
import type { Builtin } from "../language";
import type { Node, NodeOf } from "../syntax/tree";
import { spend } from "../values/budget";
import type { Value } from "../values/value";
import type { Compiler, Evaluator } from "./compiler";
import { compileRunningTally } from "./running-tally";
import { compileLambda } from "./statements";

type CallNode = NodeOf<"call" | "method">;

const MAX_ARGUMENTS = 10_000;
const UNREPEATABLE = /^(?:now|sysdate|rand|Math\.random|new Date|System\.(?:currentTimeMillis|nanoTime)|\w+\.now)$/;

export function compileCall(compiler: Compiler, node: NodeOf<"call">): Evaluator {
  if (callsHistory(node)) return compileHistoryCall(compiler, node);
  const tally = compileRunningTally(compiler, node);
  if (tally) return tally;
  // A user's function goes first, so that a later built-in one of its name cannot change a rule.
  const own = registered(compiler.functions, node.name);
  if (own) compiler.callsRegistered = true;
  else if (callsList(node)) return compileListCall(compiler, node);
  const callee = own ?? compiler.language.functions.get(node.name) ?? refuseName(compiler, node);
  const args = compileArguments(compiler, node, callee);
  const folded = own ? undefined : foldConstant(compiler, node, callee, node.args);
  return folded ?? invoke(compiler, node, callee, prepareArguments(compiler, callee, node.args, args));
}

export function compileMethod(compiler: Compiler, node: NodeOf<"method">): Evaluator {
  const tally = compileRunningTally(compiler, node);
  if (tally) return tally;
  const target = compiler.value(node.target);
  const callee = compiler.language.methods.get(node.name) ?? refuseName(compiler, node);
  const args = prepareArguments(compiler, callee, node.args, compileArguments(compiler, node, callee));
  return invoke(compiler, node, callee, [target, ...args]);
}

function compileHistoryCall(compiler: Compiler, node: NodeOf<"call">): Evaluator {
  const { step, run } = readHistoryCall(node);
  compiler.steps.push({ name: step, start: node.args[0].start, end: node.args[0].end });
  return (_event, context) => {
    try {
      return run(context);
    } catch (error) {
      throw placeFailure(error, compiler.text, node);
    }
  };
}

function compileListCall(compiler: Compiler, node: NodeOf<"call">): Evaluator {
  const { list, run } = readListCall(node);
  compiler.lists.push({ name: list, start: node.args[0].start, end: node.args[0].end });
  const argument = compiler.value(node.args[1]);
  return (event, context) => {
    const value = argument(event, context);
    try {
      return run(value, context);
    } catch (error) {
      throw placeFailure(error, compiler.text, node);
    }
  };
}

function compileArguments(compiler: Compiler, node: CallNode, { least, most, lambdaAt }: Builtin): Evaluator[] {
  const { name, args } = node;
  if (args.length > MAX_ARGUMENTS) {
    throw new ExpressionError(overLimit("values", args.length, MAX_ARGUMENTS), node);
  }
  if (args.length < least || args.length > most) {
    const count = least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    throw new ExpressionError(`${name} takes ${count} argument${count === 1 ? "" : "s"}, not ${args.length}`, node);
  }
  const lambda = lambdaAt === undefined ? undefined : args.at(lambdaAt);
  return args.map((arg) =>
    arg === lambda && arg.kind === "lambda" ? compileLambda(compiler, arg) : compiler.value(arg),
  );
}

function invoke(
  compiler: Compiler,
  node: CallNode,
  { run, seesUnknown }: Builtin,
  args: readonly Evaluator[],
): Evaluator {
  const safe = node.kind === "method" && node.safe;
  return (event, context) => {
    const values: Value[] = [];
    let unknown = false;
    for (let at = 0; at < args.length; at++) {
      const value = args[at](event, context);
      if (safe && at === 0 && value == null) return null;
      if (value === undefined) unknown = true;
      values.push(value);
    }
    if (unknown && !seesUnknown) return undefined;
    try {
      spend(1);
      return run(...values);
    } catch (error) {
      throw placeFailure(error, compiler.text, node);
    }
  };
}

/**
 * Works out at load what no event can change, such as a list of literals. What fails would fail on every event that
 * reaches it, so it is refused.
 */
export function foldConstant(
  compiler: Compiler,
  node: Node,
  callee: Builtin,
  args: readonly Node[],
): Evaluator | undefined {
  const values = args.map((arg) => compiler.constantOf(arg));
  if (values.includes(undefined)) return undefined;
  return compiler.constant(
    node,
    atLoad(node, () => callee.run(...values)),
  );
}

export function prepareArguments(
  compiler: Compiler,
  { prepare }: Builtin,
  args: readonly Node[],
  runs: Evaluator[],
): Evaluator[] {
  if (!prepare) return runs;
  return args.map((arg, position) => {
    const value = compiler.constantOf(arg);
    if (value === undefined) return runs[position];
    const prepared = atLoad(arg, () => prepare(value, position));
    return () => prepared;
  });
}

function atLoad(node: Node, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw error instanceof EvaluationError ? new ExpressionError(error.reason, node) : error;
  }
}

function refuseName({ language, functions }: Compiler, { kind, name, nameSpan }: CallNode): never {
  const shown = shorten(name, 60);
  if (UNREPEATABLE.test(name)) {
    throw new ExpressionError(
      `${shown} is not supported: an event must give the same result when it is retried`,
      nameSpan,
    );
  }
  if (name.includes(" ")) throw new ExpressionError(`${shown} is not supported`, nameSpan);
  const known =
    kind === "method"
      ? [...language.methods.keys()]
      : [...language.functions.keys(), ...HISTORY_FUNCTIONS, ...LIST_FUNCTIONS, ...Object.keys(functions ?? {})];
  const writable = known.filter((candidate) => !candidate.includes(" "));
  const suggestion = language.insteadOf(name) ?? nearest(name, writable);
  const advice = suggestion === undefined ? "" : `; did you mean ${suggestion}?`;
  throw new ExpressionError(`unknown ${kind === "method" ? kind : "function"} ${shown}${advice}`, nameSpan);
}
