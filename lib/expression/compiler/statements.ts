import { placeFailure } from "../errors";
import type { Node, NodeOf } from "../syntax/tree";
import { spend } from "../values/budget";
import { elementsOf } from "../values/expect";
import { Lambda, type Value } from "../values/value";
import type { Compiler, Evaluator } from "./compiler";

/** Passed up through the statements around a `return`, to the body that it ends. */
class Returned {
  constructor(readonly value: Value) {}
}

/** If the test of an `if` is unknown, the script stops, and its result is unknown. */
const GIVEN_UP = new Returned(undefined);

export function compileBody(compiler: Compiler, node: Node): Evaluator {
  const run = compiler.value(node);
  if (node.kind !== "block" && node.kind !== "if" && node.kind !== "for" && node.kind !== "return") return run;
  return (event, context) => {
    const result = run(event, context);
    return result instanceof Returned ? result.value : result;
  };
}

export function compileLambda(compiler: Compiler, node: NodeOf<"lambda">): Evaluator {
  const { slots } = compiler;
  const before = compiler.size;
  const body = compileBody(compiler, node.body);
  const condition = compiler.condition(node.body, body);
  const price = compiler.size - before + node.slots.length;
  return (event, context) => {
    const calling =
      <T>(run: (...args: Parameters<Evaluator>) => T) =>
      (...args: Value[]): T => {
        spend(price);
        node.slots.forEach((slot, position) => (slots[slot] = args[position] ?? null));
        return run(event, context);
      };
    return new Lambda(node.slots.length, calling(body), calling(condition));
  };
}

export function compileStatement(
  compiler: Compiler,
  node: NodeOf<"block" | "assign" | "if" | "for" | "return">,
): Evaluator {
  switch (node.kind) {
    case "block":
      return compileBlock(node.statements.map((statement) => compiler.value(statement)));
    case "assign": {
      const value = compiler.value(node.value);
      return (event, context) => (compiler.slots[node.slot] = value(event, context));
    }
    case "if": {
      const test = compiler.condition(node.test);
      const [then, otherwise] = [compiler.value(node.then), compiler.value(node.otherwise)];
      return (event, context) => {
        const holds = test(event, context);
        return holds === undefined ? GIVEN_UP : (holds ? then : otherwise)(event, context);
      };
    }
    case "for":
      return compileLoop(compiler, node);
    case "return": {
      const value = compiler.value(node.value);
      return (event, context) => new Returned(value(event, context));
    }
  }
}

function compileBlock(statements: readonly Evaluator[]): Evaluator {
  return (event, context) => {
    let result: Value = null;
    for (const statement of statements) {
      result = statement(event, context);
      if (result instanceof Returned) break;
    }
    return result;
  };
}

function compileLoop(compiler: Compiler, node: NodeOf<"for">): Evaluator {
  const over = compiler.value(node.over);
  const before = compiler.size;
  const body = compiler.value(node.body);
  const price = compiler.size - before;
  return (event, context) => {
    const source = over(event, context);
    if (source === undefined) return GIVEN_UP;
    try {
      for (const element of elementsOf(source)) {
        spend(price);
        compiler.slots[node.slot] = element;
        const result = body(event, context);
        if (result instanceof Returned) return result;
      }
      return null;
    } catch (error) {
      throw placeFailure(error, compiler.text, node);
    }
  };
}
