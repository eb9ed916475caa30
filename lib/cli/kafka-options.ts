import { Option, type Command } from "commander";
import {
  KAFKA_AUTHS,
  type KafkaAuth,
  type KafkaSettings,
  parseBrokers,
  passwordMechanism,
} from "../connectors/kafka/settings";

export interface KafkaFlags {
  readonly brokers?: string;
  readonly kafkaAuth: (typeof KAFKA_AUTHS)[number];
  readonly kafkaTls: boolean;
}

export function addKafkaOptions(command: Command): Command {
  return command
    .option("--brokers <list>", "as in host:9092,other:9092")
    .addOption(new Option("--kafka-auth <kind>", "how to log in").choices(KAFKA_AUTHS).default("none"))
    .option("--no-kafka-tls", "log in without TLS");
}

export function kafkaOf({ brokers, kafkaAuth, kafkaTls }: KafkaFlags): KafkaSettings | undefined {
  if (!brokers) return undefined;
  return { brokers: parseBrokers(brokers), tls: kafkaTls && kafkaAuth !== "none", auth: authOf(kafkaAuth) };
}

function authOf(kind: KafkaFlags["kafkaAuth"]): KafkaAuth | undefined {
  const mechanism = passwordMechanism(kind);
  if (!mechanism) return kind === "iam" ? { mechanism: "iam" } : undefined;
  const { CEP_KAFKA_USERNAME: username, CEP_KAFKA_PASSWORD: password } = process.env;
  if (!username || !password) throw new Error(`--kafka-auth ${kind} needs CEP_KAFKA_USERNAME and CEP_KAFKA_PASSWORD`);
  return { mechanism, login: () => ({ username, password }) };
}
