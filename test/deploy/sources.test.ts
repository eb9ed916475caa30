import { readDeployment } from "../../deploy/deployment";
import { mappingEvents, withDeployedStarts } from "../../deploy/mappings";
import { roleOf } from "../../deploy/roles";
import { MINIMAL, secret, STACK } from "./params";

const SOURCES = { logins: {}, payments: { topic: "pay.v2" } };
const SEVERAL = { ...MINIMAL, topic: undefined, sources: SOURCES };
const CLOUD = {
  ...SEVERAL,
  cluster: undefined,
  subnets: undefined,
  securityGroups: undefined,
  brokers: "kafka.example.com:9092",
  kafkaAuth: "plain",
  kafkaSecret: secret("cloud"),
};

const read = (params) => readDeployment(JSON.parse(JSON.stringify(params)), STACK);
const faultsOf = (params) => [...read(params).missing, ...read(params).wrong].join("\n");
const mappingsOf = (params) => mappingEvents([{ msk: { arn: "cluster", batchSize: 5 } }], read(params));
const statementsOf = (name, params) => roleOf(name, name, read(params)).Properties.Policies[0].PolicyDocument.Statement;
const resourcesOf = (name, params, action) =>
  statementsOf(name, params).flatMap(({ Action, Resource }) => (Action.includes(action) ? Resource : []));
const lastPart = (arn) => arn.split("/").at(-1);

test("each source gets a mapping and a group of its own, and starts at its newest record", () => {
  const shared = { arn: "cluster", batchSize: 5, startingPosition: "LATEST" };
  expect(faultsOf(SEVERAL)).toBe("");
  expect(mappingsOf(SEVERAL)).toEqual([
    { msk: { ...shared, topic: "logins", consumerGroupId: "cep-dev-logins" } },
    { msk: { ...shared, topic: "pay.v2", consumerGroupId: "cep-dev-pay.v2" } },
  ]);
});

test("a topic that becomes a source keeps its group and its starting position", () => {
  const kept = { topic: "logins", consumerGroupId: "ours", startingPosition: "TRIM_HORIZON" };
  expect(mappingsOf({ ...MINIMAL, consumerGroup: "ours", sources: SOURCES })).toMatchObject([
    { msk: kept },
    { msk: { startingPosition: "LATEST" } },
  ]);

  const Properties = { Topics: ["logins"], StartingPosition: "TRIM_HORIZON" };
  const sources = withDeployedStarts(SOURCES, {
    Resources: { M: { Type: "AWS::Lambda::EventSourceMapping", Properties } },
  });
  expect(mappingsOf({ ...SEVERAL, sources })).toMatchObject([
    { msk: { ...kept, consumerGroupId: read(MINIMAL).values.consumerGroup } },
    { msk: { startingPosition: "LATEST" } },
  ]);
});

test.each(["match", "probe"])("%s may read exactly the sources' topics and groups", (name) => {
  expect(resourcesOf(name, SEVERAL, "kafka-cluster:ReadData").map(lastPart)).toEqual(["logins", "pay.v2"]);
  expect(resourcesOf(name, SEVERAL, "kafka-cluster:AlterGroup").map(lastPart)).toEqual([
    "cep-dev-logins",
    "cep-dev-pay.v2",
  ]);
});

test("only match reaches a registry, and a login goes only to its own", () => {
  const sources = { a: { format: "avro" }, b: { format: "protobuf", schemaRegistry: "glue" } };
  const params = {
    ...SEVERAL,
    sources,
    schemaRegistry: "https://example.com",
    schemaRegistrySecret: secret("registry"),
  };
  expect(read(params).sources.map(({ schemaRegistrySecret }) => schemaRegistrySecret)).toEqual([
    secret("registry"),
    undefined,
  ]);
  expect(resourcesOf("match", params, "secretsmanager:GetSecretValue")).toEqual([secret("registry")]);
  expect(["match", "timers"].map((name) => resourcesOf(name, params, "glue:GetSchemaVersion"))).toEqual([["*"], []]);
  expect(resourcesOf("match", SEVERAL, "glue:GetSchemaVersion")).toEqual([]);
});

test.each([
  ["plain", "saslPlainAuth"],
  ["scram-sha-256", "saslScram256Auth"],
  ["scram-sha-512", "saslScram512Auth"],
])("a cluster on the internet with %s needs its secret, and no network or MSK rights", (kafkaAuth, kind) => {
  const params = { ...CLOUD, kafkaAuth };
  expect(faultsOf(params)).toBe("");
  expect(mappingsOf(params)[0].kafka.accessConfigurations).toEqual({ [kind]: [secret("cloud")] });
  for (const name of ["match", "probe"]) {
    expect(resourcesOf(name, params, "secretsmanager:GetSecretValue")).toEqual([secret("cloud")]);
    expect(JSON.stringify(statementsOf(name, params))).not.toMatch(/"(ec2|kafka|kafka-cluster):/);
  }
});

test.each([
  [{ ...SEVERAL, topic: "other" }, "topic: none of the sources reads other"],
  [{ ...SEVERAL, alerts: "kafka:pay.v2" }, "is the input topic"],
  [{ ...SEVERAL, sources: { a: { topic: "a.b" }, b: { topic: "a-b" } } }, "differ too little"],
  [{ ...SEVERAL, sources: { a: { consumerGroup: "g" }, b: { consumerGroup: "g" } } }, "have one consumerGroup"],
  [{ ...SEVERAL, sources: { a: { timeField: "t" }, b: {} } }, "sources: the source a has a timeField"],
  [
    { ...SEVERAL, sources: { a: { schemaRegistrySecret: "hunter2" } } },
    "a.schemaRegistrySecret: must be a secret's full ARN",
  ],
  [{ ...MINIMAL, topic: ".hidden" }, "topic: Lambda cannot read .hidden"],
  [{ ...SEVERAL, kafkaAuth: "plain" }, "MSK does not offer plain"],
  [{ ...CLOUD, kafkaAuth: "none", kafkaSecret: undefined }, "subnets: not set"],
  [{ ...CLOUD, subnets: "subnet-0a" }, "securityGroups: not set"],
])("refuses case %#", (params, fault) => expect(faultsOf(params)).toContain(fault));

test.each([
  { databaseSecret: secret("rds!cluster-0a1b2c3d-1111-2222-3333-444455556666") },
  { databaseSecret: secret("rds!db-0a1b2c3d") },
  { sinkPolicies: "arn:aws:iam::aws:policy/service-role/AWSLambdaRole" },
  { cluster: MINIMAL.cluster.replace(/-1$/, "-s2") },
  { sources: "logins: { timeField: ts }", maxOutOfOrder: "5s" },
])("accepts %j", (params) => expect(faultsOf({ ...MINIMAL, ...params })).toBe(""));
