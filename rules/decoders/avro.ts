import { Type, types, type Schema } from "avsc";
import type { ValueDecoder } from "lambda-cep";

const HEADER_BYTES = 5;

/** As in JSON events, an integer is a bigint only where a number would round it. */
const exactLong = types.LongType.__with({
  fromBuffer: (bytes: Buffer) => {
    const value = bytes.readBigInt64LE();
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  },
  toBuffer: (value: number | bigint) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: Number,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === "bigint" || Number.isInteger(value),
  compare: (a: number | bigint, b: number | bigint) => (a < b ? -1 : a > b ? 1 : 0),
});

/**
 * Reads Avro as Confluent's serializers write it: a zero byte, the schema's id in four bytes, then the data.
 * It needs no registry, since the schemas are deployed with it: `decoders: { avro: avro({ 7: schema }) }`.
 */
export function avro(schemas: Readonly<Record<number, Schema>>): ValueDecoder {
  const known = new Map(
    Object.entries(schemas).map(([id, schema]) => [
      Number(id),
      Type.forSchema(schema, { registry: { long: exactLong } }),
    ]),
  );
  return (value) => {
    if (value.length < HEADER_BYTES || value[0] !== 0) throw new Error("the record does not start with a schema id");
    const id = value.readUInt32BE(1);
    const type = known.get(id);
    if (!type) throw new Error(`the Avro schema ${id} is not deployed`);
    return type.fromBuffer(value.subarray(HEADER_BYTES));
  };
}
