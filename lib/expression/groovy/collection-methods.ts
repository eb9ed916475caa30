import { fail } from "../errors";
import { builtin, type Builtin, type Builtins } from "../language";
import { equal } from "../values/compare";
import { entriesOf, hasKey, identityOf, itemsOf, lookUp, tableOf } from "../values/containers";
import { asFloat, asInt, asLambda, asList, asNumeric, asText, elementsOf } from "../values/expect";
import type { Items } from "../values/lists";
import * as lists from "../values/lists";
import { divideToDecimal } from "../values/numbers";
import { joined } from "../values/text";
import { MapEntry, kindOf, Lambda, type Value, ValueSet } from "../values/value";
import { GROOVY_MAPS, looselyEqual, order, truth } from "./objects";
import { like, plus } from "./operators";

type Arity = Parameters<typeof builtin>[0];

const LAST = { lambdaAt: -1 };
const ITSELF = new Lambda(1, (item) => item, truth);

/** A closure with two parameters takes an entry's key and value, or the two items of a pair. */
function forItems(closure: Value = ITSELF): Lambda {
  const lambda = asLambda(closure);
  if (lambda.arity < 2) return lambda;
  const parts = (item: Value): Items => (item instanceof MapEntry ? [item.key, item.value] : asList(item));
  return new Lambda(
    1,
    (item) => lambda.call(...parts(item).slice(0, lambda.arity)),
    (item) => lambda.test(...parts(item).slice(0, lambda.arity)),
  );
}

function withClosure(arity: Arity, run: (items: Items, lambda: Lambda, source: Value) => Value): Builtin {
  return builtin(arity, (source, closure) => run(elementsOf(source), forItems(closure), source), LAST);
}

function onItems(arity: Arity, run: (items: Items, ...args: Value[]) => Value): Builtin {
  return builtin(arity, (source, ...args) => run(itemsOf(source), ...args));
}

function withCount(run: (items: Items, count: number) => Value): Builtin {
  return onItems(1, (items, count) => run(items, Math.max(0, asInt(count))));
}

/** Filtering a map gives a map, and filtering a set gives a set. */
function partOf(source: Value, items: Items): Value {
  return kindOf(source) === "map" ? tableOf(items as MapEntry[]) : like(source, items);
}

/** A closure gives the key to order by or, with two parameters, compares. */
function orderBy(closure: Value = ITSELF): (a: Value, b: Value) => number {
  const { arity, call } = asLambda(closure);
  return arity === 2 ? (a, b) => asFloat(call(a, b)) : (a, b) => order(call(a) ?? null, call(b) ?? null);
}

function extremeBy(sign: 1 | -1): Builtin {
  const run = (source: Value, closure: Value): Value => {
    const items = elementsOf(source).filter((item) => item !== null);
    return lists.extreme(items, sign, orderBy(closure));
  };
  return builtin([0, 1], run, LAST);
}

/** For `sort` and `unique`, whose first argument may say whether to work in place. Here nothing does. */
function rearranging(run: (items: Items, closure: Value) => Items): Builtin {
  const rearrange = (source: Value, ...args: Value[]): Value => {
    const closure = args.find((arg) => typeof arg !== "boolean");
    const items = run(elementsOf(source), closure);
    return kindOf(source) === "map" ? partOf(source, items) : items;
  };
  return builtin([0, 2], rearrange, LAST);
}

function total(values: Items): Value {
  if (values.includes(undefined)) return undefined;
  return values.length === 0 ? null : lists.fold(values.slice(1), values[0], plus);
}

function sum(source: Value, ...args: Value[]): Value {
  const { call } = forItems(args.at(-1) instanceof Lambda ? args.pop() : ITSELF);
  return total([...args, ...elementsOf(source).map((item) => call(item))]);
}

function average(items: Items, { call }: Lambda): Value {
  if (items.length === 0) fail("an empty list has no average");
  const all = total(items.map((item) => call(item)));
  return all === undefined ? undefined : divideToDecimal(asNumeric(all), items.length);
}

