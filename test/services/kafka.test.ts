import { randomBytes } from "node:crypto";
import { createKafkaClient } from "kafka-ts";
import { startConsumer } from "../../lib/connectors/kafka/consumer";
import { createKafkaProbe as openProbe } from "../../lib/connectors/kafka/probe";
import { openSink } from "../../lib/connectors/sinks/open";
import { message, messages } from "../connectors/sinks/messages";
import { anyKafka } from "./support/kafka";
import { startKafkaDriver } from "./support/kafka-driver";
import { until } from "./support/server-process";

let kafka, driver, brokers;
const cleanUps = [];

beforeAll(async () => {
  kafka = await anyKafka();
  brokers = kafka.brokers;
  driver = startKafkaDriver(brokers);
});
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));
afterAll(() => Promise.all([driver?.stop(), kafka?.stop()]));

function createKafkaProbe(settings) {
  const opened = openProbe(settings);
  cleanUps.push(opened.close);
  return opened;
}

/** Partition 0's end, and whether it is drained from `offset`. */
async function probe(topic, offset) {
  const unread = offset === undefined ? [] : [{ topic, partition: 0, offset }];
  const [{ offset: end, drained }] = (await createKafkaProbe({ brokers, topic })(unread)).partitions;
  return { end, drained };
}

async function consume(topic, options = {}) {
  const records = [];
  const errors = [];
  const onBatch = async (batch) => records.push(...batch);
  const onError = (error) => errors.push(error.message);
  const { stop } = await startConsumer({ brokers, topic, group: topic, onBatch, onError, ...options });
  cleanUps.push(stop);
  const take = async (count) => (await until(`${count} records`, () => records.length >= count, 60_000)) && records;
  return { stop, errors, take, values: async (count) => (await take(count)).map(({ value }) => String(value)) };
}

const COMPACTED = {
  "cleanup.policy": "compact",
  "segment.ms": 1,
  "min.cleanable.dirty.ratio": 0,
  "delete.retention.ms": 0,
};

