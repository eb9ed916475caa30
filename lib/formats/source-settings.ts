import { parseFieldPath } from "../core/field-path";
import { didYouMean } from "../core/nearest";
import { parseColumns } from "./csv-event";
import { parseDelimiter } from "./csv-row";
import { createDateReader } from "./date-text";
import { TIME_UNITS, type EpochUnit } from "./event-time";
import { excerpt } from "./excerpt";
import { isObject } from "./json-event";
import { compileField } from "./mapping";

/** A topic, and how its records become events. */
export interface SourceSettings {
  /** By default, the source's name. */
  readonly topic?: string;
  /** Where a consumer group with no offsets starts. The default is `latest`. */
  readonly startAt?: "latest" | "earliest";
  readonly consumerGroup?: string;

  /** `json` (the default), `csv`, `avro`, `protobuf`, or the name of a registered decoder. */
  readonly format?: string;
  readonly compression?: "gzip";
  /** The URL of a registry with Confluent's API, or `glue`. */
  readonly schemaRegistry?: string;
  /** The ARN of a secret with the registry's `username` and `password`. */
  readonly schemaRegistrySecret?: string;
  /** For CSV: each `name` or `name:type`. */
  readonly columns?: readonly string[];
  readonly delimiter?: string;

  readonly envelope?: "debezium" | "canal" | "cloudevents";
  /** The scale of each decimal column, for Debezium's JSON without `schema`. */
  readonly decimals?: Readonly<Record<string, number>>;
  /** The path of a list whose items are the events. `.` is the record itself. */
  readonly each?: string;
  /** The field that is given the record's topic, partition, offset, timestamp, key and headers. */
  readonly metadataField?: string;
  /** Groovy expressions, by the name of the field that each sets. */
  readonly fields?: Readonly<Record<string, string>>;

  readonly timeField?: string;
  readonly timeUnit?: EpochUnit;
  readonly timeZone?: string;
}

export type Sources = Readonly<Record<string, SourceSettings>>;

/** A source with its defaults filled in. The only source of a deployment without `sources` has no name. */
export interface Source extends SourceSettings {
  readonly name?: string;
}

const MAX_SOURCES = 32;
const NAME = /^[A-Za-z_][\w.-]{0,63}$/;

/** Each check gives the value to keep, or throws with the cause. */
const CHECKS: { readonly [Name in keyof SourceSettings]-?: (value: unknown) => unknown } = {
  topic: text(checkTopic),
  startAt: oneOf("latest", "earliest"),
  consumerGroup: text(checkConsumerGroup),
  format: text(),
  compression: oneOf("gzip"),
  schemaRegistry: text(checkSchemaRegistry),
  schemaRegistrySecret: text(),
  columns: (value) => {
    const names = Array.isArray(value) ? value.map((name) => text()(name ?? "")) : text()(value).split(",");
    parseColumns(names);
    return names;
  },
  delimiter: text(parseDelimiter),
  envelope: oneOf("debezium", "canal", "cloudevents"),
  decimals: mapOf("amount: 2", (scale) => {
    if (Number.isInteger(scale) && Math.abs(scale as number) <= 1000) return scale;
    throw new Error("must be the number of digits after the point");
  }),
  each: text((path) => path === "." || parseFieldPath(path)),
  metadataField: text(),
  fields: mapOf("user: user_id", (value, name) => {
    if (name === "_source") throw new Error("always holds the source's name, and cannot be set");
    return text(compileField)(typeof value === "boolean" ? String(value) : value);
  }),
  timeField: (value) => text(parseFieldPath)(Array.isArray(value) && value.length === 2 ? value.join(",") : value),
  timeUnit: oneOf(...TIME_UNITS),
  timeZone: text(createDateReader),
};

/** Checks what a user wrote. An error starts with the path of the setting, such as `logins.timeUnit`. */
export function checkSources(written: unknown): Sources {
  if (!isObject(written) || Object.keys(written).length === 0) {
    throw new Error("expected each source's name with its settings, as in logins: { topic: logins, timeField: ts }");
  }
  const entries = Object.entries(written);
  if (entries.length > MAX_SOURCES) throw new Error(`too many sources: ${entries.length} (limit ${MAX_SOURCES})`);
  const readers = new Map<string, string>();
  const checked = entries.map(([name, settings]) => {
    const source = checkSource(name, settings ?? {});
    const topic = source.topic ?? name;
    if (readers.has(topic)) throw new Error(`${name}.topic: the source ${readers.get(topic)} already reads ${topic}`);
    readers.set(topic, name);
    return [name, source] as const;
  });
  return Object.fromEntries(checked);
}

