import { causeOf } from "../../core/text";
import type { RegisteredSchema, SchemaRegistry } from "../../formats/schemas/schema-cache";
import type { LoginSource } from "../aws/secret";

interface Reply {
  readonly schema?: string;
  /** Left out for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly { readonly name: string; readonly subject: string; readonly version: number }[];
  readonly error_code?: number;
}

const TIMEOUT = 5_000;

/** Any registry with Confluent's REST API, such as Confluent's own, Apicurio's, Karapace and Redpanda's. */
export function confluentRegistry(url: string, login?: LoginSource): SchemaRegistry {
  /** Gives nothing if the registry itself says that it has no such thing. */
  async function get(path: string): Promise<Reply | undefined> {
    const user = await login?.read();
    const basic = user && `Basic ${Buffer.from(`${user.username}:${user.password}`).toString("base64")}`;
    const response = await fetch(`${url.replace(/\/+$/, "")}/${path}`, {
      headers: basic ? { authorization: basic } : {},
      signal: AbortSignal.timeout(TIMEOUT),
    });
    const reply = (await response.json().catch(() => undefined)) as Reply | undefined;
    if (response.ok && typeof reply?.schema === "string") return reply;
    // A wrong URL gives a 404 too, but without one of these codes. It must not reject every record of the topic.
    if (response.status === 404 && [40401, 40402, 40403].includes(reply?.error_code ?? 0)) return undefined;
    if (response.status === 401 || response.status === 403) login?.forget();
    throw new Error(response.ok ? "its answer is not a schema" : `it answered with HTTP ${response.status}`);
  }

  async function schemaOf(id: number | string): Promise<RegisteredSchema | string> {
    const reply = await get(`schemas/ids/${id}`);
    if (!reply) return `the schema registry has no schema with the id ${id}`;
    const references: RegisteredSchema["references"][number][] = [];
    const seen = new Set<string>();
    async function follow({ references: own }: Reply): Promise<void> {
      for (const { name, subject, version } of own ?? []) {
        if (seen.has(name)) continue;
        seen.add(name);
        const referred = await get(`subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`);
        if (!referred) throw new Error(`it lacks version ${version} of ${subject}, to which the schema refers`);
        await follow(referred);
        references.push({ name, text: referred.schema! });
      }
    }
    await follow(reply);
    return { format: (reply.schemaType ?? "avro").toLowerCase(), text: reply.schema!, references };
  }

  return {
    fetch: (id) =>
      schemaOf(id).catch((cause: Error) => {
        throw new Error(`cannot fetch the schema ${id} from ${url}: ${causeOf(cause.cause ?? cause)}`, { cause });
      }),
  };
}