describe("the probe", () => {
  test("lists every partition, empty and new ones too, at a time before it asked", async () => {
    const topic = await driver.createTopic(3);
    await driver.send(
      topic,
      [0, 0, 2].map((partition) => ({ partition, value: "x" })),
    );
    await driver.addPartitions(topic, 4);
    const before = Date.now();
    const unread = [
      { topic, partition: 0, offset: 2 },
      { topic: "another", partition: 2, offset: 1 },
    ];
    const { time, partitions } = await createKafkaProbe({ brokers, topic })(unread);
    expect(time).toBeGreaterThanOrEqual(before);
    expect(time).toBeLessThanOrEqual(Date.now());
    expect(partitions).toEqual([
      { topic, partition: 0, offset: 2, drained: true, start: 0 },
      { topic, partition: 1, offset: 0, drained: true, start: 0, position: 0 },
      { topic, partition: 2, offset: 1, drained: false, start: 0, position: 0 },
      { topic, partition: 3, offset: 0, drained: true, start: 0, position: 0 },
    ]);
  });

  test("does not wait for records that the consumer's group had passed before it was ours", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["a", "b"]);
    const earlier = await consume(topic);
    await earlier.take(2);
    await earlier.stop();
    const drainedFor = async (group, unread = []) =>
      (await createKafkaProbe({ brokers, topic, group })(unread)).partitions[0].drained;
    expect([await drainedFor(topic), await drainedFor("a-new-group")]).toEqual([true, false]);
    expect(await drainedFor(topic, [{ topic, partition: 0, offset: 1 }])).toBe(false);
    await driver.send(topic, ["c"]);
    expect(await drainedFor(topic)).toBe(false);
  });

  test("is not drained in the middle of a batch, before a tombstone, or before a batch larger than it fetches", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["a", "b", "c"], { "compression.type": "lz4" });
    expect(await probe(topic, 2)).toEqual({ end: 3, drained: false });
    await driver.send(topic, [{ key: "gone" }]);
    expect(await probe(topic, 3)).toEqual({ end: 4, drained: false });
    await driver.send(topic, [{ value: randomBytes(900_000) }]);
    expect(await probe(topic, 4)).toEqual({ end: 5, drained: false });
  });

  test("waits for an open transaction, then for its records, but not for its marker", async () => {
    const topic = await driver.createTopic();
    const transaction = await driver.begin(topic);
    await transaction.send(["a", "b"]);
    expect(await probe(topic, 0)).toEqual({ end: 2, drained: false });
    await transaction.commit();
    expect(await probe(topic, 0)).toEqual({ end: 3, drained: false });
    expect(await probe(topic, 2)).toEqual({ end: 3, drained: true });
  });

  test("passes over an aborted transaction of many fetches, but not over the same producer's next", async () => {
    const topic = await driver.createTopic();
    const aborted = await driver.begin(topic);
    await aborted.send(Array.from({ length: 30 }, () => ({ value: randomBytes(100_000) })));
    await aborted.abort();
    expect(await probe(topic)).toEqual({ end: 31, drained: true });
    expect(await probe(topic, 17)).toEqual({ end: 31, drained: true });
    const next = await driver.begin(topic);
    await next.send(["kept"]);
    await next.commit();
    expect(await probe(topic)).toEqual({ end: 33, drained: false });
  });

  test("agrees with a model at every offset of interleaved transactions, as does the consumer", async () => {
    const topic = await driver.createTopic();
    const [a, b] = [await driver.begin(topic, "a"), await driver.begin(topic, "b")];
    const visible = [1, 2, 5];
    await a.send(["0"]);
    await b.send(["1"]);
    await driver.send(topic, ["2"]);
    await a.send(["3"]);
    await a.abort();
    for (let offset = 0; offset < 5; offset++) expect(await probe(topic, offset)).toEqual({ end: 5, drained: false });
    await b.send(["5"]);
    const again = await driver.begin(topic, "a");
    await again.send(["6"]);
    await b.commit();
    await again.abort();
    for (let offset = 0; offset <= 9; offset++) {
      expect([offset, await probe(topic, offset)]).toEqual([
        offset,
        { end: 9, drained: visible.every((v) => v < offset) },
      ]);
    }
    await driver.send(topic, ["9"]);
    expect(await (await consume(topic)).values(4)).toEqual(["1", "2", "5", "9"]);
  });

  test("starts from the log's start once records are deleted", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["a", "b", "c"]);
    await driver.truncate(topic, 2);
    expect(await probe(topic, 1)).toEqual({ end: 3, drained: false });
    await driver.truncate(topic, 3);
    expect(await probe(topic, 1)).toEqual({ end: 3, drained: true });
    expect(await probe(topic)).toEqual({ end: 3, drained: true });
  });

  test("finds the record beyond a gap that compaction left", async () => {
    const topic = await driver.createTopic(1, COMPACTED);
    const send = (timestamp, ...keys) =>
      driver.send(
        topic,
        keys.map((key) => ({ key, value: key, timestamp })),
      );
    await send(1000, "a", "b", "b");
    await send(2000, "b");
    await send(3000, "c");
    await until("compaction", async () => {
      const { take, stop } = await consume(topic, { group: `${topic}-${Date.now()}` });
      const { length } = await take(3);
      await stop();
      return length === 3;
    });
    for (const offset of [0, 1, 2, 3, 4]) expect(await probe(topic, offset)).toEqual({ end: 5, drained: false });
    expect(await probe(topic, 5)).toEqual({ end: 5, drained: true });
  });

  test("does not trust an offset from an earlier topic of the same name", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["new"]);
    expect(await probe(topic, 1000)).toEqual({ end: 1, drained: false });
  });

  test("gives no evidence of a missing topic", async () => {
    await expect(probe("missing")).rejects.toThrow("cannot probe the topic missing: UNKNOWN_TOPIC_OR_PARTITION");
  });
});

