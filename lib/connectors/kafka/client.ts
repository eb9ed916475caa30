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

/** MSK ends an IAM session after 15 minutes, and a NAT gateway drops a connection that is idle for under six. */
export const CONNECTION_LIFETIME = 10 * 60_000;
const LONGEST_IDLE = 60_000;

/** A connection that is used again, since a small MSK broker takes only four new ones a second. */
export class KeptConnection {
  private readonly client: Client;
  private kept?: { readonly cluster: Cluster; readonly openedAt: number; readonly usedAt: number };
  private idleTimer?: NodeJS.Timeout;

  constructor(
    settings: KafkaSettings,
    private readonly now: () => number = Date.now,
  ) {
    this.client = createClient(settings);
  }

  /** `work` must be safe to repeat: if it fails on an old connection, it is tried once more on a new one. */
  async use<T>(work: (cluster: Cluster) => Promise<T>): Promise<T> {
    const { kept } = this;
    const time = this.now();
    clearTimeout(this.idleTimer);
    // A frozen Lambda runs no timers, so the idle time is checked here too.
    const isUsable = kept && time - kept.openedAt < CONNECTION_LIFETIME && time - kept.usedAt < LONGEST_IDLE;
    if (!isUsable) await this.close();
    const connection = isUsable ? kept : { cluster: this.client.createCluster(), openedAt: time, usedAt: time };
    this.kept = undefined;
    try {
      if (!isUsable) await connection.cluster.connect();
      const result = await work(connection.cluster);
      // A call that overlapped this one may have left a connection of its own.
      await this.close();
      this.kept = { ...connection, usedAt: this.now() };
      this.idleTimer = setTimeout(() => void this.close(), LONGEST_IDLE).unref();
      return result;
    } catch (error) {
      await connection.cluster.disconnect().catch(() => {});
      if (isUsable) return this.use(work);
      throw error;
    }
  }

  async close(): Promise<void> {
    const { kept } = this;
    this.kept = undefined;
    clearTimeout(this.idleTimer);
    await kept?.cluster.disconnect().catch(() => {});
  }
}
