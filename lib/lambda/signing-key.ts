import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { clientConfig } from "../connectors/aws/client-config";
import type { WebhookSecret } from "../connectors/sinks/webhook";

/** The whole text of a secret, read once, and again when a receiver refuses it after a rotation. */
export function signingKeyIn(secretId: string): WebhookSecret {
  const client = new SecretsManagerClient(clientConfig());
  let key: string | undefined;
  return async (fresh) => {
    if (fresh || key === undefined) {
      key = (await client.send(new GetSecretValueCommand({ SecretId: secretId }))).SecretString;
    }
    if (!key) throw new Error(`the secret ${secretId} holds no text`);
    return key;
  };
}