function inject(source: Value, ...args: Value[]): Value {
  const { arity, call } = asLambda(args.pop());
  const [initial, ...rest] = [...args, ...elementsOf(source)];
  if (initial === undefined) fail("an empty list needs a value to start from");
  return lists.fold(rest, initial, (sofar, item) =>
    arity === 3 && item instanceof MapEntry ? call(sofar, item.key, item.value) : call(sofar, item),
  );
}

function grouping(summarize: (members: Items, source: Value) => Value): Builtin {
  return withClosure(1, (items, lambda, source) => {
    const groups = new Map<string, { key: Value; members: Value[] }>();
    for (const item of items) {
      const key = lambda.call(item) ?? null;
      const identity = identityOf(key);
      if (!groups.has(identity)) groups.set(identity, { key, members: [] });
      groups.get(identity)!.members.push(item);
    }
    return tableOf([...groups.values()].map(({ key, members }) => new MapEntry(key, summarize(members, source))));
  });
}

function count(source: Value, wanted: Value): number {
  const items = elementsOf(source);
  return (
    wanted instanceof Lambda ? lists.kept(items, forItems(wanted)) : items.filter((item) => looselyEqual(item, wanted))
  ).length;
}

function flatten(items: Items): Value[] {
  return items.flatMap((item) => (kindOf(item) === "list" ? flatten(itemsOf(item)) : [item]));
}

function entriesIn(result: Value): readonly MapEntry[] {
  if (result instanceof MapEntry) return [result];
  return kindOf(result) === "map"
    ? entriesOf(result)
    : [new MapEntry(asList(result)[0] ?? null, asList(result)[1] ?? null)];
}

function memberOf(list: Value): (item: Value) => boolean {
  const members = new Set(asList(list).map(identityOf));
  return (item) => members.has(identityOf(item));
}

function leading(items: Items, lambda: Lambda): number {
  const end = items.findIndex((item) => !lambda.test(item));
  return end < 0 ? items.length : end;
}

function nonEmpty(run: (items: Items) => Value): Builtin {
  return onItems(0, (items) => (items.length === 0 ? fail("the list is empty") : run(items)));
}

/** Groovy has these methods on every object. They treat text as a list of characters, and null as an empty list. */
export const LOOP_METHODS: Builtins = {
  any: withClosure([0, 1], (items, lambda) => lists.someGives(items, lambda, true)),
  every: withClosure([0, 1], (items, lambda) => lists.noneGives(items, lambda, false)),
  find: withClosure([0, 1], lists.firstKept),
  findAll: withClosure([0, 1], (items, lambda, source) => partOf(source, lists.kept(items, lambda))),
  collect: withClosure([0, 1], lists.mapped),
  findIndexOf: withClosure(1, (items, lambda) => items.findIndex((item) => lambda.test(item))),
  findLastIndexOf: withClosure(1, (items, lambda) => items.findLastIndex((item) => lambda.test(item))),
  findResult: withClosure(1, (items, lambda) =>
    lists.fold(items, null, (found, item) => found ?? lambda.call(item) ?? null),
  ),
  inject: builtin([1, 2], inject, LAST),
  toList: builtin(0, elementsOf),
  toSet: builtin(0, (source) => lists.setOf(elementsOf(source))),
};

const sort = rearranging((items, closure) => lists.sorted(items, orderBy(closure)));
const unique = rearranging((items, closure = ITSELF) => {
  const { arity, call } = asLambda(closure);
  return arity === 2 ? fail("unique takes a closure with one parameter") : lists.distinct(items, call);
});

