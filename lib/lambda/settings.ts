import type { FieldPath } from "../core/event";
import { parseFieldPath } from "../core/field-path";
import { KAFKA_AUTHS, parseBrokers } from "../connectors/kafka/settings";
import { parseSinkSpec } from "../connectors/sinks/spec";
import { checkConsumerGroup, checkSchemaRegistry, checkSources, checkTopic } from "../formats/source-settings";
import { anyText, checkedBy, duration, flag, integer, list, oneOf, optional, withDefault } from "./setting";
import { readEach, SettingsError, type Values } from "./setting";

function keyPaths(text: string): FieldPath[] {
  if (text === "none") return [];
  // A comma within backquotes is part of a name.
  return text.split(/,(?=(?:[^`]*`[^`]*`)*[^`]*$)/).map((path) => parseFieldPath(path.trim()));
}

/** Reads `name=sink` pairs, set apart by white space. */
function namedSinks(text: string): Record<string, string> {
  const sinks = new Map<string, string>();
  for (const pair of text.split(/\s+/).filter(Boolean)) {
    const [, name, spec] = /^([\w.-]+)=(.+)$/.exec(pair) ?? [];
    if (name === undefined) throw new Error("expected pairs such as fraud=kafka:alerts, set apart by spaces");
    if (sinks.has(name)) throw new Error(`"${name}" is given twice`);
    parseSinkSpec(spec);
    sinks.set(name, spec);
  }
  return Object.fromEntries(sinks);
}

/** What the functions read. Each comes from the variable that `variableOf` names. Times are milliseconds. */
export const SETTINGS = {
  stateTable: withDefault("lambda-cep", anyText),
  probeFunction: optional(anyText),
  /** Names the deployment in logs and metrics. */
  service: withDefault("lambda-cep", anyText),

  /** As JSON. The settings of a single topic, from `format` to `timeZone`, are then each source's defaults. */
  sources: optional((text) => checkSources(JSON.parse(text))),
  topic: optional(checkedBy(checkTopic)),
  consumerGroup: optional(checkedBy(checkConsumerGroup)),
  brokers: optional(parseBrokers),
  kafkaAuth: withDefault("iam", oneOf(...KAFKA_AUTHS)),
  kafkaSecret: optional(anyText),

  format: withDefault("json", anyText),
  compression: optional(oneOf("gzip")),
  schemaRegistry: optional(checkedBy(checkSchemaRegistry)),
  schemaRegistrySecret: optional(anyText),
  columns: optional(list),
  delimiter: optional(anyText),
  metadataField: optional(anyText),
  key: withDefault("none", keyPaths),
  partitionedByKey: withDefault("false", flag),

  /** The number of journals. It can be raised to a multiple of itself on a running stack. */
  shards: withDefault("1", integer(1, 64)),

  /** Chooses event time. */
  timeField: optional((text) => parseFieldPath(text)),
  timeUnit: optional(oneOf("ms", "s", "us", "ns")),
  timeZone: optional(anyText),
  maxOutOfOrder: optional(duration()),
  maxAhead: optional(duration()),
  idleAfter: optional(duration(1)),
  timeouts: withDefault("false", flag),
  maxRunAge: optional(duration(1)),

  database: optional(anyText),
  databaseName: optional(anyText),
  databaseSecret: optional(anyText),
  table: optional(anyText),
  tenant: optional(anyText),

  alerts: withDefault("log", anyText),
  notices: withDefault("log", anyText),
  shadow: withDefault("log", anyText),
  deadLetters: withDefault("log", anyText),
  destinations: withDefault("", namedSinks),
  webhookSecret: optional(anyText),

  refreshInterval: withDefault("3s", duration(1)),
  timerInterval: withDefault("2s", duration(1)),
  /**
   * How long one invocation of refresh or timers goes on making passes. `0s` makes one pass. By default
   * it overlaps the next invocation, so that a schedule that fires a few seconds late leaves no gap.
   */
  loopFor: withDefault("65s", duration()),

  logLevel: withDefault("info", oneOf("debug", "info", "warn", "error", "silent")),
  /** The most rules with metrics of their own. */
  ruleMetrics: withDefault("20", integer(0, 10_000)),
};

export type Settings = Values<typeof SETTINGS>;
export type SettingName = keyof Settings;
export type Environment = Readonly<Record<string, string | undefined>>;

/** `maxOutOfOrder` is `CEP_MAX_OUT_OF_ORDER`. */
export function variableOf(name: string): string {
  return `CEP_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

/** The environment that gives these settings: `environmentOf({ key: "id,productionId", loopFor: "0s" })`. */
export function environmentOf(settings: Partial<Record<SettingName, string | number | boolean>>): Environment {
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [variableOf(name), String(value)]));
}

export function readSettings(env: Environment): Settings {
  const { values, faults } = readEach(SETTINGS, (name) => env[variableOf(name)]);
  if (faults.length > 0) throw new SettingsError(faults);
  return values;
}

/** A setting that a deployment always gives, but that a local run may replace with a part of its own. */
export function needed<Name extends SettingName>(settings: Settings, name: Name): NonNullable<Settings[Name]> {
  const value = settings[name];
  if (value === undefined) throw new SettingsError([`${name}: not set (the variable ${variableOf(name)})`]);
  return value!;
}
