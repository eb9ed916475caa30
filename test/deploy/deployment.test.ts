import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "yaml";
import { alarmsOf } from "../../deploy/alarms";
import { provisionTable } from "../../deploy/capacity";
import { readDeployment } from "../../deploy/deployment";
import { configure } from "../../deploy/functions";
import { inherited } from "../../deploy/inherit";
import { functionsOf, inVpc } from "../../deploy/needs";
import { PARAMETERS, VENDOR_NAMES } from "../../deploy/parameters";
import { projectFaults } from "../../deploy/project-faults";
import { METRICS } from "../../lib/lambda/metrics";
import { readSettings } from "../../lib/lambda/settings";
import { TABLE_LAYOUT } from "../../lib/connectors/dynamodb/table";
import { arn, EVERY_SINK, MINIMAL, SCRAM_AND_MYSQL, secret, STACK } from "./params";

const read = (params) => readDeployment(JSON.parse(JSON.stringify(params)), STACK);
const names = (faults) => faults.map((fault) => fault.split(":")[0]);
const file = (path) => readFileSync(join(__dirname, "../..", path), "utf8");

test.each([[MINIMAL], [SCRAM_AND_MYSQL], [EVERY_SINK]])("complete settings have no fault (%#)", (params) => {
  expect(read(params)).toMatchObject({ missing: [], wrong: [] });
});

test.each(Object.keys(MINIMAL))("a missing %s is named, and nothing else", (name) => {
  const { missing, wrong } = read({ ...MINIMAL, [name]: undefined });
  expect([names(missing), wrong]).toEqual([[name], []]);
});

test.each([
  [{ ...SCRAM_AND_MYSQL, kafkaSecret: undefined }, ["kafkaSecret"]],
  [{ ...SCRAM_AND_MYSQL, database: "mysql://db.example.com" }, ["databaseName"]],
  [{ ...EVERY_SINK, webhookSecret: undefined }, ["webhookSecret"]],
  [{ ...MINIMAL, idleAfter: "1m", brokers: undefined, subnets: undefined, securityGroups: undefined }, []],
  [
    { ...MINIMAL, idleAfter: "1m", brokers: undefined, subnets: undefined, alerts: "kafka:out" },
    ["brokers", "subnets"],
  ],
])("what is needed follows from the other settings (%#)", (params, missing) => {
  expect(names(read(params).missing)).toEqual(missing);
});

test.each([
  [{ cluster: "events" }, /^cluster: "events" is not the ARN of an MSK cluster/],
  [{ cluster: MINIMAL.cluster.replace("us-east-1", "eu-west-1") }, /^cluster: is in eu-west-1/],
  [{ cluster: { Ref: "Cluster" } }, /^cluster: must be text/],
  [{ topic: "a b" }, /^topic: /],
  [{ brokers: "b-1.example.com" }, /^brokers: .* is not host:port/],
  [{ brokers: SCRAM_AND_MYSQL.brokers }, /^brokers: port 9096 is for kafkaAuth: scram/],
  [{ kafkaAuth: "sasl" }, /^kafkaAuth: "sasl" is not one of iam, scram/],
  [{ kafkaSecret: secret("AmazonMSK_cep") }, /^kafkaSecret: has no effect without kafkaAuth: scram/],
  [{ ...SCRAM_AND_MYSQL, kafkaSecret: secret("cep") }, /^kafkaSecret: .*AmazonMSK_/],
  [{ database: arn("rds", "db:rules") }, /^database: .*give a mysql:\/\/ URL/],
  [{ database: "rules.db" }, /^database: must be/],
  [{ table: "a.b.c" }, /^table: /],
  [{ key: "user," }, /^key: /],
  [{ timeField: "t", timeZone: "Mars/Olympus" }, /^timeZone: /],
  [{ maxOutOfOrder: "5s" }, /^maxOutOfOrder: has no effect without timeField/],
  [{ timeField: "t", maxOutOfOrder: 5000 }, /^maxOutOfOrder: "5000" is not a duration/],
  [{ columns: "a,b" }, /^columns: has no effect without format: csv/],
  [{ alerts: arn("s3", "bucket") }, /^alerts: /],
  [{ alerts: "kafka:logins" }, /^alerts: logins is the input topic/],
  [{ destinations: "a=log a=log" }, /^destinations: "a" is given twice/],
  [{ batchSize: 10_001 }, /^batchSize: .* from 1 to 10000/],
  [{ batchWindow: "500ms" }, /^batchWindow: .*whole number of seconds/],
  [{ refreshInterval: "90s" }, /^refreshInterval: .*whole number of minutes/],
  [{ logRetention: 10 }, /^logRetention: /],
  [{ logLevel: "silent" }, /^logLevel: /],
  [{ tenant: "t".repeat(3000) }, /^tenant: .* 3\d{3} bytes \(limit 3200\)/],
  [{ timeouts: "yes" }, /^timeouts: /],
  [{ timefield: "t" }, /^timefield: not a setting; did you mean timeField\?/],
  [{ jdbcIntervalMs: 3000 }, /^jdbcIntervalMs: not a setting; did you mean refreshInterval\?/],
])("%j is refused", (change, fault) => {
  expect(read({ ...MINIMAL, ...change }).wrong).toEqual([expect.stringMatching(fault)]);
});

