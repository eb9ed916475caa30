import { fail } from "../errors";
import { builtin, type Builtin, type Builtins } from "../language";
import { spend } from "../values/budget";
import { compare, equal } from "../values/compare";
import { entriesOf, hasKey, lookUp, tableOf, tableOfPairs } from "../values/containers";
import { asFloat, asInt, asLambda, asList, asMap, asWhole, elementsOf } from "../values/expect";
import * as lists from "../values/lists";
import { double, subtract, toFloat } from "../values/numbers";
import { MapEntry, kindOf, Lambda, Range, type Value, ValueSet } from "../values/value";

/** Aviator reads a lone number or boolean as a sequence of one. */
function sequenceOf(value: Value): readonly Value[] {
  const kind = kindOf(value);
  return kind === "number" || kind === "boolean" ? [value] : elementsOf(value);
}

function withLambda(run: (items: readonly Value[], lambda: Lambda, source: Value) => Value): Builtin {
  return builtin(2, (source, lambda) => run(sequenceOf(source), asLambda(lambda), source), { lambdaAt: 1 });
}

/** The items in the same kind of container as their source. */
function like(source: Value, items: readonly Value[]): Value {
  if (source === null) return null;
  if (source instanceof ValueSet) return lists.setOf(items);
  return kindOf(source) === "map" && items.every((item) => item instanceof MapEntry) ? tableOf(items) : items;
}

function predicate(test: (item: Value) => boolean | undefined): Lambda {
  const paid = (item: Value): boolean | undefined => {
    spend(1);
    return test(item);
  };
  return new Lambda(1, paid, paid);
}

/** `seq.gt(2)` tests an item, and `seq.gt(2, 'qty')` one of its fields. */
function comparing(holds: (item: Value, bound: Value) => boolean | undefined): Builtin {
  return builtin([1, 2], (bound, field) =>
    predicate((item) => {
      const value = field === undefined ? item : lookUp(asMap(item), field);
      return value === undefined ? undefined : holds(value, bound);
    }),
  );
}

function ordering(holds: (order: number) => boolean): Builtin {
  return comparing((item, bound) => (item === null || bound === null ? undefined : holds(compare(item, bound))));
}

/** `seq.and` and `seq.or`: the first test that gives `decisive` settles it. */
function combining(decisive: boolean): Builtin {
  return builtin([1, Infinity], (...tests) =>
    predicate((item) => {
      const results = new Set<boolean | undefined>();
      if (tests.some((test) => results.add(asLambda(test).test(item)).has(decisive))) return decisive;
      return results.has(undefined) ? undefined : !decisive;
    }),
  );
}

function range(from: Value, to: Value, step: Value = 1): Range {
  const stride = asInt(step) || fail("a range's step cannot be 0");
  const size = Math.ceil(toFloat(subtract(asWhole(to), asWhole(from))) / stride);
  return new Range(asWhole(from), stride, Math.max(0, size));
}

function get(source: Value, key: Value): Value {
  if (kindOf(source) === "map") return lookUp(source, key);
  if (source instanceof ValueSet) return lists.contains(source, key) ? key : null;
  return lists.elementAt(Array.isArray(source) ? source : asList(source), asInt(key));
}

/** A list's keys are its positions. */
function containsKey(source: Value, key: Value): boolean {
  if (kindOf(source) === "list") return asInt(key) >= 0 && asInt(key) < count(source);
  return source !== null && hasKey(asMap(source), key);
}

function onEntries(run: (entries: readonly MapEntry[]) => Value): Builtin {
  return builtin(1, (map) => (map === null ? null : run(entriesOf(asMap(map)))));
}

function array(type: Value, ...items: Value[]): Value[] {
  if (type === "double" || type === "float") return items.map((item) => double(asFloat(item)));
  return ["int", "long", "short", "byte"].includes(type as string) ? items.map(asWhole) : items;
}

function sort(source: Value, comparator?: Value): Value {
  if (source === null) return null;
  if (comparator === undefined) return lists.sorted(asList(source));
  return lists.sorted(asList(source), (a, b) => asFloat(asLambda(comparator).call(a, b)));
}

