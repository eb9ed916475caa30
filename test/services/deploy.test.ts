import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DescribeTableCommand, DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { EventBridge } from "@aws-sdk/client-eventbridge";
import { GetFunctionCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { SNS } from "@aws-sdk/client-sns";
import { mskEventOf } from "../../lib/local/msk-event";
import { EVERY_SINK, MINIMAL, SCRAM_AND_MYSQL } from "../deploy/params";
import { orderRule } from "../lambda/aws-stand-in";
import { startReceiver } from "../connectors/sinks/receiver";
import { runCli } from "../support/cli";
import { pythonTool } from "./support/cache";
import { runStack, startMotoForStacks } from "./support/deployed-stack";
import { SCRAM_LOGIN, startKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { startMysql } from "./support/mysql";
import { attempt, copySource, linkDependencies, ROOT, sls, succeed } from "./support/project";
import { templateFile, templateOf, unpack } from "./support/project";
import { createQueue } from "./support/queue";
import { until } from "./support/server-process";

let scratch, clone, closedAws;
const calls = [];
beforeAll(async () => {
  closedAws = await startReceiver(({ body }) => (calls.push(body), { status: 403 }));
  process.env.AWS_ENDPOINT_URL = closedAws.url;
  scratch = mkdtempSync(join(tmpdir(), "lambda-cep-deploy-"));
  clone = linkDependencies(copySource(join(scratch, "clone")));
});
// Serverless asks whose account it is as soon as a deploy begins. Nothing else may reach AWS but on moto.
afterEach(() => expect(calls.splice(0).filter((body) => !body.includes("GetCallerIdentity"))).toEqual([]));
afterAll(async () => {
  await closedAws.close();
  rmSync(scratch, { recursive: true });
});

const resources = (type) => Object.values(templateOf(clone).Resources).filter(({ Type }) => Type === type);
const properties = (type) => resources(type).map(({ Properties }) => Properties);

async function expectLintToPass() {
  const lint = await attempt(pythonTool("cfn-lint"), ["--template", templateFile(clone)]);
  expect(lint).toMatchObject({ code: 0, output: "" });
}

describe("npm run package", () => {
  test("needs no settings, account or network, and what it writes then cannot be deployed", async () => {
    await succeed("npm", ["run", "package", "--no-update-notifier"], clone, { AWS_REGION: undefined });
    expect(calls).toEqual([]);
    expect(properties("AWS::Lambda::Function").map(({ Runtime }) => Runtime)).toEqual(Array(4).fill("nodejs24.x"));
    expect(statSync(join(await unpack(clone, "match", scratch), "handlers/match.js")).size).toBeLessThan(1_000_000);
    await expectLintToPass();

    const { code, output } = await attempt(...sls(clone, "deploy --package .serverless"));
    expect([code, output]).toEqual([1, expect.stringMatching(/cluster: not set[^]*Nothing was deployed/)]);
  });

  test("maps the topic with a SCRAM secret, a window of 0, and no destination for failures", async () => {
    await succeed(...sls(clone, "package", { ...SCRAM_AND_MYSQL, batchWindow: "0s", refreshInterval: "5m" }));
    expect(properties("AWS::Lambda::EventSourceMapping")).toEqual([
      {
        EventSourceArn: MINIMAL.cluster,
        FunctionName: { "Fn::GetAtt": ["MatchLambdaFunction", "Arn"] },
        Topics: ["logins"],
        StartingPosition: "TRIM_HORIZON",
        BatchSize: 1000,
        MaximumBatchingWindowInSeconds: 0,
        AmazonManagedKafkaEventSourceConfig: { ConsumerGroupId: "lambda-cep-dev-logins" },
        SourceAccessConfigurations: [{ Type: "SASL_SCRAM_512_AUTH", URI: SCRAM_AND_MYSQL.kafkaSecret }],
      },
    ]);
    const schedules = properties("AWS::Events::Rule").map(({ ScheduleExpression }) => ScheduleExpression);
    expect(schedules).toEqual(["rate(5 minutes)", "rate(1 minute)"]);
    expect(properties("AWS::Logs::LogGroup").map(({ RetentionInDays }) => RetentionInDays)).toEqual([30, 30, 30, 30]);
    expect(resources("AWS::IAM::Role")).toHaveLength(4);
    await expectLintToPass();
  });

  test("keeps a topic's mapping when it becomes a source, and bundles only the formats in use", async () => {
    const mappings = () =>
      Object.entries(templateOf(clone).Resources).filter(([, { Type }]) => Type === "AWS::Lambda::EventSourceMapping");
    async function librariesIn(name) {
      const bundle = readFileSync(join(await unpack(clone, name, scratch), `handlers/${name}.js`), "utf8");
      return ["truncated buffer", "invalid wire type", "AWSGlue"].map((trace) => bundle.includes(trace));
    }
    await succeed(...sls(clone, "package", MINIMAL));
    const [before] = mappings();
    expect(await librariesIn("match")).toEqual([false, false, false]);

    writeFileSync(
      join(clone, "sources.yaml"),
      "logins: {}\npayments: { topic: pay.v2, format: avro, schemaRegistry: glue }",
    );
    await succeed(...sls(clone, "package", { ...MINIMAL, sources: "sources.yaml" }));
    const [kept, added] = mappings();
    expect(kept).toEqual(before);
    expect(added[1].Properties).toMatchObject({ Topics: ["pay.v2"], StartingPosition: "LATEST" });
    expect([await librariesIn("match"), await librariesIn("timers")]).toEqual([
      [true, false, true],
      [false, false, false],
    ]);
    await expectLintToPass();
  });

  test("maps the sources of a cluster that is not MSK", async () => {
    const cloud = { cluster: undefined, subnets: undefined, securityGroups: undefined, topic: undefined };
    const login = { brokers: "kafka.example.com:9092", kafkaAuth: "plain", kafkaSecret: MINIMAL.databaseSecret };
    await succeed(
      ...sls(clone, "package", { ...MINIMAL, ...cloud, ...login, sources: '{"aa":{},"bb":{"startAt":"earliest"}}' }),
    );
    expect(properties("AWS::Lambda::EventSourceMapping")).toMatchObject(
      [
        ["aa", "LATEST"],
        ["bb", "TRIM_HORIZON"],
      ].map(([topic, StartingPosition]) => ({
        Topics: [topic],
        StartingPosition,
        SelfManagedEventSource: { Endpoints: { KafkaBootstrapServers: [login.brokers] } },
        SelfManagedKafkaEventSourceConfig: { ConsumerGroupId: `lambda-cep-dev-${topic}` },
        SourceAccessConfigurations: [{ Type: "BASIC_AUTH", URI: login.kafkaSecret }],
      })),
    );
    expect(properties("AWS::Lambda::Function").filter(({ VpcConfig }) => VpcConfig)).toEqual([]);
    await expectLintToPass();
  });

  test("takes every sink, a kept table and the project's own bundler plugins, and can do without the probe", async () => {
    const plugin = `{ name: "own", setup(build) { build.initialOptions.banner = { js: "// ours" }; } }`;
    writeFileSync(join(clone, "plugins.js"), `module.exports = [${plugin}];`);
    const config = readFileSync(join(clone, "serverless.yml"), "utf8");
    writeFileSync(join(clone, "own.yml"), config.replace("  esbuild:\n", "$&    plugins: plugins.js\n"));
    const params = { ...EVERY_SINK, idleAfter: "1m", stateTable: "kept", alarmEmail: "ops@example.com" };
    await succeed(...sls(clone, "package --config own.yml", params));

    expect([resources("AWS::Lambda::Function").length, resources("AWS::DynamoDB::Table").length]).toEqual([3, 0]);
    const bundle = readFileSync(join(await unpack(clone, "match", scratch), "handlers/match.js"), "utf8");
    expect([bundle.startsWith("// ours"), bundle.includes('require("libsql")')]).toEqual([true, true]);
    await expectLintToPass();
  });
});

test("a missing and a wrong setting are both named before anything is deployed", async () => {
  const { code, output } = await attempt(...sls(clone, "deploy", { ...MINIMAL, topic: undefined, format: "avro" }));
  expect([code, output]).toEqual([1, expect.stringMatching(/topic: not set.*\n\s*format: .*avro/)]);
});

test("a deploy asks the stack where its mappings started, so a source that was the topic is not replaced", async () => {
  const Properties = { Topics: ["logins"], StartingPosition: "TRIM_HORIZON" };
  const deployed = JSON.stringify({ Resources: { Mapping: { Type: "AWS::Lambda::EventSourceMapping", Properties } } });
  const reply = `<GetTemplateResponse><GetTemplateResult><TemplateBody>${deployed}</TemplateBody></GetTemplateResult></GetTemplateResponse>`;
  // All else is refused, so the deploy stops once it has written its template.
  const aws = await startReceiver(({ body }) =>
    body.includes("Action=GetTemplate") ? { body: reply } : { status: 403 },
  );
  const params = { ...MINIMAL, topic: undefined, sources: '{"logins":{},"payments":{}}' };
  rmSync(templateFile(clone), { force: true });
  await attempt(...sls(clone, "deploy", params, { AWS_ENDPOINT_URL: aws.url })).finally(aws.close);
  expect(properties("AWS::Lambda::EventSourceMapping").map(({ StartingPosition }) => StartingPosition)).toEqual([
    "TRIM_HORIZON",
    "LATEST",
  ]);
});

describe("sls deploy", () => {
  const PASSWORD = "pa55word-of-the-database";
  const STACK = "lambda-cep-dev";
  let moto, mysql, kafka, driver, topic, out, queue, trusted, params, stack;
  let offset = 0;

  beforeAll(async () => {
    moto = await startMotoForStacks();
    mysql = await startMysql();
    kafka = await startKafka();
    driver = startKafkaDriver(kafka.brokers);
    [topic, out] = [await driver.createTopic(), await driver.createTopic()];
    for (const file of ["schema.sql", "sinks/alerts.mysql.sql"]) {
      await mysql.query(readFileSync(join(ROOT, "rules", file), "utf8"));
    }
    await mysql.query("CREATE USER ? IDENTIFIED BY ?", [mysql.database, PASSWORD]);
    await mysql.query(`GRANT SELECT, INSERT, UPDATE ON ${mysql.database}.* TO ?`, [mysql.database]);
    const secretOf = async (Name, login) =>
      (await new SecretsManager({ endpoint: moto.url }).createSecret({ Name, SecretString: JSON.stringify(login) }))
        .ARN;
    queue = await createQueue(moto.url);
    trusted = { NODE_EXTRA_CA_CERTS: join(scratch, "ca.pem") };
    writeFileSync(trusted.NODE_EXTRA_CA_CERTS, kafka.ca);
    params = {
      ...MINIMAL,
      // moto has no MSK to map.
      consume: false,
      topic,
      brokers: kafka.scramBrokers.join(),
      kafkaAuth: "scram",
      kafkaSecret: await secretOf(`AmazonMSK_${topic}`, SCRAM_LOGIN),
      database: `jdbc:mysql://${new URL(mysql.url).host}/${mysql.database}`,
      databaseName: undefined,
      databaseSecret: await secretOf(mysql.database, { username: mysql.database, password: PASSWORD }),
      destinations: `stream=kafka:${out} table=sql:cep_alerts ${await routesTo(queue)}`,
      loopFor: "0s",
      logLevel: "debug",
    };
    await succeed(...sls(clone, "deploy", params, { AWS_ENDPOINT_URL: moto.url }));
    stack = await runStack(clone, STACK, moto.url, trusted);
  });
  afterAll(() => Promise.all([stack?.stop(), driver?.stop(), kafka?.stop(), mysql?.close(), moto?.stop()]));

  /** The destinations `topic` and `bus`, which both lead to the queue. */
  async function routesTo({ arn }) {
    const [sns, events] = [new SNS({ endpoint: moto.url }), new EventBridge({ endpoint: moto.url })];
    const { TopicArn } = await sns.createTopic({ Name: topic });
    await sns.subscribe({ TopicArn, Protocol: "sqs", Endpoint: arn, Attributes: { RawMessageDelivery: "true" } });
    // On the default bus, moto would also pass each event to the stack's schedules.
    const EventBusName = "alerts";
    await events.createEventBus({ Name: EventBusName });
    await events.putRule({ Name: topic, EventBusName, EventPattern: JSON.stringify({ source: ["lambda-cep"] }) });
    await events.putTargets({ Rule: topic, EventBusName, Targets: [{ Id: "queue", Arn: arn }] });
    return `topic=${TopicArn} bus=eventbridge:${EventBusName}`;
  }

  async function insert({ id, version, pattern }) {
    await mysql.query("INSERT INTO rules (id, version, pattern) VALUES (?, ?, ?)", [id, version, pattern]);
    await stack.invoke("refresh");
  }

  /** Writes to the topic, and gives the call by which the event source mapping would pass the records on. */
  async function produce(events, timestamp = Date.now()) {
    const values = events.map((event) => (typeof event === "string" ? event : JSON.stringify(event)));
    await driver.send(
      topic,
      values.map((value) => ({ value, timestamp })),
    );
    const place = { topic, partition: 0, timestamp, key: null, headers: [] };
    const records = values.map((value) => ({ ...place, offset: offset++, value: Buffer.from(value) }));
    return () => stack.invoke("match", mskEventOf(records));
  }

  const command = async (...args) =>
    (await runCli([...args, "--stack", STACK], { env: { AWS_ENDPOINT_URL: moto.url }, cwd: scratch })).stdout;

  test("a batch waits for the first rule; then a row in MySQL makes alerts in the stack's queue, once", async () => {
    const old = Date.now() - 120_000;
    const deliver = await produce([{ user: "ann", type: "order" }, "{", { user: "ann", type: "payment" }], old);
    await expect(deliver()).rejects.toThrow("no rules are published");
    await insert(orderRule("paid", { first: "type =~ /ord.*/" }));
    await deliver();
    await deliver();
    expect(await stack.receive("CEP_ALERTS")).toMatchObject([{ kind: "match", ruleId: "paid", key: ["ann"] }]);
    expect(await stack.receive("CEP_NOTICES")).toMatchObject([{ kind: "rejected" }]);
  });

  test("an absence fires once the probe shows that the topic is read, and not before", async () => {
    await insert(orderRule("unpaid", { edge: "NOT_FOLLOW" }));
    await (
      await produce([{ user: "bob", type: "order" }], Date.now() - 70_000)
    )();
    const deliver = await produce([{ user: "cy", type: "visit" }], Date.now() - 69_000);
    await stack.invoke("timers");
    expect(await stack.receive("CEP_ALERTS")).toEqual([]);
    expect(await command("inspect", "bob")).toMatch(/Rule unpaid, version 1\n.*unless payment comes first/);

    await deliver();
    const alerts = await until("the absence", async () => {
      await stack.invoke("timers");
      const received = await stack.receive("CEP_ALERTS");
      return received.length > 0 && received;
    });
    expect(alerts).toMatchObject([{ ruleId: "unpaid", key: ["bob"] }]);
    expect(await command("status")).toMatch(/unpaid\n {4}version 1 is live[^]*\/0 {2}next offset 5, 0 behind/);
  });

  test("the bundles hold the drivers of the sinks that were deployed", async () => {
    for (const destination of ["stream", "table", "topic", "bus"])
      await insert(orderRule(destination, { options: { destination } }));
    await (
      await produce(["order", "payment"].map((type) => ({ user: "dee", type })))
    )();
    expect(await mysql.query("SELECT rule_id FROM cep_alerts")).toEqual([{ rule_id: "table" }]);
    expect(await driver.bounds(out)).toMatchObject([{ end: 1 }]);
    const bodies = (await queue.take()).map(({ Body }) => JSON.parse(Body));
    expect(bodies.map((body) => (body.detail ?? body).ruleId).sort()).toEqual(["bus", "topic"]);
  });

  test("the probe's bundle also logs in by IAM", async () => {
    const byIam = { CEP_KAFKA_AUTH: "iam", CEP_BROKERS: kafka.iamBrokers.join(), AWS_REGION: "eu-west-1" };
    const other = await runStack(clone, STACK, moto.url, { ...trusted, ...byIam });
    expect(await other.invoke("probe").finally(other.stop)).toMatchObject({ partitions: [{ topic, offset }] });
  });

  test("the functions print metrics, and never a password", () => {
    const output = ["match", "refresh", "timers", "probe"].map(stack.output).join("\n");
    expect(output).toMatch(/^\{"_aws":.*"service":"lambda-cep-dev".*"Matches":1/m);
    for (const password of [PASSWORD, SCRAM_LOGIN.password]) {
      expect(output + JSON.stringify(templateOf(clone))).not.toContain(password);
    }
  });

  test("sls remove needs no settings, and leaves the table", async () => {
    const lambda = new LambdaClient({ endpoint: moto.url });
    const match = () => lambda.send(new GetFunctionCommand({ FunctionName: `${STACK}-match` }));
    const TableName = (await match()).Configuration.Environment.Variables.CEP_STATE_TABLE;
    await succeed(...sls(clone, "remove", {}, { AWS_ENDPOINT_URL: moto.url }));
    await expect(match()).rejects.toThrow("not found");
    const { Table } = await new DynamoDBClient({ endpoint: moto.url }).send(new DescribeTableCommand({ TableName }));
    expect(Table.ItemCount).toBeGreaterThan(0);
  });
});
