// A serializer that uses a schema registry puts a header before the data, with the id of the schema that wrote it.
// Confluent's header is a zero byte and a 4-byte id. AWS Glue's is the byte 3, a compression byte and a 16-byte UUID.
import { inflateSync } from "node:zlib";
import { causeOf } from "../../core/text";
import { parseJsonValue } from "../json-event";

export interface RegisteredSchema {
  readonly format: string;
  readonly text: string;
  /** The schemas that it refers to, by the names that it uses. Each comes after those that it refers to itself. */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

export interface SchemaRegistry {
  /** Gives the reason, as text, if the registry has no such schema. Throws if the registry cannot say. */
  fetch(id: number | string): Promise<RegisteredSchema | string>;
}

export interface Framing {
  /** A number in Confluent's framing, and a UUID in Glue's. */
  readonly id: number | string;
  readonly payload: Buffer;
  readonly isDeflated?: boolean;
}

export type PayloadReader = (payload: Buffer, framing: "confluent" | "glue") => unknown;

export const MAX_UNPACKED_BYTES = 4 * 1024 * 1024;
const GLUE_ZLIB = 5;
const CONCURRENT_FETCHES = 8;

export function framingOf(value: Buffer): Framing | undefined {
  if (value[0] === 0 && value.length >= 5) return { id: value.readUInt32BE(1), payload: value.subarray(5) };
  if (value[0] !== 3 || value.length < 18 || (value[1] !== 0 && value[1] !== GLUE_ZLIB)) return undefined;
  const id = value.toString("hex", 2, 18).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  return { id, payload: value.subarray(18), isDeflated: value[1] === GLUE_ZLIB };
}

/** Fetches each schema when its id is first met. A schema never changes, so it is kept for good. */
export class SchemaCache {
  private readonly readers = new Map<number | string, PayloadReader>();
  /** Why an id of the latest batch cannot be read. The next batch asks again, since the schema may have come. */
  private faults = new Map<number | string, string>();

  constructor(
    private readonly format: string,
    private readonly registry: SchemaRegistry,
  ) {}

  async load(ids: Iterable<number | string>): Promise<void> {
    const missing = [...ids].filter((id) => !this.readers.has(id));
    const faults = new Map<number | string, string>();
    while (missing.length > 0) {
      await Promise.all(
        missing.splice(0, CONCURRENT_FETCHES).map(async (id) => {
          const schema = await this.registry.fetch(id);
          const reader = typeof schema === "string" ? schema : await this.readerOf(id, schema);
          if (typeof reader === "string") faults.set(id, reader);
          else this.readers.set(id, reader);
        }),
      );
    }
    this.faults = faults;
  }

  read({ id, payload, isDeflated }: Framing): unknown {
    const reader = this.readers.get(id);
    if (!reader) throw new Error(this.faults.get(id) ?? `the schema ${id} has not been fetched`);
    try {
      const bytes = isDeflated ? inflateSync(payload, { maxOutputLength: MAX_UNPACKED_BYTES }) : payload;
      return reader(bytes, typeof id === "number" ? "confluent" : "glue");
    } catch (cause) {
      throw new Error(`the value does not fit its ${this.format} schema ${id}: ${causeOf(cause)}`, { cause });
    }
  }

  private async readerOf(id: number | string, schema: RegisteredSchema): Promise<PayloadReader | string> {
    const { format } = schema;
    if (format !== this.format) return `the schema ${id} is for ${format}, not ${this.format}: set format: ${format}`;
    if (format === "json")
      return (payload) => parseJsonValue(new TextDecoder("utf-8", { fatal: true }).decode(payload));
    // A library that fails to load is the deployment's fault, not the record's, so this stays outside the try.
    const { compileSchema } = format === "avro" ? await import("./avro") : await import("./protobuf");
    try {
      return compileSchema(schema);
    } catch (error) {
      return `the ${format} schema ${id} cannot be used: ${causeOf(error)}`;
    }
  }
}