function checkSource(name: string, settings: unknown): SourceSettings {
  if (name === "alerts") throw new Error("alerts: this name is reserved for the alerts of other rules");
  if (Object.hasOwn(CHECKS, name) && !isObject(settings)) {
    throw new Error(`${name}: a setting goes under its source's name, as in logins: { ${name}: … }`);
  }
  if (!NAME.test(name)) {
    throw new Error(`${excerpt(name)}: a source's name is a letter, then up to 63 letters, digits, "_", "." or "-"`);
  }
  if (!isObject(settings)) throw new Error(`${name}: expected its settings, as in { topic: ${name}, timeField: ts }`);
  const given = Object.entries(settings).filter(([, value]) => value != null);
  const source: SourceSettings = Object.fromEntries(
    given.map(([setting, value]) => [setting, at(`${name}.${setting}`, () => checkOf(setting)(value))]),
  );
  if (source.decimals && source.envelope !== "debezium") {
    throw new Error(`${name}.decimals: has no effect without envelope: debezium`);
  }
  return source;
}

function checkOf(setting: string): (value: unknown) => unknown {
  if (Object.hasOwn(CHECKS, setting)) return CHECKS[setting as keyof SourceSettings];
  const names = Object.keys(CHECKS);
  throw new Error(`a source has no such setting${didYouMean(setting, names) || `; there are ${names.join(", ")}`}`);
}

/** The settings that describe a single source. With `sources`, they are the defaults of each. */
export interface SingleSource extends Omit<SourceSettings, "envelope" | "decimals" | "each" | "fields" | "startAt"> {
  readonly sources?: Sources;
}

/** Lists the sources in the order of their names, which is also the order of events with equal times. */
export function listSources(settings: SingleSource): Source[] {
  const { format, compression, schemaRegistry, schemaRegistrySecret, columns, delimiter, metadataField } = settings;
  const { timeField, timeUnit, timeZone, topic, consumerGroup, sources } = settings;
  const encoding = { format, compression, schemaRegistry, schemaRegistrySecret, columns, delimiter };
  const defaults = { ...encoding, metadataField, timeField, timeUnit, timeZone };
  // A deployment's `topic` has always been read from its start, and keeps that when it becomes one of the sources.
  const original = { topic, consumerGroup, startAt: "earliest" as const };
  if (!sources) return [{ ...defaults, ...original }];

  const listed = Object.keys(sources)
    .sort()
    .map((name): Source => {
      const own = { topic: name, ...sources[name] };
      const format = own.columns && "csv";
      // A login is sent only to the registry that it was given with.
      const login = own.schemaRegistry && own.schemaRegistry !== schemaRegistry && { schemaRegistrySecret: undefined };
      return {
        ...defaults,
        ...(format && { format }),
        ...login,
        ...(topic && own.topic === topic && original),
        ...own,
        name,
      };
    });
  const [timed, untimed] = [listed.find((one) => one.timeField), listed.find((one) => !one.timeField)];
  if (timed && untimed) {
    throw new Error(`the source ${timed.name} has a timeField, so ${untimed.name} needs one too: they share one clock`);
  }
  return listed;
}

export function checkTopic(name: string): void {
  if (!/^[\w.-]{1,249}$/.test(name)) throw new Error(`"${name}" is not a Kafka topic's name`);
}

export function checkConsumerGroup(name: string): void {
  if (!/^[\w/:+=.@-]{1,200}$/.test(name)) {
    throw new Error(`"${name}" is not a consumer group's name that Lambda accepts`);
  }
}

export function checkSchemaRegistry(address: string): void {
  if (address === "glue") return;
  if (!/^https?:\/\//.test(address) || !URL.canParse(address)) throw new Error("must be a registry's URL, or glue");
  if (new URL(address).username) throw new Error("the URL holds a login: give it in schemaRegistrySecret instead");
}

function text(check?: (text: string) => unknown): (value: unknown) => string {
  return (value) => {
    if (typeof value !== "string" && typeof value !== "number") throw new Error(`must be text, not ${excerpt(value)}`);
    check?.(String(value));
    return String(value);
  };
}

function oneOf(...choices: string[]): (value: unknown) => string {
  return (value) => {
    const choice = text()(value).toLowerCase();
    if (!choices.includes(choice)) throw new Error(`${excerpt(value)} is not one of ${choices.join(", ")}`);
    return choice;
  };
}

function mapOf(example: string, check: (value: unknown, name: string) => unknown): (value: unknown) => object {
  return (map) => {
    if (!isObject(map)) throw new Error(`must be names with their values, as in { ${example} }`);
    return Object.fromEntries(Object.entries(map).map(([name, value]) => [name, at(name, () => check(value, name))]));
  };
}

function at<T>(path: string, check: () => T): T {
  try {
    return check();
  } catch (cause) {
    throw new Error(`${path}: ${(cause as Error).message}`, { cause });
  }
}

/** Sources for events that are already mapped, and that travel as JSON on topics named after their sources. */
export function alreadyMapped(sources: readonly Source[]): Sources {
  return Object.fromEntries(
    sources.map(({ name, timeField, timeUnit, timeZone }) => [name!, { timeField, timeUnit, timeZone }]),
  );
}
