// MySQL and Kafka in, SQS out, with `lambda-cep dev` between them as a process of its own.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { createMatcher, Pattern } from "lambda-cep";
import { STORY, STORY_SETTINGS } from "../../lib/local/story";
import { AfterMatchSkipStrategy } from "../../lib/rule/builder/pattern-input";
import { CLI } from "../support/cli";
import { SCRAM_LOGIN, startKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { startMoto } from "./support/moto";
import { startMysql } from "./support/mysql";
import { createQueue } from "./support/queue";
import { startProcess, until } from "./support/server-process";

const HOUR = 3_600_000;
const START = Date.parse("2024-01-01T00:00:00Z");
const PARTITIONS = 4;

let kafka, driver, database, moto, folder, dev;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "lambda-cep-whole-path-"));
  [database, moto, kafka] = [await startMysql({ own: true }), await startMoto(), await startKafka()];
  driver = startKafkaDriver(kafka.brokers);
  writeFileSync(join(folder, "ca.pem"), kafka.ca);
});
afterEach(() => dev?.stop());
afterAll(async () => {
  await Promise.all([driver?.stop(), kafka?.stop(), database?.close(), moto?.stop()]);
  rmSync(folder, { recursive: true, force: true });
});

/** A topic, a rule table with the vendor's four columns, and a queue for alerts and notices alike. */
async function setUp(table, flags) {
  const [topic, queue] = [await driver.createTopic(PARTITIONS), await createQueue(moto.url)];
  await database.query(
    `CREATE TABLE ${table} (id VARCHAR(64), version INT, pattern VARCHAR(4096), \`function\` VARCHAR(512))`,
  );
  const args = [
    ...[CLI, "dev", "--data", table, "--database", `jdbc:${database.url}`, "--table", table],
    ...["--brokers", kafka.scramBrokers.join(), "--kafka-auth", "scram", "--topic", topic],
    ...["--alerts", queue.spec, "--notices", queue.spec, ...flags],
  ];
  const env = {
    ...process.env,
    AWS_ENDPOINT_URL: moto.url,
    CEP_KAFKA_USERNAME: SCRAM_LOGIN.username,
    CEP_KAFKA_PASSWORD: SCRAM_LOGIN.password,
    NODE_EXTRA_CA_CERTS: join(folder, "ca.pem"),
  };
  return {
    topic,
    start: async () =>
      (dev = await startProcess(process.execPath, args, (output) => output.includes("Ready."), { cwd: folder, env })),
    insert: (row) => database.query(`INSERT INTO ${table} SET ?`, [row]),
    /** All that has arrived, each id once. A repeat must be the same in every byte. */
    async received() {
      const bodies = new Set((await queue.take()).map(({ Body }) => Body));
      return [...bodies].map((body) => JSON.parse(body));
    },
  };
}

/** A wait that fails shows what `dev` printed. */
const waitFor = (what, attempt) =>
  until(what, attempt, 400_000).catch((cause) => {
    throw new Error(`${cause.message}\n${dev.output()}`, { cause });
  });
const live = ({ id, version }) =>
  waitFor(`rule ${id}`, () => dev.output().includes(`rule ${id}: version ${version} is live`));

test("the tutorial: inserts into MySQL and messages into Kafka become alerts in a queue", async () => {
  const { columns, key, metadataField } = STORY_SETTINGS;
  const path = await setUp("tutorial", [
    "--columns",
    columns.join(),
    "--key",
    key.join(),
    "--metadata-field",
    metadataField,
  ]);
  await path.start();
  for (const [chapter, alerts] of [
    [STORY[0], 1],
    [STORY[1], 4],
  ]) {
    for (const { id, version, pattern } of chapter.rows) {
      await path.insert({
        id,
        version,
        pattern,
        function: "com.ververica.cep.demo.dynamic.DemoPatternProcessFunction",
      });
      await live({ id, version });
    }
    await driver.send(
      path.topic,
      chapter.records.map((value) => ({ key: "1", value })),
    );
    await waitFor(`${alerts} alerts`, async () => (await path.received()).length >= alerts);
  }

  const alerts = await path.received();
  const offsets = (events) => events.map((event) => event[metadataField].offset).join();
  expect(
    alerts
      .map(
        ({ ruleId, ruleVersion, events }) =>
          `(${ruleId}, ${ruleVersion}) ${offsets(events.start)} then ${offsets(events.end)}`,
      )
      .sort(),
  ).toEqual(["(1, 1) 0,1,2 then 3", "(1, 2) 4,5,6,7,8 then 9", "(2, 1) 4,5,6 then 7", "(2, 1) 8,9,10 then 11"]);
  expect(alerts[0].output).toContain("A match for Pattern of (id, version): (1, 1) is found.");
});

