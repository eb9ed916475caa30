import type { SchemaRegistry } from "../../formats/schemas/schema-cache";
import type { SourceSettings } from "../../formats/source-settings";
import type { LoginSource } from "../aws/secret";

/** Loads a registry's client only when the first schema is needed. */
export function openSchemaRegistry({ schemaRegistry, schemaRegistrySecret }: SourceSettings): SchemaRegistry {
  let opened: SchemaRegistry | undefined;
  return {
    async fetch(id) {
      const isGlue = schemaRegistry === "glue";
      if (isGlue && typeof id === "number") return "the value has Confluent's header: set schemaRegistry to its URL";
      if (!isGlue && typeof id === "string") return "the value has AWS Glue's header: set schemaRegistry to glue";
      opened ??= isGlue
        ? (await import("./glue")).glueRegistry()
        : (await import("./confluent")).confluentRegistry(schemaRegistry!, await loginOf(schemaRegistrySecret));
      return opened.fetch(id);
    },
  };
}

/** On a workstation the login can come from the environment, in place of the deployment's secret. */
async function loginOf(secret: string | undefined): Promise<LoginSource | undefined> {
  const { CEP_SCHEMA_REGISTRY_USERNAME: username, CEP_SCHEMA_REGISTRY_PASSWORD: password = "" } = process.env;
  if (username) return { read: async () => ({ username, password }), forget() {} };
  return secret === undefined ? undefined : new (await import("../aws/secret")).Secret(secret);
}