describe("the consumer", () => {
  test.each(["none", "gzip", "snappy", "lz4", "zstd"])("keeps each byte under compression %s", async (codec) => {
    const topic = await driver.createTopic();
    const sent = Array.from({ length: 300 }, (_, i) => ({
      key: i % 2 ? Buffer.from([0xff, i % 256]) : null,
      value: i % 7 ? Buffer.concat([randomBytes(20), Buffer.alloc(i * 5, i % 256)]) : null,
      timestamp: 1_700_000_000_000 + (i % 3 ? i : -i),
      headers: [
        ["h", Buffer.from([0x80])],
        ["h", Buffer.alloc(0)],
      ],
    }));
    await driver.send(topic, sent, { "compression.type": codec, "batch.size": 500_000 });
    const records = await (await consume(topic)).take(300);
    expect(records).toEqual(sent.map((record, offset) => ({ ...record, topic, partition: 0, offset })));
  });

  test("gives the broker's time where the topic says so", async () => {
    const topic = await driver.createTopic(1, { "message.timestamp.type": "LogAppendTime" });
    const before = Date.now();
    await driver.send(topic, [{ value: "x", timestamp: 1000 }]);
    expect((await (await consume(topic)).take(1))[0].timestamp).toBeGreaterThanOrEqual(before);
  });

  test("commits a batch only after it succeeds", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["a", "b"]);
    const failing = await consume(topic, { onBatch: () => Promise.reject(new Error("store is down")) });
    await until("a retry", () => failing.errors.length >= 2);
    await failing.stop();
    expect(failing.errors[0]).toContain("store is down");

    const second = await consume(topic);
    expect(await second.values(2)).toEqual(["a", "b"]);
    await second.stop();
    await driver.send(topic, ["c"]);
    expect(await (await consume(topic)).values(1)).toEqual(["c"]);
  });

  test("reads a new partition, and a large record in any partition", async () => {
    const topic = await driver.createTopic(2);
    const consumer = await consume(topic);
    await driver.addPartitions(topic, 3);
    const records = [0, 1, 2].map((partition) => ({ partition, value: randomBytes(800_000) }));
    await driver.send(topic, records, { "client.id": "unaware-of-old-partitions" });
    expect((await consumer.take(3)).map(({ partition }) => partition).sort()).toEqual([0, 1, 2]);
  });

  test("says so when records were deleted unread", async () => {
    const topic = await driver.createTopic();
    await (await consume(topic)).stop();
    await driver.send(topic, ["a", "b", "c"]);
    await driver.truncate(topic, 2);
    const consumer = await consume(topic);
    expect(await consumer.values(1)).toEqual(["c"]);
    expect(consumer.errors).toEqual([
      `offset 0 of ${topic} partition 0 is no longer in the log: reading from its start, 2`,
    ]);
  });

  test("reads a topic made anew from its start", async () => {
    const topic = await driver.createTopic();
    await driver.send(topic, ["old"]);
    const consumer = await consume(topic);
    await consumer.take(1);
    await driver.deleteTopic(topic);
    await driver.createTopic(1, {}, topic);
    await driver.send(topic, ["a", "b"], { "client.id": "unaware-of-old-topic" });
    expect(await consumer.values(3)).toEqual(["old", "a", "b"]);
  });

  test("refuses a missing topic, and a group that others are in", async () => {
    await expect(consume("missing")).rejects.toThrow("cannot consume the topic missing: UNKNOWN_TOPIC_OR_PARTITION");
    const topic = await driver.createTopic();
    await driver.send(topic, ["a"]);
    const [host, port] = brokers[0].split(":");
    const onBatch = jest.fn(async () => {});
    const client = createKafkaClient({ bootstrapServers: [{ host, port: Number(port) }] });
    const member = await client.startConsumer({ topics: [topic], groupId: topic, fromBeginning: true, onBatch });
    cleanUps.push(() => member.close());
    await until("the member to join", () => onBatch.mock.calls.length > 0);
    await expect(consume(topic)).rejects.toThrow(`the group ${topic} is in use by other consumers`);
  });
});

describe("the Kafka sink", () => {
  async function open(topic) {
    const sink = await openSink(`kafka:${topic}`, { kafka: { brokers } });
    cleanUps.push(() => sink.close());
    return sink;
  }

  test("keeps each group's order over several calls, and sends a message of maxBytes", async () => {
    const topic = await driver.createTopic(3);
    const sink = await open(topic);
    const sent = [
      ...messages(2500, (i) => ({ group: `g${i % 5}`, severity: "high", tags: ["cards"] })),
      message("big", { bytes: sink.maxBytes, group: "g0" }),
    ];
    expect(await sink.send(sent)).toEqual([]);
    const records = await (await consume(topic)).take(sent.length);
    for (const group of ["g0", "g1", "g2", "g3", "g4"]) {
      const ofGroup = records.filter(({ key }) => String(key) === group);
      expect(ofGroup.map(({ value }) => String(value))).toEqual(
        sent.filter((m) => m.group === group).map((m) => m.body),
      );
    }
    const first = records.find(({ value }) => String(value) === sent[0].body);
    expect(first.headers.map(([name, value]) => `${name}=${value}`)).toEqual([
      "id=m0",
      "kind=match",
      "ruleId=r1",
      "severity=high",
      'tags=["cards"]',
    ]);
  });

  test("refuses only the message that is over the topic's own limit", async () => {
    const topic = await driver.createTopic(1, { "max.message.bytes": 5000 });
    const sent = messages(6, (i) => ({ bytes: i === 2 ? 6000 : 2000 }));
    expect(await (await open(topic)).send(sent)).toEqual([
      { id: "m2", reason: expect.stringContaining("MESSAGE_TOO_LARGE") },
    ]);
    expect(await (await consume(topic)).values(5)).toEqual(sent.toSpliced(2, 1).map(({ body }) => body));
  });

  test("fails while its topic is missing, and works once it is made anew", async () => {
    const topic = await driver.createTopic();
    const sink = await open(topic);
    await sink.send([message("before")]);
    await driver.deleteTopic(topic);
    await until("the topic to go", () =>
      driver.bounds(topic).then(
        () => false,
        () => true,
      ),
    );
    await expect(sink.send([message("a")])).rejects.toThrow(`cannot send to the Kafka topic ${topic}: UNKNOWN_TOPIC`);
    await driver.createTopic(1, {}, topic);
    expect(await sink.send([message("a")])).toEqual([]);
    expect(await (await consume(topic)).values(1)).toEqual([message("a").body]);
  });
});
