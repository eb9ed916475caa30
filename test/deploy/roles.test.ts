import { once } from "node:events";
import { createServer } from "node:net";
import { readDeployment } from "../../deploy/deployment";
import { configure } from "../../deploy/functions";
import { roleOf } from "../../deploy/roles";
import { createMatchHandler } from "../../lib/lambda/match";
import { createProbeHandler } from "../../lib/lambda/probe";
import { createRefreshHandler } from "../../lib/lambda/refresh";
import { createTimersHandler } from "../../lib/lambda/timers";
import { pack } from "../../lib/runtime/commit/envelope";
import { ALWAYS } from "../../lib/runtime/commit/store";
import { DynamoStore } from "../../lib/connectors/dynamodb/dynamo-store";
import { batchOf, orderRule, startAws } from "../lambda/aws-stand-in";
import { ACCOUNT, arn, EVERY_SINK, MINIMAL, SCRAM_AND_MYSQL, STACK } from "./params";

// Stands for a database or a broker that hangs up.
const mute = createServer((socket) => socket.destroy());
const muteAddress = () => `127.0.0.1:${mute.address().port}`;
beforeAll(() => once(mute.listen(0, "127.0.0.1"), "listening"));
afterAll(() => void mute.close());

let aws;
beforeEach(async () => (aws = await startAws()));
afterEach(() => aws.stop());

/** What CloudFormation would put in place of the template's references. */
function resolved(value) {
  const refs = { "AWS::Partition": "aws", "AWS::Region": "us-east-1", "AWS::AccountId": ACCOUNT, StateTable: "state" };
  const ref = (name) =>
    refs[name] ?? (name.endsWith("Queue") ? `https://sqs.us-east-1.amazonaws.com/${ACCOUNT}/${name}` : name);
  const arnOf = (name) => (name.endsWith("Queue") ? arn("sqs", name) : arn("lambda", `function:${name}`));
  return JSON.parse(JSON.stringify(value), (_, part) => {
    if (part?.Ref) return ref(part.Ref);
    if (part?.["Fn::GetAtt"]) return arnOf(part["Fn::GetAtt"][0]);
    return part?.["Fn::Sub"]?.replace(/\$\{(.+?)\}/g, (_, name) => ref(name)) ?? part;
  });
}

function deploy(name, params) {
  const deployment = readDeployment(JSON.parse(JSON.stringify({ ...params, loopFor: "0s" })), STACK);
  expect([...deployment.missing, ...deployment.wrong]).toEqual([]);
  const config = { name };
  configure(name, config, deployment);
  const role = resolved(roleOf(name, name, deployment));
  return {
    env: { ...resolved(config.environment), CEP_LOG_LEVEL: "silent" },
    statements: role.Properties.Policies[0].PolicyDocument.Statement,
  };
}

/** The permissions that a call takes, by AWS's service authorization reference. */
function needsOf({ name, input, url }) {
  const table = (tableName) => arn("dynamodb", `table/${tableName}`);
  const keys = (items) => items.map((item) => item.pk.S);
  switch (name) {
    case "dynamodb:BatchGetItem":
      return Object.entries(input.RequestItems).map(([each, { Keys }]) => [name, table(each), keys(Keys)]);
    case "dynamodb:Query":
      return [[name, table(`${input.TableName}/index/${input.IndexName}`)]];
    case "sqs:SendMessageBatch":
      return [["sqs:SendMessage", arn("sqs", input.QueueUrl.split("/").at(-1))]];
    case "sns:PublishBatch":
      return [["sns:Publish", input.TopicArn]];
    case "events:DescribeEventBus":
      return [[name, arn("events", `event-bus/${input.Name}`)]];
    case "events:PutEvents":
      return input.Entries.map(({ EventBusName }) => [name, arn("events", `event-bus/${EventBusName}`)]);
    case "secretsmanager:GetSecretValue":
      return [[name, input.SecretId]];
    case "rds-data:Execute":
      return [
        ["rds-data:ExecuteStatement", input.resourceArn],
        ["secretsmanager:GetSecretValue", input.secretArn],
      ];
    case "lambda:invocations":
      return [["lambda:InvokeFunction", arn("lambda", `function:${url.split("/").at(-2)}`)]];
    default:
      return name.startsWith("webhook:") ? [] : [[name, table(input.TableName), keys([input.Key ?? input.Item])]];
  }
}

function allows({ Effect, Action, Resource, Condition = {} }, [action, resource, keys = []]) {
  const like = (operator) => {
    const patterns = Condition[operator]["dynamodb:LeadingKeys"];
    return keys.map((key) => patterns.some((pattern) => key.startsWith(pattern.replace(/\*$/, ""))));
  };
  const holds = (operator) =>
    ({
      "ForAllValues:StringLike": () => !like(operator).includes(false),
      "ForAllValues:StringNotLike": () => !like(operator).includes(true),
    })[operator]();
  return (
    Effect === "Allow" &&
    Action.includes(action) &&
    [Resource].flat().includes(resource) &&
    Object.keys(Condition).every(holds)
  );
}

/** These are used by Lambda itself, by Secrets Manager, or over Kafka's protocol, so no call of the handler's shows them. */
const UNSEEN = /^(logs|ec2|kms|kafka|kafka-cluster):/;

/** Every call since the last check is allowed, and every allowed action was needed. */
function expectExactly(statements) {
  const needs = aws.calls.splice(0).flatMap(needsOf);
  expect(needs.filter((need) => !statements.some((statement) => allows(statement, need)))).toEqual([]);
  const unused = statements.flatMap((statement) =>
    statement.Action.filter(
      (action) => !UNSEEN.test(action) && !needs.some((need) => need[0] === action && allows(statement, need)),
    ),
  );
  expect(unused).toEqual([]);
}

