import { Type, types, type ForSchemaOptions, type Schema as AvroSchema } from "avsc";
import { isObject } from "../json-event";
import { exactInteger, Fractional, fromDecimal, fromFloat, listOf, mapOf, setValue } from "../logical-types";
import { TIME_TYPES, VARIABLE_SCALE_DECIMAL } from "../logical-types";
import type { PayloadReader, RegisteredSchema } from "./schema-cache";

type Convert = (value: never) => unknown;

/** avsc reads the bytes, and `plainValue` then turns unions, logical types and bytes into what JSON would hold. */
export function compileSchema({ text, references }: RegisteredSchema): PayloadReader {
  const logical = new Map<Type, Convert>();
  const options: Partial<ForSchemaOptions> = {
    registry: { long: exactLong() },
    wrapUnions: true,
    typeHook(schema, context) {
      if (!isObject(schema)) return undefined;
      if (schema.type === "array") return new BoundedArrayType(schema, context);
      if (schema.type === "map") return new BoundedMapType(schema, context);
      const convert = logicalConverter(schema);
      if (schema.type !== "long" && !convert) return undefined;
      const bare = { ...schema, logicalType: undefined, "connect.name": undefined } as AvroSchema;
      const type = schema.type === "long" ? exactLong() : Type.forSchema(bare, context);
      if (convert) logical.set(type, convert);
      return type;
    },
  };
  // A default matters only to a reader with another schema, and Java accepts many defaults that avsc refuses.
  const parse = (json: string): AvroSchema =>
    JSON.parse(json, (name, value) => (name === "default" ? undefined : value));
  for (const reference of references) Type.forSchema(parse(reference.text), options);
  const root = Type.forSchema(parse(text), options);

  function plainValue(type: Type, value: unknown): unknown {
    if (value === null) return null;
    const convert = logical.get(type);
    if (convert) return convert(value as never);
    if (type instanceof types.RecordType) return plainRecord(type, value as Record<string, unknown>);
    if (type instanceof types.WrappedUnionType) {
      const [[name, held]] = Object.entries(value as object);
      return plainValue(
        type.types.find(({ branchName }) => branchName === name)!,
        held,
      );
    }
    if (type instanceof types.ArrayType) return listOf(value as unknown[], (item) => plainValue(type.itemsType, item));
    if (type instanceof types.MapType) {
      return mapOf(Object.entries(value as object), (item) => plainValue(type.valuesType as Type, item));
    }
    if (type.typeName === "double") return new Fractional(value as number);
    if (type.typeName === "float") return fromFloat(value as number);
    return Buffer.isBuffer(value) ? value.toString("base64") : value;
  }

  function plainRecord(type: types.RecordType, value: Record<string, unknown>): unknown {
    if (type.name === VARIABLE_SCALE_DECIMAL) return fromDecimal(value.value as Buffer, value.scale as number);
    const record = {};
    for (const field of type.fields) setValue(record, field.name, plainValue(field.type, value[field.name]));
    return record;
  }

  return (payload) => plainValue(root, root.fromBuffer(payload));
}

function logicalConverter(schema: Record<string, unknown>): Convert | undefined {
  const { type, logicalType, scale = 0 } = schema;
  if (logicalType === "decimal" && (type === "bytes" || type === "fixed")) {
    return (bytes: Buffer) => fromDecimal(bytes, Number(scale));
  }
  return type === "int" || type === "long" ? TIME_TYPES.get(String(logicalType ?? schema["connect.name"])) : undefined;
}

/** avsc's own long throws beyond 2^53. */
function exactLong(): Type {
  return types.LongType.__with({
    fromBuffer: (bytes: Buffer) => exactInteger(bytes.readBigInt64LE()),
    toBuffer: () => Buffer.alloc(8),
    fromJSON: Number,
    toJSON: Number,
    isValid: () => true,
    compare: () => 0,
  });
}

/** avsc's cursor over a buffer. */
interface Tap {
  readonly buf: Buffer;
  readLong(): number;
  readString(): string;
  isValid(): boolean;
}

interface TapReader {
  _read(tap: Tap): unknown;
}

/** avsc's declarations leave out its constructors' arguments, and the method that reads. */
type Extensible = new (
  schema: object,
  options: object,
) => Type & { readonly itemsType: TapReader; readonly valuesType: TapReader };

class BoundedArrayType extends (types.ArrayType as unknown as Extensible) {
  _read(tap: Tap): unknown[] {
    return readItems(tap, () => this.itemsType._read(tap));
  }
}

class BoundedMapType extends (types.MapType as unknown as Extensible) {
  _read(tap: Tap): object {
    return Object.fromEntries(readItems(tap, () => [tap.readString(), this.valuesType._read(tap)]));
  }
}

/**
 * avsc trusts the count before the items of a list or a map, and notices the end of the bytes only afterwards. A
 * damaged count would keep it reading billions of items, and so block the partition. This stops at the end.
 */
function readItems<T>(tap: Tap, readItem: () => T): T[] {
  const items: T[] = [];
  for (let count = tap.readLong(); count; count = tap.readLong()) {
    // A negative count is followed by the block's size in bytes.
    if (count < 0) tap.readLong();
    for (let left = Math.abs(count); left > 0; left--) {
      if (!tap.isValid() || items.length > tap.buf.length) throw new Error("a list or map runs past the value's end");
      items.push(readItem());
    }
  }
  return items;
}