function takeWhile(items: readonly Value[], lambda: Lambda, source: Value): Value {
  const end = items.findIndex((item) => !lambda.test(item));
  return like(source, end < 0 ? items : items.slice(0, end));
}

function count(source: Value): number {
  return source instanceof Range || Array.isArray(source) ? lists.sizeOf(source) : sequenceOf(source).length;
}

const list = builtin([0, Infinity], (...items) => items);

export const SEQUENCE_FUNCTIONS: Builtins = {
  "seq.list": list,
  tuple: list,
  "seq.array": builtin([1, Infinity], array),
  "seq.set": builtin([0, Infinity], (...items) => lists.setOf(items)),
  "seq.map": builtin([0, Infinity], (...pairs) => tableOfPairs(pairs)),
  "seq.entry": builtin(2, (key, value) => new MapEntry(key, value)),
  range: builtin([2, 3], range),
  include: builtin(2, (source, item) => lists.contains(source instanceof Range ? source : sequenceOf(source), item)),
  count: builtin(1, count),
  is_empty: builtin(1, (source) => count(source) === 0),
  "seq.get": builtin(2, get),
  "seq.contains_key": builtin(2, containsKey),
  "seq.keys": onEntries((entries) => new ValueSet(entries.map((entry) => entry.key))),
  "seq.vals": onEntries((entries) => entries.map((entry) => entry.value)),
  "seq.max": builtin(1, (source) => lists.extreme(sequenceOf(source), 1)),
  "seq.min": builtin(1, (source) => lists.extreme(sequenceOf(source), -1)),
  "seq.add": builtin(2, (source, item) => like(source, [...asList(source), item])),
  "seq.add_all": builtin(2, (source, more) => like(source, [...asList(source), ...sequenceOf(more)])),
  into: builtin(2, (source, more) => like(source, [...sequenceOf(source), ...sequenceOf(more)])),
  concat: builtin(2, (a, b) => [...sequenceOf(a), ...sequenceOf(b)]),
  sort: builtin([1, 2], sort),
  comparator: builtin(
    1,
    (lambda) => {
      const before = asLambda(lambda).test;
      return new Lambda(2, (a, b) => (before(a, b) ? -1 : before(b, a) ? 1 : 0), before);
    },
    { lambdaAt: 0 },
  ),
  reverse: builtin(1, (source) => (source === null ? null : asList(source).toReversed())),
  distinct: builtin(1, (source) => like(source, lists.distinct(sequenceOf(source)))),
  is_distinct: builtin(1, (source) => lists.distinct(sequenceOf(source)).length === count(source)),
  "seq.some": withLambda(lists.firstKept),
  "seq.every": withLambda((items, lambda) => lists.noneGives(items, lambda, false)),
  "seq.not_any": withLambda((items, lambda) => lists.noneGives(items, lambda, true)),
  filter: withLambda((items, lambda, source) => like(source, lists.kept(items, lambda))),
  map: withLambda((items, lambda, source) => (source === null ? null : lists.mapped(items, lambda))),
  take_while: withLambda(takeWhile),
  reduce: builtin(3, (source, lambda, initial) => lists.fold(sequenceOf(source), initial, asLambda(lambda).call), {
    lambdaAt: 1,
  }),
  "seq.eq": comparing(equal),
  "seq.neq": comparing((item, bound) => !equal(item, bound)),
  "seq.gt": ordering((order) => order > 0),
  "seq.ge": ordering((order) => order >= 0),
  "seq.lt": ordering((order) => order < 0),
  "seq.le": ordering((order) => order <= 0),
  "seq.and": combining(false),
  "seq.or": combining(true),
  "seq.nil": builtin(0, () => predicate((item) => item === null)),
  "seq.exists": builtin(0, () => predicate((item) => item !== null)),
  "seq.true": builtin(0, () => predicate((item) => item === true)),
  "seq.false": builtin(0, () => predicate((item) => item === false)),
};
