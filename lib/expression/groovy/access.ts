import { fail } from "../errors";
import { itemsOf, lookUp } from "../values/containers";
import { asInt, describe, elementsOf, failExpecting } from "../values/expect";
import { elementAt, sizeOf } from "../values/lists";
import { MapEntry, kindOf, type Value } from "../values/value";
import { RegexMatches, Interval } from "./objects";

export function member(target: Value, name: string): Value {
  const kind = kindOf(target);
  if (kind === "map") return lookUp(target, name);
  if (kind === "list") return memberOfList(target, name);
  if (typeof target === "string" && name === "empty") return target === "";
  if (typeof target === "string" && name === "blank") return target.trim() === "";
  if (target instanceof MapEntry && (name === "key" || name === "value")) return target[name];
  if (target instanceof RegexMatches && name === "count") return target.items().length;
  if (target === null) fail(`null has no ${name}; write ?.${name} where it may be null`);
  return fail(`${describe(target)} has no ${name}${name === "length" || name === "size" ? `; write ${name}()` : ""}`);
}

/** Any other name is read from each item. */
function memberOfList(list: Value, name: string): Value {
  if (name === "empty") return sizeOf(list) === 0;
  if (name === "length") return sizeOf(list);
  return itemsOf(list)
    .filter((item) => item !== null)
    .map((item) => member(item, name) ?? null);
}

export function index(target: Value, key: Value): Value {
  const kind = kindOf(target);
  if (kind === "map") return lookUp(target, key);
  if (target instanceof RegexMatches) return itemAt(target.items(), asInt(key));
  if (kind !== "list" && kind !== "text") failExpecting("a list, a map or text", target);
  if (typeof key === "string") return member(target, key);
  if (kindOf(key) === "list") {
    const elements = elementsOf(target);
    const picked = key instanceof Interval ? slice(elements, key) : itemsOf(key).map((at) => index(target, asInt(at)));
    return kind === "text" ? picked.join("") : picked;
  }
  const at = asInt(key);
  return kind === "list" && at >= sizeOf(target) ? null : itemAt(target, at);
}

function itemAt(target: Value, at: number): Value {
  const size = sizeOf(target);
  return elementAt(target, at < 0 && at >= -size ? at + size : at);
}

function slice(elements: readonly Value[], { from, to, operator }: Interval): Value[] {
  const [first, last] = [asInt(from), asInt(to)].map((at) => (at < 0 ? at + elements.length : at));
  return new Interval(first, last, operator).items().map((at) => elementAt(elements, at as number));
}
