import { common, Enum, type Field, MapField, type Namespace, parse, Reader, Root, Type, util } from "protobufjs";
import { exactInteger, Fractional, fromDecimal, fromFloat, listOf, mapOf, setValue } from "../logical-types";
import type { PayloadReader, RegisteredSchema } from "./schema-cache";

type PlainMessage = Record<string, unknown>;

/** Types that registries know without a reference, and that protobufjs does not. */
const BUILT_IN: Readonly<Record<string, string | undefined>> = {
  "confluent/type/decimal.proto": "package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }",
  "google/type/date.proto": "package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }",
  "google/type/decimal.proto": "package google.type; message Decimal { string value = 1; }",
  "google/type/money.proto":
    "package google.type; message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }",
  "google/type/timeofday.proto":
    "package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }",
};

/** A schema may define several messages. The payload starts by saying which of them it is. */
export function compileSchema({ text, references }: RegisteredSchema): PayloadReader {
  const own = parse(text, { keepCase: true });
  const root = new Root();
  const loaded = new Set<string>();
  function load(source: string): void {
    for (const name of parse(source, root, { keepCase: true }).imports ?? []) {
      if (loaded.has(name)) continue;
      loaded.add(name);
      const reference = references.find((each) => each.name === name);
      const wellKnown = common.get(name);
      if (wellKnown) root.addJSON(wellKnown.nested!);
      else if (reference) load(reference.text);
      else if (Object.hasOwn(BUILT_IN, name)) load(`syntax = "proto3"; ${BUILT_IN[name]}`);
    }
  }
  load(text);
  root.resolveAll();
  const home = own.package ? (own.root.lookup(own.package) as Namespace) : own.root;
  const topLevel = messagesIn(home).map(({ fullName }) => root.lookupType(fullName));
  const withNested = (type: Type): Type[] => [type, ...messagesIn(type).flatMap(withNested)];
  const inGlueOrder = topLevel
    .flatMap(withNested)
    .flatMap(withMapEntries)
    .sort(([a], [b]) => (a < b ? -1 : 1));

  return (payload, framing) => {
    const reader = Reader.create(payload);
    const type = framing === "glue" ? inGlueOrder[reader.uint32()]?.[1] : readConfluentPath(reader, topLevel);
    if (!type) throw new Error("it names a message that the schema does not have");
    return plainMessage(type, type.decode(reader) as unknown as PlainMessage);
  };
}

function messagesIn(namespace: Namespace): Type[] {
  return namespace.nestedArray.filter((nested) => nested instanceof Type);
}

/** Glue numbers all messages by their full names, and counts the entry type that protoc makes for each map field. */
function withMapEntries(type: Type): [fullName: string, type?: Type][] {
  const pascalCase = (name: string): string => name.replace(/(?:^|_)(.)/g, (_, first: string) => first.toUpperCase());
  const maps = type.fieldsArray.filter((field) => field.map);
  return [[type.fullName, type], ...maps.map(({ name }): [string] => [`${type.fullName}.${pascalCase(name)}Entry`])];
}

/** Confluent writes a count, then the message's index at each level of nesting. No indexes means the first message. */
function readConfluentPath(reader: Reader, topLevel: readonly Type[]): Type | undefined {
  const count = reader.sint32();
  let type: Type | undefined = topLevel[count === 0 ? 0 : reader.sint32()];
  for (let level = 1; type && level < count; level++) type = messagesIn(type)[reader.sint32()];
  return type;
}

function plainMessage(type: Type, message: PlainMessage): unknown {
  const plain: PlainMessage = {};
  for (const field of type.fieldsArray) {
    const value = message[field.name];
    const convert = (item: unknown): unknown => plainValue(field, item);
    if (field instanceof MapField) {
      const entries = Object.entries(value as object).map(([key, item]): [string, unknown] => [
        mapKey(field, key),
        item,
      ]);
      setValue(plain, field.name, mapOf(entries, convert));
    } else if (field.repeated) {
      setValue(plain, field.name, listOf(value as unknown[], convert));
    } else if (Object.hasOwn(message, field.name) || hasImplicitDefault(field)) {
      setValue(plain, field.name, convert(value));
    }
  }
  return WELL_KNOWN.get(type.fullName.slice(1))?.(plain) ?? (type.fullName === ".google.protobuf.Value" ? null : plain);
}

/** A proto3 writer leaves out 0, false and "", so their absence is that value. A field that tracks presence is missing. */
function hasImplicitDefault(field: Field): boolean {
  if (field.resolvedType instanceof Type || field.partOf) return false;
  return !field.hasPresence || field.getOption("default") !== undefined;
}

function plainValue({ type, resolvedType }: Field, value: unknown): unknown {
  if (resolvedType instanceof Type) return value === null ? null : plainMessage(resolvedType, value as PlainMessage);
  if (resolvedType instanceof Enum) return resolvedType.valuesById[value as number] ?? value;
  if (type === "double") return new Fractional(value as number);
  if (type === "float") return fromFloat(value as number);
  if (type === "bytes") return Buffer.from(value as Uint8Array).toString("base64");
  return type.endsWith("64") ? exactInteger(BigInt(String(value))) : value;
}

/** protobufjs keeps a 64-bit key as eight characters of its bytes. */
function mapKey({ keyType }: MapField, key: string): string {
  if (!keyType.endsWith("64") || key.length !== 8) return key;
  return String(util.longFromHash(key, /^(uint|fixed)/.test(keyType)));
}

const milliseconds = ({ seconds = 0, nanos = 0 }: PlainMessage): number => Number(seconds) * 1000 + Number(nanos) / 1e6;
const twoDigits = (value: unknown): string => String(value).padStart(2, "0");

/** The messages that stand for one value. Each gets the message with its fields already plain. */
const WELL_KNOWN = new Map<string, (message: PlainMessage) => unknown>([
  ["google.protobuf.Timestamp", milliseconds],
  ["google.protobuf.Duration", milliseconds],
  ["google.protobuf.Struct", ({ fields }) => fields],
  ["google.protobuf.ListValue", ({ values }) => values],
  ["google.protobuf.Value", (value) => ("nullValue" in value ? null : Object.values(value)[0])],
  ["google.protobuf.DoubleValue", ({ value = 0 }) => new Fractional(value as number)],
  ["google.protobuf.FloatValue", ({ value = 0 }) => new Fractional(value as number)],
  ["google.protobuf.BoolValue", ({ value = false }) => value],
  ...["Int32", "Int64", "UInt32", "UInt64", "String", "Bytes"].map(
    (kind): [string, (message: PlainMessage) => unknown] => [
      `google.protobuf.${kind}Value`,
      ({ value }) => value ?? (kind.includes("Int") ? 0 : ""),
    ],
  ),
  ["google.type.Date", ({ year, month, day }) => `${year}-${twoDigits(month)}-${twoDigits(day)}`],
  ["google.type.Decimal", ({ value }) => new Fractional(Number(value))],
  ["confluent.type.Decimal", ({ value, scale }) => fromDecimal(value as string, scale as number)],
]);