async function publish(params, rows) {
  await createRefreshHandler({}, deploy("refresh", params).env, { source: { rows: async () => rows } })();
}

test.each([
  ["the Data API", () => MINIMAL],
  ["MySQL", () => ({ ...SCRAM_AND_MYSQL, database: `mysql://${muteAddress()}/cep` })],
])("refresh, with %s", async (_, paramsOf) => {
  const params = paramsOf();
  const { env, statements } = deploy("refresh", params);
  // No database answers here, but the calls that lead to one are made.
  await expect(createRefreshHandler({}, env)()).rejects.toThrow();
  await publish(params, [orderRule("1")]);
  await publish(params, [orderRule("2")]);
  expectExactly(statements);
});

describe.each([
  ["the stack's queues", () => MINIMAL, []],
  [
    "other sinks",
    () => ({ ...EVERY_SINK, destinations: `hook=${aws.url}/alerts table=sql:alerts` }),
    ["hook", "table"],
  ],
])("with %s", (_, paramsOf, named) => {
  const rules = (edge) => [
    orderRule("plain", { edge }),
    orderRule("shadow", { edge, options: { shadow: true } }),
    ...named.map((destination) => orderRule(destination, { edge, options: { destination } })),
  ];
  beforeEach(() => {
    // The webhook refuses its alert for good, which makes a dead letter and a notice.
    aws.replies["webhook:alerts"] = (_, response) => ((response.statusCode = 422), "");
    aws.replies["rds-data:Execute"] = () => ({ records: [[{ stringValue: "8.0.33" }]], numberOfRecordsUpdated: 1 });
  });

  test("match", async () => {
    const { env, statements } = deploy("match", paramsOf());
    await publish(paramsOf(), rules());
    aws.calls.length = 0;
    await createMatchHandler({}, env)(batchOf([{ user: 1, type: "order" }, "{", { user: 1, type: "payment" }]));
    expectExactly(statements);
  });

  test("timers", async () => {
    const { env, statements } = deploy("timers", paramsOf());
    await publish(paramsOf(), rules("NOT_FOLLOW"));
    // Only a table that held format 1 has pages to delete.
    const listed = { pk: "partitions", format: 1, body: pack('["partition#logins-0"]') };
    await new DynamoStore(aws.dynamo, "state").write(listed, ALWAYS);
    await createMatchHandler({}, env)(batchOf([{ user: 1, type: "order" }]));
    const orphan = { pk: "page/00/gone/0", format: 1, body: Buffer.from("x"), due: { shard: 16, at: 0 } };
    await new DynamoStore(aws.dynamo, "state").write(orphan, undefined);
    const time = Date.now() + 120_000;
    aws.replies["lambda:invocations"] = () => ({
      time,
      partitions: [{ topic: "logins", partition: 0, offset: 1, drained: true }],
    });
    aws.calls.length = 0;
    await createTimersHandler({}, env, { now: () => time })();
    expectExactly(statements);
  });
});

test("probe, with SCRAM", async () => {
  const { env, statements } = deploy("probe", SCRAM_AND_MYSQL);
  const { kafkaOf } = await import("../../lib/lambda/kafka");
  const { readSettings } = await import("../../lib/lambda/settings");
  // The login is read once a broker answers, and none does here.
  await expect(createProbeHandler({ ...env, CEP_BROKERS: muteAddress() })()).rejects.toThrow();
  expect(await kafkaOf(readSettings(env)).auth.login(false)).toEqual({ username: "cep", password: "hunter2" });
  expectExactly(statements);
});

test("Kafka's actions are limited to the deployment's own topics and group", () => {
  const granted = (name, params) =>
    deploy(name, params)
      .statements.filter(({ Action }) => Action[0].startsWith("kafka-cluster:"))
      .map(
        ({ Action, Resource }) =>
          `${Resource.split(":")[5].replace(/\/events\/[\w-]+/, "")} ${Action.map((action) => action.split(":")[1])}`,
      );
  const sink = ["cluster Connect,WriteDataIdempotently", "topic/alerts DescribeTopic,WriteData"];
  expect(granted("probe", EVERY_SINK)).toEqual([
    "cluster Connect",
    "topic/logins DescribeTopic,ReadData",
    "group/cep-dev-logins DescribeGroup,AlterGroup",
  ]);
  expect(granted("timers", EVERY_SINK)).toEqual(sink);
  expect(granted("match", EVERY_SINK)).toEqual([
    ...sink,
    "cluster Connect,DescribeClusterDynamicConfiguration",
    "topic/logins DescribeTopic,ReadData",
    "group/cep-dev-logins DescribeGroup,AlterGroup",
  ]);
  expect([...granted("refresh", EVERY_SINK), ...granted("match", SCRAM_AND_MYSQL)]).toEqual([]);
});

test.each(["match", "refresh", "timers", "probe"])("%s has no wildcard that its own code could use", (name) => {
  const { statements } = deploy(name, { ...EVERY_SINK, ...SCRAM_AND_MYSQL });
  const denied = statements.filter(({ Effect }) => Effect === "Deny").flatMap(({ Action }) => Action);
  const open = statements.filter(({ Resource, Condition }) => Resource === "*" && !Condition);
  expect(open.flatMap(({ Action }) => Action)).toEqual(denied);
  expect(statements.flatMap(({ Action }) => Action).filter((action) => action.includes("*"))).toEqual([]);
});
