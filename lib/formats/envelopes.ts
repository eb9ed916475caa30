import { markDecimal } from "../core/json";
import type { Event } from "../core/event";
import { excerpt } from "./excerpt";
import { copyEvent, isObject, parseJsonValue } from "./json-event";
import {
  exactInteger,
  Fractional,
  fromDecimal,
  listOf,
  setValue,
  TIME_TYPES,
  VARIABLE_SCALE_DECIMAL,
} from "./logical-types";
import type { SourceRecord } from "./source";
import type { SourceSettings } from "./source-settings";

/** What an envelope holds: a row or other data, and the fields that the envelope adds to its events. */
export interface EnvelopeContent {
  readonly data: unknown;
  readonly added?: Event;
}

/** Gives nothing for a message that changes no row. Throws if the value is not such an envelope. */
export type EnvelopeReader = (value: unknown, record?: SourceRecord) => EnvelopeContent[];

export function envelopeReader({ envelope, decimals = {} }: SourceSettings): EnvelopeReader {
  if (envelope === "debezium") return (value) => readDebezium(value, decimals);
  if (envelope === "canal") return readCanal;
  return envelope === "cloudevents" ? readCloudEvents : (data) => [{ data }];
}

/** A schema as Kafka Connect's JSON converter writes it beside the payload. */
interface ConnectSchema {
  readonly type?: string;
  readonly name?: string;
  readonly field?: string;
  readonly fields?: readonly ConnectSchema[];
  readonly items?: ConnectSchema;
  readonly parameters?: { readonly scale?: string };
}

const DEBEZIUM_OPERATIONS = new Map(Object.entries({ c: "insert", u: "update", d: "delete", r: "snapshot" }));

function readDebezium(value: unknown, scales: Readonly<Record<string, number>>): EnvelopeContent[] {
  const isWrapped = isObject(value) && "payload" in value && !("op" in value);
  const change = isWrapped ? value.payload : value;
  // A tombstone, a truncation and a logical message change no row.
  if (change === null || (isObject(change) && (change.op === "t" || change.op === "m"))) return [];
  const _op = isObject(change) ? DEBEZIUM_OPERATIONS.get(change.op as string) : undefined;
  if (!isObject(change) || !_op)
    throw new Error(`not a Debezium change, which has an op of c, u, d or r: ${excerpt(change)}`);

  const schema = isWrapped ? (value.schema as ConnectSchema | null) : undefined;
  const rowOf = (side: "before" | "after"): unknown => {
    // The connector for MongoDB writes a document as text.
    const row = typeof change[side] === "string" ? parseJsonValue(change[side]) : change[side];
    const own = schema?.fields?.find(({ field }) => field === side);
    return own?.fields ? fromConnect(row, own) : withDecimals(row, scales);
  };
  const before = rowOf("before") ?? undefined;
  const data = _op === "delete" ? before : rowOf("after");
  if (!isObject(data)) throw new Error(`this Debezium ${_op} has no row in ${_op === "delete" ? "before" : "after"}`);
  // The outer ts_ms is when the connector read the change, which may be much later.
  const _time = (isObject(change.source) && change.source.ts_ms) || change.ts_ms;
  return [{ data, added: { _op, _time, _before: before } }];
}

function fromConnect(value: unknown, { type, name = "", fields, items, parameters }: ConnectSchema): unknown {
  if (value === null || value === undefined) return value;
  if (name === "org.apache.kafka.connect.data.Decimal") {
    const scale = Number(parameters?.scale ?? 0);
    if (typeof value === "string") return fromDecimal(value, scale);
    return typeof value === "number" && scale > 0 ? new Fractional(value) : value;
  }
  if (name === VARIABLE_SCALE_DECIMAL && isScaled(value)) return fromDecimal(value.value, value.scale);
  if (typeof value === "number" || typeof value === "bigint") {
    return type === "double" || type === "float"
      ? new Fractional(Number(value))
      : (TIME_TYPES.get(name)?.(value) ?? value);
  }
  if (items && Array.isArray(value)) return listOf(value, (item) => fromConnect(item, items));
  if (!fields || !isObject(value)) return value;
  const row = copyEvent(value);
  for (const column of fields) {
    if (Object.hasOwn(row, column.field!)) setValue(row, column.field!, fromConnect(row[column.field!], column));
  }
  return row;
}