const begin = (name) => Pattern.begin(name, AfterMatchSkipStrategy.skipPastLastEvent());
const rule = (id, pattern, options) => ({ id, version: 1, pattern: JSON.stringify({ ...pattern.toJSON(), options }) });
const RULES = [
  rule("probing", begin("small").where("amount < 8").times(2).followedBy("large").where("amount > 95").within("10m")),
  rule("unanswered", begin("largest").where("amount == 99").notFollowedBy("answer").where("amount < 10").within("5m")),
  // A device's events are in every partition.
  rule("shared-device", begin("first").where("amount > 94").next("second").where("amount > 79").within("5m"), {
    keyBy: ["device"],
  }),
];

/** Five stretches of 10,000 events, a day apart. Events are a second apart, and each is up to a minute out of order. */
function stretches() {
  const whole = (below) => fc.noBias(fc.nat(below - 1));
  const fields = fc.record({ user: whole(40), device: whole(20), amount: whole(100), delay: whole(60) });
  const events = fc.sample(fields, { seed: 1, numRuns: 50_000 }).map(({ delay, ...event }, n) => ({
    ...event,
    n,
    // No two times are equal, so their order does not depend on how the partitions are read.
    t: START + Math.floor(n / 10_000) * 24 * HOUR + ((n % 10_000) - delay) * 1000 + delay,
  }));
  return [0, 1, 2, 3, 4].map((index) => events.slice(index * 10_000, (index + 1) * 10_000));
}

const summaryOf = ({ kind, reason, ruleId, key, time, events }) =>
  JSON.stringify([kind, reason, ruleId, key, time, events]);

test("50,000 events give the alerts of a run in memory, while the consumer is killed and both servers restart", async () => {
  const parts = stretches();
  const addedLater = {
    ...rule("added-later", begin("one").where("amount == 7").next("two").where("amount < 30").within("10m")),
    effective_at: parts[3][0].t - HOUR,
  };
  const matcher = createMatcher({ rules: [...RULES, addedLater], key: ["user"], timeField: "t", maxOutOfOrder: "10m" });
  const expected = [...parts.flat().flatMap((event) => matcher.push(event)), ...matcher.finish()];
  expect(new Set(expected.map(({ ruleId }) => ruleId))).toEqual(new Set([...RULES, addedLater].map(({ id }) => id)));

  const path = await setUp("payments", ["--key", "user", "--time-field", "t", "--max-out-of-order", "10m"]);
  for (const row of RULES) await path.insert(row);
  await path.start();
  const restartConsumer = () => dev.stop("SIGKILL").then(path.start);
  const faults = [
    restartConsumer,
    () => kafka.restart(),
    async () => {
      await database.restart();
      await database.query("ALTER TABLE payments ADD effective_at BIGINT");
      await path.insert(addedLater);
      await live(addedLater);
    },
    // It starts from its snapshot.
    () => database.stop().then(restartConsumer).then(database.start),
    restartConsumer,
  ];
  for (const [index, events] of parts.entries()) {
    const records = events.map((event) => ({ partition: event.user % PARTITIONS, value: JSON.stringify(event) }));
    await driver.send(path.topic, records);
    await waitFor("the consumer to be in mid-stretch", async () =>
      (await path.received()).some(({ time }) => time > events[0].t),
    );
    await faults[index]();
  }

  // These move time past the last windows, and their own alerts come after all others.
  const t = START + 6 * 24 * HOUR;
  const closing = [0, 1, 2, 3].flatMap((partition) => [
    { partition, value: JSON.stringify({ user: `last-${partition}`, amount: 99, t }) },
    { partition, value: JSON.stringify({ user: "none", amount: 50, t: t + HOUR }) },
  ]);
  await driver.send(path.topic, closing);
  await waitFor("every alert", async () => (await path.received()).length >= expected.length + PARTITIONS);
  await dev.stop("SIGTERM");

  const alerts = (await path.received()).filter(({ time }) => !(time > t));
  expect(alerts.map(summaryOf).sort()).toEqual(expected.map(summaryOf).sort());
  expect(new Set(alerts.map(({ id }) => id)).size).toBe(alerts.length);
});
