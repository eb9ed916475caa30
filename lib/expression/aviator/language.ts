import { MATH } from "../functions/java-classes";
import { BITWISE, comparisons, numeric, PREFIXES } from "../functions/operators";
import { PLACE_FUNCTIONS } from "../functions/place";
import { TIME_FUNCTIONS } from "../functions/time";
import { builtin, type Builtins, type LanguageDefinition } from "../language";
import { compare, equal } from "../values/compare";
import { lookUp } from "../values/containers";
import { asBoolean, asInt, asNumeric, asText, failExpecting } from "../values/expect";
import { elementAt, sizeOf } from "../values/lists";
import { add, divideTruncating, multiply, power, remainder, subtract } from "../values/numbers";
import { Regex } from "../values/regex";
import { joined } from "../values/text";
import { kindOf, type Value } from "../values/value";
import { AviatorParser } from "./parser";
import { SCALAR_FUNCTIONS } from "./scalar-functions";
import { SEQUENCE_FUNCTIONS } from "./sequence-functions";

function patternOf(value: Value): Regex {
  return value instanceof Regex ? value : failExpecting("a pattern between slashes", value);
}

function plus(a: Value, b: Value): Value {
  return typeof a === "string" || typeof b === "string" ? joined([a, b], "") : add(asNumeric(a), asNumeric(b));
}

const OPERATORS: Builtins = {
  ...comparisons(equal, compare),
  ...BITWISE,
  "+": builtin(2, plus),
  "-": numeric(subtract),
  "*": numeric(multiply),
  "/": numeric(divideTruncating),
  "%": numeric(remainder),
  "**": numeric(power),
  "=~": builtin(2, (text, pattern) => text !== null && patternOf(pattern).matches(asText(text))),
};

const SYNTAX: Builtins = {
  ...PREFIXES,
  "text of": builtin([1, Infinity], (...parts) => joined(parts, "")),
  "groups of": builtin(2, (text, pattern) => (text === null ? null : patternOf(pattern).groupsOfWhole(asText(text)))),
  "has matched": builtin(1, (groups) => groups !== null),
};

const FUNCTIONS = new Map(
  Object.entries({
    ...SYNTAX,
    ...SCALAR_FUNCTIONS,
    ...SEQUENCE_FUNCTIONS,
    ...MATH,
    ...TIME_FUNCTIONS,
    ...PLACE_FUNCTIONS,
  }),
);

/**
 * A path that leaves the event's maps names a field that the event lacks, but for Java's `isEmpty` and `isBlank`, which
 * Aviator reads as properties. As in Aviator, a map's entry has no fields.
 */
function member(target: Value, name: string): Value {
  const kind = kindOf(target);
  if (kind === "map") return lookUp(target, name);
  if (name === "empty" && (kind === "text" || kind === "list")) return sizeOf(target) === 0;
  return name === "blank" && kind === "text" ? asText(target).trim() === "" : undefined;
}

function index(target: Value, key: Value): Value {
  const kind = kindOf(target);
  if (kind === "map") return lookUp(target, key);
  return kind === "list" ? elementAt(target, asInt(key)) : failExpecting("a list or a map", target);
}

/** People write `name.contains('a')` as they would in Java, or leave out the `string.`. */
function insteadOf(name: string): string | undefined {
  const dot = name.lastIndexOf(".");
  const [target, method] = [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
  if (["size", "len"].includes(method)) return `count(${target || "x"})`;
  if (name === "date_to_string") return "hourOf, weekdayOf or dateOf";
  if (name === "string_to_date") return "millisOf";
  if (method === "equals") return `${target || "x"} == …`;
  const found = ["string.", "math.", "seq.", ""].map((module) => module + method).find((each) => FUNCTIONS.has(each));
  if (found === undefined || ["", "string", "math", "seq"].includes(target)) return found;
  return `${found}(${target}${FUNCTIONS.get(found)!.most > 1 ? ", …" : ""})`;
}

export const AVIATOR: LanguageDefinition = {
  parse: (text) => new AviatorParser(text).script(),
  operators: new Map(Object.entries(OPERATORS)),
  functions: FUNCTIONS,
  methods: new Map(),
  truth: asBoolean,
  lackingIsFalse: false,
  member,
  index,
  insteadOf,
};
