import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { EventBridge } from "@aws-sdk/client-eventbridge";
import { SNS } from "@aws-sdk/client-sns";
import { checkDestinations } from "../../lib/cli/doctor/destinations";
import { environmentOf, readSettings } from "../../lib/lambda/settings";
import { anyKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { startMoto } from "./support/moto";
import { startMysql } from "./support/mysql";
import { createQueue } from "./support/queue";

let moto, kafka, driver, database;

beforeAll(async () => {
  [moto, kafka, database] = [await startMoto(), await anyKafka(), await startMysql()];
  process.env.AWS_ENDPOINT_URL = moto.url;
  driver = startKafkaDriver(kafka.brokers);
});
afterAll(() => Promise.all([moto?.stop(), driver?.stop(), kafka?.stop(), database?.close()]));

/** What `doctor` finds of a stack that sends its alerts to this destination. */
async function findingFor(alerts, flags = {}) {
  const settings = readSettings(environmentOf({ alerts, database: database.url }));
  const deployment = { label: "the stack", settings, project: {} };
  const findings = await checkDestinations(deployment, { brokers: kafka.brokers.join(), ...flags });
  return findings.find(({ subject }) => subject.includes("alerts"));
}

/** Each makes a destination, and gives the setting that names it. */
const DESTINATIONS = {
  "create the queue": async () => (await createQueue(moto.url)).spec,
  "create the topic, or correct its ARN": async () => (await new SNS().createTopic({ Name: randomUUID() })).TopicArn,
  async "create the bus"() {
    const Name = randomUUID();
    await new EventBridge().createEventBus({ Name });
    return `eventbridge:${Name}`;
  },
  "create the topic": async () => `kafka:${await driver.createTopic()}`,
  async "create the table"() {
    await database.query(readFileSync(join(__dirname, "../../rules/sinks/alerts.mysql.sql"), "utf8"));
    return "sql:cep_alerts";
  },
};

test.each(Object.entries(DESTINATIONS))("a missing destination is a fault with the fix: %s", async (fix, create) => {
  const spec = await create();
  expect(await findingFor(spec)).toMatchObject({ status: "ok" });
  expect(await findingFor(spec, { sendTest: true })).toMatchObject({ message: "it accepted a test message" });
  expect(await findingFor(`${spec}_gone`)).toMatchObject({ status: "fault", fix: expect.stringContaining(fix) });
});
