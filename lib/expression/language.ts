import type { Node } from "./syntax/tree";
import type { Value } from "./values/value";

/** A function, method or operator. It never sees unknown: a call with an unknown argument is unknown. */
export interface Builtin {
  readonly least: number;
  readonly most: number;
  /** A method gets its target first; the counts and positions here leave that out. */
  readonly run: (...args: Value[]) => Value;
  /** The position that takes a lambda; -1 for the last. */
  readonly lambdaAt?: number;
  /** Works on an argument that is written out, once, when the rule loads; so a bad pattern is refused then. */
  readonly prepare?: (value: Value, position: number) => Value;
  /** Set on the tests for absence, which do see unknown. */
  readonly seesUnknown?: boolean;
}

export type Builtins = Readonly<Record<string, Builtin>>;

export function builtin(
  arity: number | readonly [least: number, most: number],
  run: Builtin["run"],
  traits?: Pick<Builtin, "lambdaAt" | "prepare" | "seesUnknown">,
): Builtin {
  const [least, most] = typeof arity === "number" ? [arity, arity] : arity;
  return { least, most, run, ...traits };
}

/** Prepares the argument at one position and leaves the others. */
export function preparing(at: number, prepare: (value: Value) => Value): Pick<Builtin, "prepare"> {
  return { prepare: (value, position) => (position === at ? prepare(value) : value) };
}

/** What the one compiler needs to know of a language. Its operations are given no unknown values. */
export interface LanguageDefinition {
  readonly parse: (text: string) => Node;
  readonly operators: ReadonlyMap<string, Builtin>;
  readonly functions: ReadonlyMap<string, Builtin>;
  /** For each name, what it does on any kind of target. */
  readonly methods: ReadonlyMap<string, Builtin>;
  readonly truth: (value: Value) => boolean;
  /** Whether a lacking field, used as a condition, is false rather than unknown. */
  readonly lackingIsFalse: boolean;
  readonly member: (target: Value, name: string) => Value;
  readonly index: (target: Value, key: Value) => Value;
  /** What to write in place of a function or method that the language lacks. */
  readonly insteadOf: (name: string) => string | undefined;
}
