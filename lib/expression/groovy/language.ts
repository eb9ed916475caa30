import { CONVERTERS, MATH } from "../functions/java-classes";
import { PREFIXES } from "../functions/operators";
import { PLACE_FUNCTIONS } from "../functions/place";
import { TIME_FUNCTIONS } from "../functions/time";
import { builtin, type Builtin, type Builtins, type LanguageDefinition } from "../language";
import { tableOfPairs } from "../values/containers";
import { asLambda, asNumeric, elementsOf } from "../values/expect";
import { mapped } from "../values/lists";
import { asRegex } from "../values/regex";
import { joined } from "../values/text";
import { index, member } from "./access";
import { TYPE_FUNCTIONS } from "./conversions";
import { gatherMethods } from "./methods";
import { GROOVY_MAPS, truth } from "./objects";
import { OPERATORS } from "./operators";
import { GroovyParser } from "./parser";

const SYNTAX: Builtins = {
  ...PREFIXES,
  "prefix +": builtin(1, asNumeric),
  "prefix ~": builtin(1, (value) => (typeof value === "string" ? asRegex(value) : PREFIXES["prefix ~"].run(value))),
  "text of": builtin([1, Infinity], (...parts) => joined(parts, "", GROOVY_MAPS)),
  "list of": builtin([0, Infinity], (...items) => items),
  "map of": builtin([0, Infinity], (...pairs) => tableOfPairs(pairs)),
  "each of": builtin(2, (list, each) => (list === null ? null : mapped(elementsOf(list), asLambda(each))), {
    lambdaAt: 1,
  }),
};

/** Names that people bring from other languages, mostly JavaScript, and what to write in Groovy instead. */
const INSTEAD = new Map(
  Object.entries({
    includes: "contains",
    some: "any",
    filter: "findAll",
    map: "collect",
    reduce: "inject",
    keys: "keySet",
    slice: "substring",
    test: "==~",
    abs: "Math.abs",
    max: "Math.max",
    min: "Math.min",
    include: "x in [a, b]",
  }),
);

let methods: ReadonlyMap<string, Builtin> | undefined;

export const GROOVY: LanguageDefinition = {
  parse: (text) => new GroovyParser(text).script(),
  operators: new Map(Object.entries(OPERATORS)),
  functions: new Map(
    Object.entries({ ...SYNTAX, ...TYPE_FUNCTIONS, ...MATH, ...CONVERTERS, ...TIME_FUNCTIONS, ...PLACE_FUNCTIONS }),
  ),
  get methods() {
    return (methods ??= gatherMethods());
  },
  truth,
  lackingIsFalse: true,
  member,
  index,
  insteadOf: (name) => INSTEAD.get(name),
};
