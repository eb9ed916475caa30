import { GetSchemaVersionCommand, GlueClient } from "@aws-sdk/client-glue";
import { causeOf } from "../../core/text";
import type { SchemaRegistry } from "../../formats/schemas/schema-cache";
import { clientConfig } from "../aws/client-config";

/** The AWS Glue Schema Registry of this account and region. A version's id is enough to find it in any registry. */
export function glueRegistry(): SchemaRegistry {
  const client = new GlueClient(clientConfig());
  return {
    async fetch(id) {
      try {
        const reply = await client.send(new GetSchemaVersionCommand({ SchemaVersionId: String(id) }));
        return { format: reply.DataFormat!.toLowerCase(), text: reply.SchemaDefinition!, references: [] };
      } catch (cause) {
        if ((cause as Error).name === "EntityNotFoundException") return `AWS Glue has no schema with the id ${id}`;
        throw new Error(`cannot fetch the schema ${id} from AWS Glue: ${causeOf(cause)}`, { cause });
      }
    },
  };
}