const COLLECTION_METHODS: Builtins = {
  size: builtin(0, lists.sizeOf),
  isEmpty: builtin(0, (source) => lists.sizeOf(source) === 0),
  count: builtin(1, count, LAST),
  max: extremeBy(1),
  min: extremeBy(-1),
  sort,
  toSorted: sort,
  groupBy: grouping((members, source) => (kindOf(source) === "map" ? partOf(source, members) : members)),
  countBy: grouping((members) => members.length),
  findResults: withClosure(1, (items, lambda) => lists.mapped(items, lambda).filter((item) => item !== null)),
  collectMany: withClosure(1, (items, lambda) => lists.mapped(items, lambda).flatMap(asList)),
  collectEntries: withClosure([0, 1], (items, lambda) => tableOf(lists.mapped(items, lambda).flatMap(entriesIn))),
};

export const LIST_METHODS: Builtins = {
  ...COLLECTION_METHODS,
  contains: builtin(1, lists.contains),
  containsAll: builtin([1, Infinity], (list, ...wanted) =>
    (wanted.length === 1 && kindOf(wanted[0]) === "list" ? itemsOf(wanted[0]) : wanted).every(memberOf(list)),
  ),
  intersect: builtin(1, (list, other) => like(list, asList(other).filter(memberOf(list)))),
  disjoint: onItems(1, (items, other) => !items.some(memberOf(other))),
  indexOf: onItems(1, (items, wanted) => items.findIndex((item) => equal(item, wanted))),
  lastIndexOf: onItems(1, (items, wanted) => items.findLastIndex((item) => equal(item, wanted))),
  get: builtin(1, (list, at) => lists.elementAt(list, asInt(at))),
  first: nonEmpty((items) => items[0]),
  head: nonEmpty((items) => items[0]),
  last: nonEmpty((items) => items.at(-1)),
  tail: nonEmpty((items) => items.slice(1)),
  init: nonEmpty((items) => items.slice(0, -1)),
  take: withCount((items, most) => items.slice(0, most)),
  drop: withCount((items, most) => items.slice(most)),
  takeRight: withCount((items, most) => items.slice(Math.max(0, items.length - most))),
  dropRight: withCount((items, most) => items.slice(0, Math.max(0, items.length - most))),
  takeWhile: withClosure(1, (items, lambda) => items.slice(0, leading(items, lambda))),
  dropWhile: withClosure(1, (items, lambda) => items.slice(leading(items, lambda))),
  subList: onItems(2, (items, from, to) => {
    const [start, end] = [asInt(from), asInt(to)];
    if (start < 0 || start > end || end > items.length) fail(`there are no positions ${start} to ${end} in the list`);
    return items.slice(start, end);
  }),
  sum: builtin([0, 2], sum, LAST),
  average: withClosure([0, 1], average),
  unique,
  toUnique: unique,
  reverse: onItems([0, 1], (items) => items.toReversed()),
  flatten: builtin(0, (list) => like(list, flatten(itemsOf(list)))),
  join: onItems([0, 1], (items, separator = "") => joined(items, asText(separator), GROOVY_MAPS)),
};

function getOrDefault(map: Value, key: Value, fallback?: Value): Value {
  return fallback === undefined || hasKey(map, key) ? lookUp(map, key) : fallback;
}

export const MAP_METHODS: Builtins = {
  ...COLLECTION_METHODS,
  get: builtin([1, 2], getOrDefault),
  getOrDefault: builtin(2, getOrDefault),
  containsKey: builtin(1, hasKey),
  containsValue: builtin(1, (map, wanted) => entriesOf(map).some(({ value }) => equal(value, wanted))),
  keySet: builtin(0, (map) => new ValueSet(entriesOf(map).map(({ key }) => key))),
  values: builtin(0, (map) => entriesOf(map).map(({ value }) => value)),
  entrySet: builtin(0, (map) => new ValueSet(entriesOf(map))),
  subMap: builtin(1, (map, keys) =>
    tableOf(asList(keys).flatMap((key) => (hasKey(map, key) ? [new MapEntry(key, lookUp(map, key))] : []))),
  ),
};
