import { Secret } from "../connectors/aws/secret";
import { type KafkaAuth, type KafkaSettings, passwordMechanism } from "../connectors/kafka/settings";
import { needed, type Settings } from "./settings";

export function kafkaOf(settings: Settings): KafkaSettings {
  return { brokers: needed(settings, "brokers"), tls: settings.kafkaAuth !== "none", auth: authOf(settings) };
}

function authOf(settings: Settings): KafkaAuth | undefined {
  if (settings.kafkaAuth === "iam") return { mechanism: "iam" };
  const mechanism = passwordMechanism(settings.kafkaAuth);
  if (!mechanism) return undefined;
  const secret = new Secret(needed(settings, "kafkaSecret"));
  return {
    mechanism,
    login(fresh) {
      if (fresh) secret.forget();
      return secret.read();
    },
  };
}
