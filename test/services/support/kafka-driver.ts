import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { createClient, withCluster } from "../../../lib/connectors/kafka/client";
import { describeTopic, listBounds } from "../../../lib/connectors/kafka/topic";
import { kafkaJava } from "./kafka";
import { until } from "./server-process";

const base64 = (bytes) => (bytes == null ? undefined : Buffer.from(bytes).toString("base64"));

/** Makes topics and writes to them with Apache's Java client. */
export function startKafkaDriver(brokers) {
  const args = [...kafkaJava("192m"), join(__dirname, "KafkaDriver.java"), brokers.join(",")];
  const child = spawn("java", args, { env: process.env });
  const closed = once(child, "close");
  let log = "";
  child.stderr.on("data", (text) => (log = (log + text).slice(-4000)));
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function command(fields) {
    child.stdin.write(`${JSON.stringify(fields)}\n`);
    const { value = log } = await replies.next();
    if (value !== "ok") throw new Error(`${fields.do} failed: ${value}`);
  }

  /** A record is a value, or `{ key, value, partition, timestamp, headers }`. `config` is the producer's. */
  function send(topic, records, config = {}) {
    const encoded = records.map((given) => {
      const { key, value, headers = [], ...rest } = typeof given === "string" ? { value: given } : given;
      return {
        ...rest,
        key: base64(key),
        value: base64(value),
        headers: headers.map(([name, bytes]) => [name, base64(bytes)]),
      };
    });
    return command({ do: "send", topic, records: encoded, config });
  }

  const bounds = (topic) =>
    withCluster(createClient({ brokers }), async (cluster) => listBounds(cluster, await describeTopic(cluster, topic)));
  const led = (topic, partitions) =>
    until(`leaders of ${topic}`, async () => (await bounds(topic)).length === partitions);
  let topics = 0;

  return {
    send,
    bounds,
    /** Gives the new topic's name. */
    async createTopic(partitions = 1, config = {}, topic = `test-${Date.now()}-${++topics}`) {
      await command({ do: "create", topic, number: partitions, config });
      await led(topic, partitions);
      return topic;
    },
    async addPartitions(topic, total) {
      await command({ do: "grow", topic, number: total });
      await led(topic, total);
    },
    deleteTopic: (topic) => command({ do: "delete", topic }),
    /** Deletes partition 0's records before `offset`. */
    truncate: (topic, offset) => command({ do: "truncate", topic, number: offset }),
    /** Opens a transaction on a topic of one partition. Its end waits for the marker, which the broker writes later. */
    async begin(topic, producer = "one") {
      const config = { "transactional.id": `${topic}-${producer}` };
      await command({ do: "begin", config });
      const end = (how) => async () => {
        const [before] = await bounds(topic);
        await command({ do: how, config });
        await until("the marker", async () => (await bounds(topic))[0].end > before.end);
      };
      return { send: (records) => send(topic, records, config), commit: end("commit"), abort: end("abort") };
    },
    async stop() {
      child.kill("SIGKILL");
      await closed;
    },
  };
}
