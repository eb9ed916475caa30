import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { clientConfig } from "./client-config";

export interface Login {
  readonly username: string;
  readonly password: string;
}

/** A login that may be rotated. */
export interface LoginSource {
  read(): Promise<Login>;
  /** Call after a refused login: the next `read` asks again. */
  forget(): void;
}

/** A Secrets Manager secret in the form that RDS and MSK use, read once and kept. */
export class Secret implements LoginSource {
  private login?: Promise<Login>;

  constructor(
    private readonly id: string,
    private readonly client = new SecretsManagerClient(clientConfig()),
  ) {}

  read(): Promise<Login> {
    return (this.login ??= this.fetch().catch((error: unknown) => {
      this.forget();
      throw error;
    }));
  }

  forget(): void {
    this.login = undefined;
  }

  private async fetch(): Promise<Login> {
    const { SecretString } = await this.client.send(new GetSecretValueCommand({ SecretId: this.id }));
    const { username, password } = fieldsOf(SecretString);
    if (typeof username === "string" && typeof password === "string") return { username, password };
    throw new Error(`the secret ${this.id} is not a JSON object with "username" and "password"`);
  }
}

function fieldsOf(text = ""): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    // The parser's message quotes the text, so it must not reach a log.
    return {};
  }
}
