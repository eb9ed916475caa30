export interface KafkaLogin {
  readonly username: string;
  readonly password: string;
}

export type KafkaAuth =
  /** MSK's IAM access control, with the process's AWS credentials. The region defaults to the one in the brokers' names. */
  | { readonly mechanism: "iam"; readonly region?: string }
  | {
      readonly mechanism: "scram-sha-512" | "scram-sha-256" | "plain";
      /** Called for each connection. `fresh` follows a refused login: the password may have been rotated. */
      readonly login: (fresh: boolean) => KafkaLogin | Promise<KafkaLogin>;
    };

export interface KafkaSettings {
  /** Each is `host:port`. */
  readonly brokers: readonly string[];
  /** `ca` is PEM text. The default is TLS with `auth` (as MSK requires), and none without. */
  readonly tls?: boolean | { readonly ca: string };
  readonly auth?: KafkaAuth;
}

/** Reads a comma-separated list of brokers, as Kafka's `bootstrap.servers`. */
export function parseBrokers(text: string): string[] {
  const brokers = text.split(",").map((broker) => broker.trim());
  for (const broker of brokers) {
    const port = Number(/^[\w.-]+:(\d{1,5})$/.exec(broker)?.[1]);
    if (!(port >= 1 && port <= 65_535)) throw new Error(`the Kafka broker ${JSON.stringify(broker)} is not host:port`);
  }
  return brokers;
}

/** The values of the `kafkaAuth` setting. */
export const KAFKA_AUTHS = ["iam", "scram", "scram-sha-512", "scram-sha-256", "plain", "tls", "none"] as const;

/** The SASL mechanism of a kind of login that takes a user name and a password. */
export function passwordMechanism(
  kind: (typeof KAFKA_AUTHS)[number],
): "scram-sha-512" | "scram-sha-256" | "plain" | undefined {
  if (kind === "scram") return "scram-sha-512";
  return kind === "iam" || kind === "tls" || kind === "none" ? undefined : kind;
}
