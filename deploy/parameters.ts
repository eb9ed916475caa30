import { databaseKind, splitTable } from "../lib/catalog/sql/connection";
import { parseMysqlUrl } from "../lib/catalog/sql/mysql-url";
import {
  checkedBy,
  duration,
  flag,
  integer,
  list,
  matching,
  oneOf,
  optional,
  type SettingParser,
  type Values,
  withDefault,
} from "../lib/lambda/setting";
import { SETTINGS } from "../lib/lambda/settings";
import { parseDelimiter } from "../lib/formats/csv-row";
import { createDateReader } from "../lib/formats/date-text";
import { parseSources } from "../lib/cli/sources-file";
import type { Sources } from "../lib/formats/source-settings";
import { parseSinkSpec } from "../lib/connectors/sinks/spec";
import { capacityRange } from "./capacity";

const RETENTIONS = [
  1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653,
];

/** An IAM policy matches the whole ARN, so the shorter one that Secrets Manager also accepts will not do. */
const secretArn: SettingParser<string> = (text) => {
  if (/^arn:aws[a-z-]*:secretsmanager:[a-z0-9-]+:\d{12}:secret:[\w/+=.@!-]+-[A-Za-z0-9]{6}$/.test(text)) return text;
  // The text is left out: it may be the password itself.
  throw new Error("must be a secret's full ARN in Secrets Manager, ending in a hyphen and six characters");
};

function readSources(text: string): Sources {
  const sources = parseSources(text);
  for (const [name, { schemaRegistrySecret }] of Object.entries(sources)) {
    try {
      if (schemaRegistrySecret !== undefined) secretArn(schemaRegistrySecret);
    } catch (cause) {
      throw new Error(`${name}.schemaRegistrySecret: ${(cause as Error).message}`, { cause });
    }
  }
  return sources;
}

function checkDatabase(text: string): void {
  const kind = databaseKind(text);
  if (kind === "sqlite") throw new Error("must be an Aurora cluster's ARN, or a mysql:// or jdbc:mysql:// URL");
  if (kind === "mysql" && parseMysqlUrl(text).password !== undefined) {
    throw new Error(
      "the URL holds a password, which the template would show to all who can read it; use databaseSecret",
    );
  }
}

const retention: SettingParser<number> = (text) => {
  if (RETENTIONS.includes(Number(text))) return Number(text);
  throw new Error(`"${text}" is not a number of days that CloudWatch offers: ${RETENTIONS.join(", ")}`);
};

function listOf(item: SettingParser<string>, limit: number): SettingParser<string[]> {
  return (text) => {
    const items = list(text).map(item);
    if (items.length === 0 || items.length > limit) throw new Error(`has ${items.length} items (from 1 to ${limit})`);
    return items;
  };
}

function wholeUnits(unit: number, name: string, from: number, parse: SettingParser<number>): SettingParser<number> {
  return (text) => {
    const value = parse(text);
    if (value > from && value % unit !== 0) throw new Error(`${text} is not a whole number of ${name}`);
    return value;
  };
}

const { service: _service, probeFunction: _probeFunction, ...FOR_FUNCTIONS } = SETTINGS;

/** Every setting of a deployment: those that the functions read, some in a stricter form, and those of the stack. */
export const PARAMETERS = {
  ...FOR_FUNCTIONS,
  stateTable: optional(matching(/^[\w.-]{3,255}$/, "a DynamoDB table's name")),
  delimiter: optional(checkedBy(parseDelimiter)),
  timeZone: optional(checkedBy(createDateReader)),
  database: optional(checkedBy(checkDatabase)),
  table: optional(checkedBy(splitTable)),
  kafkaSecret: optional(secretArn),
  databaseSecret: optional(secretArn),
  webhookSecret: optional(secretArn),
  schemaRegistrySecret: optional(secretArn),
  sources: optional(readSources),
  alerts: optional(parseSinkSpec),
  notices: optional(parseSinkSpec),
  shadow: optional(parseSinkSpec),
  deadLetters: optional(parseSinkSpec),
  // "silent" would stop the metrics, on which the alarms depend.
  logLevel: optional(oneOf("debug", "info", "warn", "error")),
  refreshInterval: withDefault("3s", wholeUnits(60_000, "minutes", 60_000, duration(500, 3_600_000))),
  timerInterval: optional(duration(500, 60_000)),
  // With a last pass of up to a minute, this fits the functions' timeout.
  loopFor: optional(duration(0, 120_000)),

  cluster: optional(
    matching(/^arn:aws[a-z-]*:kafka:[a-z0-9-]+:\d{12}:cluster\/[\w-]+\/[\w-]+$/, "the ARN of an MSK cluster"),
  ),
  /** Without it the stack has no event source mapping, and the group keeps its offsets. */
  consume: withDefault("true", flag),
  batchSize: withDefault("1000", integer(1, 10_000)),
  batchWindow: optional(wholeUnits(1000, "seconds", 0, duration(0, 300_000))),
  subnets: optional(listOf(matching(/^subnet-[0-9a-f]+$/, "a subnet's id"), 16)),
  securityGroups: optional(listOf(matching(/^sg-[0-9a-f]+$/, "a security group's id"), 5)),
  sinksInVpc: withDefault("false", flag),
  sinkPolicies: optional(listOf(matching(/^arn:aws[a-z-]*:iam::(\d{12}|aws):policy\/\S+$/, "an IAM policy's ARN"), 10)),
  /** With it the table has provisioned capacity, which auto scaling keeps in this range. */
  writeCapacity: optional(capacityRange),
  readCapacity: optional(capacityRange),
  memory: withDefault("1024", integer(128, 10_240)),
  loopMemory: withDefault("256", integer(128, 10_240)),
  logRetention: withDefault("30", retention),
  maxLag: withDefault("5m", duration(10_000)),
  alarmEmail: optional(matching(/^[^\s@]+@[^\s@]+$/, "an email address")),
};

export type Parameters = Values<typeof PARAMETERS>;
export type ParameterName = keyof Parameters;

/** The settings of the vendor's job, for those who bring them along. */
export const VENDOR_NAMES: Readonly<Record<string, ParameterName>> = {
  kafkaBrokers: "brokers",
  inputTopic: "topic",
  inputTopicGroup: "consumerGroup",
  jdbcUrl: "database",
  tableName: "table",
  jdbcIntervalMs: "refreshInterval",
};
