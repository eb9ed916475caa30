import { fail } from "../errors";
import { builtin, type Builtin, type Builtins } from "../language";
import { describe } from "../values/expect";
import { MapEntry, kindOf, Lambda, type Value } from "../values/value";
import { index } from "./access";
import { LIST_METHODS, LOOP_METHODS, MAP_METHODS } from "./collection-methods";
import { NUMBER_METHODS, TO_NUMBER_METHODS } from "./number-methods";
import { RegexMatches, groovyText, order, strictlyEqual, truth } from "./objects";
import { isIn, minus, plus, times } from "./operators";
import { TEXT_METHODS } from "./text-methods";

const OBJECT_METHODS: Builtins = {
  ...LOOP_METHODS,
  equals: builtin(1, strictlyEqual),
  compareTo: builtin(1, order),
  toString: builtin(0, groovyText),
  asBoolean: builtin(0, truth),
  isCase: builtin(1, (container, value) => isIn(value, container)),
  getAt: builtin(1, index),
  plus: builtin(1, plus),
  minus: builtin(1, minus),
  multiply: builtin(1, times),
};

function onFinder(run: (finder: RegexMatches) => Value): Builtin {
  return builtin(0, (finder) => run(finder as RegexMatches));
}

const BY_TARGET: Readonly<Record<string, Builtins>> = {
  text: { ...TEXT_METHODS, ...TO_NUMBER_METHODS },
  number: NUMBER_METHODS,
  list: LIST_METHODS,
  map: MAP_METHODS,
  boolean: { toBoolean: builtin(0, truth), booleanValue: builtin(0, truth) },
  entry: {
    getKey: builtin(0, (entry) => (entry as MapEntry).key),
    getValue: builtin(0, (entry) => (entry as MapEntry).value),
  },
  finder: {
    find: onFinder(truth),
    matches: onFinder(({ regex, text }) => regex.matches(text)),
    size: onFinder((finder) => finder.items().length),
    getCount: onFinder((finder) => finder.items().length),
  },
};

function targetKind(target: Value): string {
  return target instanceof RegexMatches ? "finder" : target instanceof MapEntry ? "entry" : kindOf(target);
}

function accepts(method: Builtin, args: readonly Value[]): boolean {
  const lambdaFits = method.lambdaAt !== undefined || !(args.at(-1) instanceof Lambda);
  return args.length >= method.least && args.length <= method.most && lambdaFits;
}

/** One method for a name, which picks its meaning by the kind of its target. */
function dispatching(name: string, byKind: ReadonlyMap<string, Builtin>): Builtin {
  const all = [...byKind.values()];
  const general = byKind.get("object");
  return {
    least: Math.min(...all.map((method) => method.least)),
    most: Math.max(...all.map((method) => method.most)),
    lambdaAt: all.find((method) => method.lambdaAt !== undefined)?.lambdaAt,
    prepare: byKind.get("text")?.prepare,
    run: (target, ...args) => {
      const own = byKind.get(targetKind(target));
      if (own && accepts(own, args)) return own.run(target, ...args);
      if (general && accepts(general, args)) return general.run(target, ...args);
      const advice = target === null ? `; write ?.${name} where it may be null` : own ? " with these arguments" : "";
      return fail(`${describe(target)} has no method ${name}${advice}`);
    },
  };
}

export function gatherMethods(): Map<string, Builtin> {
  const byName = new Map<string, Map<string, Builtin>>();
  for (const [kind, methods] of Object.entries({ ...BY_TARGET, object: OBJECT_METHODS })) {
    for (const [name, method] of Object.entries(methods)) {
      byName.set(name, (byName.get(name) ?? new Map<string, Builtin>()).set(kind, method));
    }
  }
  return new Map([...byName].map(([name, byKind]) => [name, dispatching(name, byKind)]));
}
