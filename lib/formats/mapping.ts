import { isUtf8 } from "node:buffer";
import { causeOf } from "../core/text";
import { markDecimal } from "../core/json";
import { type Event, readField } from "../core/event";
import { parseFieldPath } from "../core/field-path";
import { type CompiledExpression, compileExpression } from "../expression/compile";
import { toPlain } from "../expression/values/containers";
import { DecodedList } from "./decoder";
import { type EnvelopeContent, envelopeReader } from "./envelopes";
import { excerpt } from "./excerpt";
import { asEvent, copyEvent, setField } from "./json-event";
import type { SourceEvent, SourceRecord } from "./source";
import type { Source } from "./source-settings";

/**
 * Turns a decoded value into events, with no times yet. It does not change the value. A fault of the whole value is
 * thrown, while a fault of one of several items is that item's `error`.
 */
export type Mapping = (value: unknown, record?: SourceRecord) => SourceEvent[];

export function compileField(expression: string): CompiledExpression {
  const compiled = compileExpression({ type: "GROOVY", expression });
  if (compiled.readsHistory)
    throw new Error("a field is set from its own event, and cannot read a run's earlier events");
  return compiled;
}

/** Whether one record of the source can hold several events. */
export function splitsRecords({ each, envelope }: Source): boolean {
  return each !== undefined || envelope === "canal";
}

/** The steps are `envelope`, `each`, then `fields`. */
export function createMapping(source: Source): Mapping {
  const { name, each, metadataField } = source;
  if (name === undefined && !metadataField) {
    return (value) => (value instanceof DecodedList ? value.items.map(itemOf) : [{ event: asEvent(value) }]);
  }
  const readEnvelope = envelopeReader(source);
  const itemsOf = each === undefined ? (data: unknown): unknown[] => [data] : listReader(each);
  const setFields = fieldSetter(source.fields ?? {});
  const replaced = Object.keys(source.fields ?? {});

  function eventOf(item: unknown, { data, added }: EnvelopeContent, record?: SourceRecord): Event {
    const event = copyEvent(asEvent(item));
    for (const field in added) if (added[field] !== undefined) event[field] = added[field];
    if (metadataField && record) setField(event, metadataField, metadataOf(record));
    if (name !== undefined) event._source = name;
    return replaced.length > 0 ? setFields(event, data) : event;
  }

  return (value, record) => {
    const isList = value instanceof DecodedList;
    const contents =
      isList && each !== "."
        ? value.items.flatMap((one) => readEnvelope(one, record))
        : readEnvelope(isList ? value.items : value, record);
    if (!isList && contents.length === 1 && !splitsRecords(source)) {
      return [{ event: eventOf(contents[0].data, contents[0], record) }];
    }
    const items = contents.flatMap((content) => itemsOf(content.data).map((item) => ({ item, content })));
    return items.map(({ item, content }, part) => attempt(part, () => eventOf(item, content, record)));
  };
}

function itemOf(item: unknown, part: number): SourceEvent {
  return attempt(part, () => asEvent(item));
}

function attempt(part: number, read: () => Event): SourceEvent {
  try {
    return { event: read(), part };
  } catch (error) {
    return { event: {}, part, error: `item ${part + 1}: ${causeOf(error)}` };
  }
}

function listReader(each: string): (data: unknown) => unknown[] {
  // Producers that batch often send a lone event without its brackets.
  if (each === ".") return (data) => (Array.isArray(data) ? data : [data]);
  const path = parseFieldPath(each);
  return (data) => {
    const list = readField(asEvent(data), path);
    if (Array.isArray(list)) return list;
    throw new Error(
      `each names ${each}, which ${list === undefined ? "is missing" : `is ${excerpt(list)}, not a list`}`,
    );
  };
}

/** Sets the fields in their order, so each expression sees those before it. `_parent` is what held the item. */
function fieldSetter(
  fields: Readonly<Record<string, string>>,
): (event: Record<string, unknown>, parent: unknown) => Event {
  const compiled = Object.entries(fields).map(([name, text]) => ({ name, expression: compileField(text) }));
  const readsParent = Object.values(fields).some((text) => text.includes("_parent"));
  return (given, parent) => {
    let event = given;
    if (readsParent) event._parent = parent;
    for (const { name, expression } of compiled) {
      const { value, isDecimal } = evaluate(name, expression, event);
      if (typeof event[name] === "number") event = copyEvent(event, [name]);
      if (value === undefined) delete event[name];
      else setField(event, name, value);
      if (isDecimal) markDecimal(event, name);
    }
    if (readsParent) delete event._parent;
    return event;
  };
}

/** A whole number that the language holds in an object is a decimal, such as `5.0`. */
function evaluate(name: string, expression: CompiledExpression, event: Event): { value: unknown; isDecimal: boolean } {
  try {
    const computed = expression.compute(event);
    const value = toPlain(computed);
    return { value, isDecimal: typeof computed === "object" && Number.isSafeInteger(value) };
  } catch (cause) {
    throw new Error(`the field ${name} cannot be set: ${causeOf(cause)}`, { cause });
  }
}

/** Of headers with one name the last counts, as in Kafka's clients. */
function metadataOf({ topic, partition, offset, timestamp, key, headers }: SourceRecord): Event {
  const named = Object.fromEntries(headers.map(([name, value]) => [name, readable(value)]));
  return { topic, partition, offset, timestamp, key: key && readable(key), headers: named };
}

function readable(bytes: Uint8Array): string {
  return isUtf8(bytes) ? Buffer.from(bytes).toString() : `base64:${Buffer.from(bytes).toString("base64")}`;
}
