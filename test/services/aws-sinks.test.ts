import { randomUUID } from "node:crypto";
import { EventBridge } from "@aws-sdk/client-eventbridge";
import { SNS } from "@aws-sdk/client-sns";
import { openSink } from "../../lib/connectors/sinks/open";
import { message, messages } from "../connectors/sinks/messages";
import { startMoto } from "./support/moto";
import { createQueue } from "./support/queue";

let moto;
const sinks = [];

beforeAll(async () => {
  moto = await startMoto();
  process.env.AWS_ENDPOINT_URL = moto.url;
});
afterEach(() => Promise.all(sinks.splice(0).map((sink) => sink.close())));
afterAll(() => moto?.stop());

const open = async (spec) => sinks[sinks.push(await openSink(spec)) - 1];
const bodiesIn = async (queue) => (await queue.take()).map(({ Body }) => Body);

/** Each gives a destination whose messages end up in the queue. */
const ROUTES = {
  SQS: async (queue) => queue.spec,
  async SNS(queue) {
    const sns = new SNS();
    const fifo = queue.arn.endsWith(".fifo");
    const Name = `${randomUUID()}${fifo ? ".fifo" : ""}`;
    const { TopicArn } = await sns.createTopic({ Name, Attributes: fifo ? { FifoTopic: "true" } : {} });
    await sns.subscribe({ TopicArn, Protocol: "sqs", Endpoint: queue.arn, Attributes: { RawMessageDelivery: "true" } });
    return TopicArn;
  },
};

describe.each(Object.entries(ROUTES))("%s", (_name, routeTo) => {
  test("delivers each body as it is, with attributes to filter by, up to maxBytes", async () => {
    const queue = await createQueue(moto.url);
    const sink = await open(await routeTo(queue));
    const sent = [
      message("text", { body: '{"name":"Zoë 😀 <&>"}' }),
      ...messages(25),
      message("largest", { bytes: sink.maxBytes }),
    ];
    expect(await sink.send(sent)).toEqual([]);
    expect((await bodiesIn(queue)).sort()).toEqual(sent.map(({ body }) => body).sort());
    expect(queue.received.find(({ Body }) => Body === sent[0].body).MessageAttributes).toMatchObject({
      id: { StringValue: "text" },
      kind: { StringValue: "match" },
      ruleId: { StringValue: "r1" },
    });
  });

  test("with FIFO, keeps a key's order and drops a repeat", async () => {
    const queue = await createQueue(moto.url, { fifo: true });
    const sink = await open(await routeTo(queue));
    const sent = messages(12, () => ({ group: "one-key" }));
    await sink.send(sent.slice(0, 5));
    await sink.send(sent);
    expect(await bodiesIn(queue)).toEqual(sent.map(({ body }) => body));
  });

  test("a missing destination is a temporary failure", async () => {
    const spec = await routeTo(await createQueue(moto.url));
    await expect((await open(`${spec}-gone`)).send([message("a")])).rejects.toThrow(
      /cannot send to .*-gone: .*(DoesNotExist|NotFound)/,
    );
  });
});

test("SQS refuses only the message that is over the queue's own limit", async () => {
  const queue = await createQueue(moto.url, { attributes: { MaximumMessageSize: "1024" } });
  const sent = messages(5, (i) => ({ bytes: i === 2 ? 2000 : 100 }));
  expect(await (await open(queue.spec)).send(sent)).toEqual([
    { id: "m2", reason: expect.stringContaining("1024 bytes") },
  ]);
  expect(new Set(await bodiesIn(queue))).toEqual(new Set(sent.toSpliced(2, 1).map(({ body }) => body)));
});

test("EventBridge routes by source and kind, once the bus exists", async () => {
  const [events, queue, EventBusName] = [new EventBridge(), await createQueue(moto.url), randomUUID()];
  const sink = await open(`eventbridge:${EventBusName}`);
  await expect(sink.send([message("early")])).rejects.toThrow("ResourceNotFoundException");

  await events.createEventBus({ Name: EventBusName });
  const EventPattern = JSON.stringify({ source: ["lambda-cep"], "detail-type": ["timeout"] });
  await events.putRule({ Name: "timeouts", EventBusName, EventPattern });
  await events.putTargets({ Rule: "timeouts", EventBusName, Targets: [{ Id: "queue", Arn: queue.arn }] });
  const sent = messages(24, (i) => ({ kind: i % 12 ? "match" : "timeout" }));
  expect(await sink.send([...sent, message("bad", { body: "{" })])).toEqual([
    { id: "bad", reason: expect.stringContaining("MalformedDetail") },
  ]);
  expect((await bodiesIn(queue)).map((body) => JSON.parse(body).detail.id).sort()).toEqual(["m0", "m12"]);
});
