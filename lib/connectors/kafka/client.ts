import { API_ERROR, createKafkaClient, KafkaTSApiError, setLogger, type Client } from "kafka-ts";
import { saslOf } from "./sasl";
import type { KafkaSettings } from "./settings";

export type Cluster = ReturnType<Client["createCluster"]>;

/** The client gives the cause of a failed connection only to its logger, whose default writes among the alerts. */
const connectionFaults = new Map<string, string>();
setLogger({
  debug() {},
  info() {},
  error() {},
  warn(message, details) {
    const broker = /seed broker (\S+)$/.exec(message)?.[1];
    if (broker) connectionFaults.set(broker, (details as { reason: string }).reason);
  },
});

/** Connects only when it is first used. */
export function createClient({ brokers, auth, tls = auth !== undefined }: KafkaSettings): Client {
  return createKafkaClient({
    clientId: "lambda-cep",
    bootstrapServers: brokers.map((broker) => {
      const colon = broker.lastIndexOf(":");
      return { host: broker.slice(0, colon), port: Number(broker.slice(colon + 1)) };
    }),
    ssl: tls === true ? {} : tls || null,
    sasl: auth && saslOf(auth, brokers),
    connectTimeout: 5_000,
    requestTimeout: 10_000,
  });
}

/** What a cluster answers while it sets up a new topic, or the topic of its groups. */
const NOT_READY = new Set<number>([
  API_ERROR.COORDINATOR_LOAD_IN_PROGRESS,
  API_ERROR.COORDINATOR_NOT_AVAILABLE,
  API_ERROR.LEADER_NOT_AVAILABLE,
  API_ERROR.NOT_COORDINATOR,
  API_ERROR.NOT_LEADER_OR_FOLLOWER,
  API_ERROR.OFFSET_NOT_AVAILABLE,
]);

export function isNotReady(error: unknown): boolean {
  return error instanceof KafkaTSApiError && NOT_READY.has(error.errorCode);
}

/** Says why a request failed, and for a failed connection why each broker did. */
export function describeKafkaError(error: unknown, { brokers }: KafkaSettings): string {
  const message = error instanceof Error ? error.message : String(error);
  if (message !== "No seed brokers found") return message;
  return `cannot connect to ${brokers.map((broker) => `${broker} (${connectionFaults.get(broker)})`).join(", ")}`;
}

/** Gives `use` a connection that ends with it. */
export async function withCluster<T>(client: Client, use: (cluster: Cluster) => Promise<T>): Promise<T> {
  const cluster = client.createCluster();
  try {
    await cluster.connect();
    return await use(cluster);
  } finally {
    await cluster.disconnect();
  }
}
