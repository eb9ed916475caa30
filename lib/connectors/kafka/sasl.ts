import { oAuthBearer, saslPlain, saslScramSha256, saslScramSha512, type SASLProvider } from "kafka-ts";
import type { KafkaAuth } from "./settings";

const MECHANISMS = { plain: saslPlain, "scram-sha-256": saslScramSha256, "scram-sha-512": saslScramSha512 };
const MSK_REGION = /\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com/;

export function saslOf(auth: KafkaAuth, brokers: readonly string[]): SASLProvider {
  if (auth.mechanism === "iam")
    return mskIam(auth.region ?? MSK_REGION.exec(brokers[0])?.[1] ?? process.env.AWS_REGION);
  let refused = false;
  return {
    mechanism: auth.mechanism.toUpperCase(),
    async authenticate(connection) {
      const { username, password } = await auth.login(refused);
      // SCRAM reserves these two characters, and the client does not escape them.
      const name = auth.mechanism === "plain" ? username : username.replaceAll("=", "=3D").replaceAll(",", "=2C");
      try {
        await MECHANISMS[auth.mechanism]({ username: name, password }).authenticate(connection);
        refused = false;
      } catch (error) {
        refused = true;
        throw error;
      }
    },
  };
}

function mskIam(region: string | undefined): SASLProvider {
  if (!region) throw new Error("IAM access to Kafka needs the cluster's region: set AWS_REGION");
  return oAuthBearer(async () => {
    const { generateAuthToken } = await import("aws-msk-iam-sasl-signer-js");
    return { access_token: (await generateAuthToken({ region })).token };
  });
}