/** Without a schema, a decimal of fixed scale looks like any other text, so the source's settings must name it. */
function withDecimals(written: unknown, scales: Readonly<Record<string, number>>): unknown {
  if (!isObject(written)) return written;
  const row = copyEvent(written);
  for (const [name, value] of Object.entries(row)) {
    if (isScaled(value)) setValue(row, name, fromDecimal(value.value, value.scale));
    if (typeof value !== "string" || !Object.hasOwn(scales, name)) continue;
    if (!/^[A-Za-z0-9+/]+={0,2}$/.test(value) || value.length % 4 > 0) {
      throw new Error(`decimals names ${name}, but it holds ${excerpt(value)}, which is not base64`);
    }
    setValue(row, name, fromDecimal(value, scales[name]));
  }
  return row;
}

function isScaled(value: unknown): value is { scale: number; value: string } {
  if (!isObject(value) || !Number.isInteger(value.scale) || typeof value.value !== "string") return false;
  return Object.keys(value).length === 2;
}

const CANAL_OPERATIONS = new Map(
  Object.entries({ INSERT: "insert", UPDATE: "update", DELETE: "delete", INIT: "snapshot" }),
);
const NUMERIC_COLUMN = /^(?:(?:tiny|small|medium|big)?int(?:eger)?|(decimal|numeric|float|double|real))\b/i;
/** The names of the numeric codes of `java.sql.Types`. */
const JDBC_TYPES = new Map([-6, -5, 4, 5, 2, 3, 6, 7, 8].map((code, index) => [code, index < 4 ? "int" : "decimal"]));

function readCanal(message: unknown): EnvelopeContent[] {
  if (!isObject(message) || typeof message.type !== "string" || !("data" in message || "isDdl" in message)) {
    throw new Error(`not a Canal message, which has a type and data: ${excerpt(message)}`);
  }
  const { data, old } = message;
  const _op = CANAL_OPERATIONS.get(message.type.toUpperCase());
  if (message.isDdl === true || !_op) return [];
  const rows = data ?? old;
  if (!Array.isArray(rows)) throw new Error(`this Canal ${_op} has no list of rows in data`);
  return rows.map((row: unknown, index) => {
    if (!isObject(row)) return { data: row };
    // `old` lists only the columns that changed.
    const changed = _op === "update" && Array.isArray(old) ? (old[index] as Event) : undefined;
    const _before = _op === "update" || _op === "delete" ? typedRow({ ...row, ...changed }, message) : undefined;
    return { data: typedRow(row, message), added: { _op, _time: message.es ?? message.ts, _before } };
  });
}

/** Canal writes every value as text, and lists the columns' types apart. */
function typedRow(written: Event, { mysqlType, sqlType }: Event): Event {
  const row = copyEvent(written);
  for (const [name, value] of Object.entries(row)) {
    if (typeof value !== "string" || !/^-?\d{1,100}(\.\d+)?(e[+-]?\d+)?$/i.test(value)) continue;
    const type =
      (isObject(mysqlType) && mysqlType[name]) || (isObject(sqlType) && JDBC_TYPES.get(sqlType[name] as number));
    const numeric = NUMERIC_COLUMN.exec(String(type));
    if (!numeric) continue;
    const isWhole = /^-?\d+$/.test(value);
    setValue(row, name, isWhole ? exactInteger(BigInt(value)) : new Fractional(Number(value)));
    if (isWhole && numeric[1] && typeof row[name] === "number") markDecimal(row, name);
  }
  return row;
}

/** In binary mode the attributes are the record's headers. In structured mode they surround the data. */
function readCloudEvents(value: unknown, record?: SourceRecord): EnvelopeContent[] {
  const headers = (record?.headers ?? []).filter(([name]) => name.startsWith("ce_"));
  if (headers.some(([name]) => name === "ce_specversion")) {
    const attributes = Object.fromEntries(
      headers.map(([name, bytes]) => [name.slice(3), Buffer.from(bytes).toString()]),
    );
    return [cloudEvent(value, attributes)];
  }
  return (Array.isArray(value) ? value : [value]).map((one: unknown) => {
    if (!isObject(one) || !("specversion" in one)) {
      throw new Error(`not a CloudEvent, which has a specversion field or a ce_specversion header: ${excerpt(one)}`);
    }
    const { data, data_base64: encoded, ...attributes } = one;
    const text = typeof encoded === "string" ? Buffer.from(encoded, "base64").toString() : data;
    return cloudEvent(typeof text === "string" ? parseJsonValue(text) : (data ?? {}), attributes);
  });
}

function cloudEvent(data: unknown, attributes: Event): EnvelopeContent {
  return { data, added: { _time: attributes.time, _cloudevent: attributes } };
}