test.each([
  { database: "jdbc:mysql://db.example.com/cep?user=me&password=hunter2" },
  { database: "mysql://me:hunter2@db.example.com/cep" },
  { database: "postgres://me:hunter2@db.example.com/cep" },
  { databaseSecret: "hunter2" },
])("a password is refused, and goes into no message and no template: %j", (change) => {
  const deployment = read({ ...MINIMAL, ...change });
  expect(names(deployment.wrong)).toEqual(Object.keys(change));
  expect(JSON.stringify(deployment)).not.toContain("hunter2");
});

test("YAML's lists, maps, numbers and booleans reach the functions, and a project's own params do not", () => {
  const yaml = { key: ["user", "`a,b`"], timeouts: true, ruleMetrics: 5, destinations: { fraud: "log" }, team: "risk" };
  const deployment = read({
    ...MINIMAL,
    ...yaml,
    stateTable: "kept",
    alerts: "log",
    notices: "log",
    shadow: "log",
    deadLetters: "log",
  });
  const config = { name: "match" };
  configure("match", config, deployment);
  expect(deployment.wrong).toEqual([]);
  expect(readSettings(config.environment)).toMatchObject({
    key: [["user"], ["a,b"]],
    timeouts: true,
    ruleMetrics: 5,
    destinations: { fraud: "log" },
    stateTable: "kept",
    service: "cep-dev",
  });
  expect(JSON.stringify(config)).not.toContain("risk");
});

test.each([
  [MINIMAL, ["probe"]],
  [{ ...MINIMAL, alerts: "sql:alerts" }, ["probe"]],
  [{ ...MINIMAL, idleAfter: "1m" }, []],
  [{ ...MINIMAL, sinksInVpc: true }, ["match", "timers", "probe"]],
  [EVERY_SINK, ["match", "timers", "probe"]],
  [SCRAM_AND_MYSQL, ["refresh", "probe"]],
  [{ ...SCRAM_AND_MYSQL, alerts: "sql:alerts" }, ["match", "refresh", "timers", "probe"]],
])("only the functions that need the VPC are in it (%#)", (params, inside) => {
  const { values } = read(params);
  expect(functionsOf(values).filter((name) => inVpc(name, values))).toEqual(inside);
});

test("names that the project does not register, and invalid initial rules, are refused", async () => {
  const folder = mkdtempSync(join(tmpdir(), "lambda-cep-"));
  mkdirSync(join(folder, "rules/initial"), { recursive: true });
  writeFileSync(join(folder, "rules/initial/bad.json"), '{"nodes": []}');
  const faults = await projectFaults(read({ ...MINIMAL, format: "avro", notices: "lgo" }), folder);
  rmSync(folder, { recursive: true });
  expect(names(faults)).toEqual(["format", "rules/initial", "notices"]);
});

test("a project inherits what it does not say, and keeps what it does", () => {
  const base = {
    service: "ours",
    provider: { runtime: "a", region: "r" },
    functions: { f: { timeout: 1, role: "R" } },
    resources: { R: 1 },
  };
  const project = { provider: { region: "own" }, functions: { f: { timeout: 2 }, g: {} }, resources: [{ S: 2 }] };
  expect(inherited({ ...base, package: { individually: true }, custom: {} }, project)).toEqual([
    [["provider", "runtime"], "a"],
    [["functions", "f", "role"], "R"],
    [["resources"], [{ R: 1 }, { S: 2 }]],
    [["package"], { individually: true }],
    [["custom"], {}],
  ]);
});

test("the deployed table has the layout that the tests run on, and is encrypted, recoverable and retained", () => {
  expect(parse(file("serverless.yml")).resources.Resources.StateTable).toMatchObject({
    DeletionPolicy: "Retain",
    UpdateReplacePolicy: "Retain",
    Properties: {
      ...TABLE_LAYOUT,
      TimeToLiveSpecification: { AttributeName: "expiresAt", Enabled: true },
      SSESpecification: { SSEEnabled: true },
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
    },
  });
});

test("the manual has every setting, metric and alarm", () => {
  const absent = (page, all) => Object.keys(all).filter((name) => !file(page).includes(`\`${name}\``));
  expect(absent("docs/deploying.md", { ...PARAMETERS, ...VENDOR_NAMES })).toEqual([]);
  expect(absent("docs/operating.md", { ...METRICS, ...alarmsOf(read(MINIMAL)) })).toEqual([]);
});

test("writeCapacity gives the table and its index provisioned capacity, with auto scaling", () => {
  const { resources } = parse(file("serverless.yml"));
  provisionTable(resources, read({ ...MINIMAL, writeCapacity: "50-2000" }).values);
  const { StateTable, StateTableWriteScalingTarget, StateIndexReadScalingPolicy } = resources.Resources;
  expect(StateTable.Properties).toMatchObject({
    BillingMode: "PROVISIONED",
    ProvisionedThroughput: { WriteCapacityUnits: 50, ReadCapacityUnits: 100 },
    GlobalSecondaryIndexes: [{ ProvisionedThroughput: { WriteCapacityUnits: 5 } }],
  });
  expect(StateTableWriteScalingTarget.Properties).toMatchObject({ MinCapacity: 50, MaxCapacity: 2000 });
  expect(StateIndexReadScalingPolicy.Properties.ScalingTargetId).toEqual({ Ref: "StateIndexReadScalingTarget" });
  expect(names(read({ ...MINIMAL, writeCapacity: "2000-50" }).wrong)).toEqual(["writeCapacity"]);
});

test("each shard gets a timers schedule of its own", () => {
  const config = { name: "timers", events: [] };
  configure("timers", config, read({ ...MINIMAL, shards: 2 }));
  expect(config.events.map(({ schedule }) => schedule.input)).toEqual([0, 1].map((worker) => ({ worker, workers: 2 })));
});
